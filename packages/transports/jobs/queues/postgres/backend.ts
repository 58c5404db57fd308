import { ConnectionClosedError, type PgPool, PostgresConnection, PostgresQueueBackend } from "bullmq";
import { DatabaseError, type Pool, type PoolClient } from "pg";
import type { Logger } from "../../../../core/index.ts";
import { withoutDetail } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { SCHEMA } from "./client-config.ts";

const RECONNECT_PAUSE = 500;
/** BullMQ's own refusals, bad data and exceeded limits. Asking again would not help. */
const LASTING = /^(BM|22|54)/;

/** BullMQ would look for its tables in another schema, and never forget a first connect that failed. */
class OpenConnection extends PostgresConnection {
  override readonly schema: string = SCHEMA;

  override async waitUntilReady(): Promise<void> {}
}

class Backend extends PostgresQueueBackend {
  /** In seconds. BullMQ would sleep for an hour on a notification that was lost in an outage. */
  override get maximumBlockTimeout(): number {
    return 5;
  }
}

/** Puts all of BullMQ's queues and workers on one pool. */
export function backendOn(pool: Pool, logger: Logger): JobStore["backend"] {
  const forQueues = borrowed(pool.query.bind(pool), pool.connect.bind(pool));
  const forWorkers = persistent(pool, logger);
  return (name, options, { withBlockingConnection: isWorker } = {}) => {
    // Each worker keeps one client, to listen on.
    if (isWorker) pool.options.max++;
    const connection = isWorker ? forWorkers : forQueues;
    return new Backend(new OpenConnection(connection), name, { ...options, connection });
  };
}

/** The pool as BullMQ sees it. Its events and its end are the store's business. */
function borrowed(query: PgPool["query"], connect: () => Promise<PoolClient>): PgPool {
  const pool: PgPool = {
    query,
    // BullMQ's own type for pg's client differs from pg's only in how it spells the overloads of `on`.
    connect: connect as unknown as PgPool["connect"],
    end: async () => {},
    on: () => pool,
    removeAllListeners: () => pool,
  };
  return pool;
}

/** BullMQ has a fixed set of statements. */
const statementNames = new Map<string, string>();

/** Under a name, a statement is parsed and planned once on each connection, and not for each job. */
function nameOf(text: string): string {
  const name = statementNames.get(text) ?? `job_${statementNames.size}`;
  statementNames.set(text, name);
  return name;
}

/**
 * A worker waits and asks again only after the errors that it knows as a lost connection. After any other it
 * asks again at once, without end, or counts a finished job as failed.
 */
function persistent(pool: Pool, logger: Logger): PgPool {
  let isDown = false;
  const lost = (error: unknown): Error => {
    if (!isDown && !pool.ending) {
      logger.warn({ err: withoutDetail(error) }, "Workers cannot reach the job queue, and will keep trying");
    }
    isDown = true;
    return new ConnectionClosedError(withoutDetail(error).message);
  };
  return borrowed(
    async (text, values) => {
      try {
        const result = await pool.query({ name: nameOf(text), text, values: [...(values ?? [])] });
        if (isDown) logger.info("Workers have reached the job queue again");
        isDown = false;
        return result;
      } catch (error) {
        throw error instanceof DatabaseError && LASTING.test(error.code ?? "") ? error : lost(error);
      }
    },
    () =>
      pool.connect().catch(async (error) => {
        await Bun.sleep(RECONNECT_PAUSE);
        throw lost(error);
      }),
  );
}
