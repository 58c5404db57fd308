// The entry point of the thread that lease-keeper.ts starts. It loads a client and connects only when the main thread
// is blocked, which in most apps is never. Keep its imports small: a lease is running out while they load.
import { parentPort, workerData } from "node:worker_threads";
import type { LeaseClient, LeaseRenewal } from "../queues/lease-renewal.ts";

export interface LeaseThreadData {
  /** One shared counter. The main thread adds 1 in each interval, unless it is blocked. */
  heartbeats: Int32Array;
  intervalMs: number;
  renewal: LeaseRenewal;
}

const MISSED_HEARTBEATS_WHEN_BLOCKED = 2;

async function createClient(renewal: LeaseRenewal): Promise<LeaseClient> {
  return renewal.backend === "redis"
    ? (await import("../queues/redis/lease-client.ts")).redisLeaseClient(renewal)
    : (await import("../queues/postgres/lease-client.ts")).postgresLeaseClient(renewal);
}

async function renewWhileBlocked({ heartbeats, intervalMs, renewal }: LeaseThreadData): Promise<never> {
  let client: LeaseClient | undefined;
  let lastSeen = Atomics.load(heartbeats, 0);
  let missed = 0;
  const disconnect = (): void => {
    client?.close();
    client = undefined;
  };
  for (;;) {
    await Bun.sleep(intervalMs);
    const count = Atomics.load(heartbeats, 0);
    missed = count === lastSeen ? missed + 1 : 0;
    lastSeen = count;
    if (missed < MISSED_HEARTBEATS_WHEN_BLOCKED) {
      disconnect();
      continue;
    }
    try {
      if (!client) {
        client = await createClient(renewal);
        await client.connect();
      }
      await client.renew();
    } catch (error) {
      // Only the message: a driver's error may hold the password.
      parentPort?.postMessage(error instanceof Error ? error.message : String(error));
      disconnect();
    }
  }
}

void renewWhileBlocked(workerData);
