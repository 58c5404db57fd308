import { Client } from "pg";
import type { LeaseClient, PostgresLeaseRenewal } from "../lease-renewal.ts";
import { clientConfigs, onNextHost } from "./client-config.ts";

/** Set after a failure, which may be a failover. */
let nextIndex: number | undefined;

/** Runs in the lease thread. */
export function postgresLeaseClient(renewal: PostgresLeaseRenewal): LeaseClient {
  const { url, configIndex, timeouts, sql, values } = renewal;
  const [configs, index] = [clientConfigs(url), nextIndex ?? configIndex];
  const client = new Client({ ...configs[index], ...timeouts });
  const moveOn = (error: unknown): never => {
    nextIndex = onNextHost(configs, index);
    throw error;
  };
  // A lost connection fails the next query. With no listener, its error would also end the thread.
  client.on("error", () => {});
  return {
    connect: () => client.connect().catch(moveOn),
    renew: () => client.query(sql, values).catch(moveOn),
    close: () => void client.end(),
  };
}
