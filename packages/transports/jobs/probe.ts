import { assertSchemaCompatibility, LATEST_SCHEMA_VERSION, Worker } from "bullmq";
import { withTimeout } from "../../core/index.ts";
import type { SystemDatabase } from "../../stores/db/index.ts";
import type { JobHost } from "./host.ts";
import { NO_INPUTS } from "./payloads/payload.ts";
import { newProbeQueue } from "./probe-queue.ts";
import { sanitizeError, withDeadline } from "./queues/deadline.ts";
import { SCHEMA } from "./queues/postgres/pool.ts";
import type { QueueConnection } from "./queues/queue-connection.ts";
import { jobOptions } from "./queues/queues.ts";

/** Longer than a worker waits for a notification before it looks for jobs by itself. */
const PROBE_TIMEOUT_MS = 8000;

/**
 * Enqueues a job on a new queue, has a worker complete it, and removes the queue. Returns false, and does nothing, if
 * the queue's tables would first have to be created or upgraded.
 */
export async function probeQueue(
  { redis, database }: JobHost,
  connection: QueueConnection,
): Promise<boolean> {
  if (!redis && !(await hasCurrentTables(database.system))) return false;
  const queues = await connection.open();
  const name = newProbeQueue();
  const queue = queues.named(name);
  const outcome = Promise.withResolvers<Error | "completed">();
  // The check for stalled jobs would leave a key behind.
  const options = { connection: {}, skipStalledCheck: true };
  const worker = new Worker(name, async () => {}, options, queues.store.backend);
  worker.on("completed", () => outcome.resolve("completed"));
  worker.on("error", (error) => outcome.resolve(sanitizeError(error)));
  try {
    await withDeadline(queue.add("probe", NO_INPUTS, { ...jobOptions(1, 0), jobId: "probe" }));
    const result = await withTimeout(PROBE_TIMEOUT_MS, outcome.promise);
    if (result !== "completed") throw result ?? new Error(`No worker took it within ${PROBE_TIMEOUT_MS} ms`);
  } catch (error) {
    // The first failure is the one that names the cause.
    await removeQueue().catch(() => {});
    throw error;
  }
  await removeQueue();
  return true;

  async function removeQueue(): Promise<void> {
    await withTimeout(PROBE_TIMEOUT_MS, worker.close());
    await withDeadline(queue.obliterate({ force: true }));
  }
}

async function hasCurrentTables(system: SystemDatabase): Promise<boolean> {
  const tables = await system.query(`select where to_regclass('${SCHEMA}.job') is not null`);
  if (tables.length === 0) return false;
  const query = async <Row>(text: string, values?: readonly unknown[]): Promise<{ rows: Row[] }> => ({
    rows: await system.query<Row>(text, [...(values ?? [])]),
  });
  return (await assertSchemaCompatibility({ query }, SCHEMA)) >= LATEST_SCHEMA_VERSION;
}
