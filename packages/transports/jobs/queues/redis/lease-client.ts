import { Redis } from "ioredis";
import type { LeaseClient, RedisLeaseRenewal } from "../lease-renewal.ts";

/** Runs in the lease thread. */
export function redisLeaseClient({ options, script, values }: RedisLeaseRenewal): LeaseClient {
  const client = new Redis({
    ...options,
    lazyConnect: true,
    retryStrategy: () => null,
    sentinelRetryStrategy: () => null,
  });
  let failure: unknown;
  client.on("error", (error) => {
    failure ??= error;
  });
  return {
    async connect() {
      // The event has the real reason. It is also the only sign that Redis refused the numbered database.
      await client.connect().catch((error) => Promise.reject(failure ?? error));
      if (failure) throw failure;
    },
    renew: () => client.eval(script, 0, ...values),
    close: () => client.disconnect(),
  };
}
