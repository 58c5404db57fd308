import { ConnectionClosedError, type PgPool, PostgresConnection, PostgresQueueBackend } from "bullmq";
import { DatabaseError, type Pool, type PoolClient } from "pg";
import type { Logger } from "../../../../core/index.ts";
import { sanitizeError } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { SCHEMA } from "./client-config.ts";

const RECONNECT_DELAY_MS = 500;
/** BullMQ's own errors, bad data and exceeded limits. A retry would not help. */
const PERMANENT_ERROR = /^(BM|22|54)/;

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
export function createBackendFactory(pool: Pool, logger: Logger): JobStore["backend"] {
  const forQueues = toBullPool(pool.query.bind(pool), pool.connect.bind(pool));
  const forWorkers = poolForWorkers(pool, logger);
  return (name, options, { withBlockingConnection: isWorker } = {}) => {
    // Each worker keeps one client, to listen on.
    if (isWorker) pool.options.max++;
    const connection = isWorker ? forWorkers : forQueues;
    return new Backend(new OpenConnection(connection), name, { ...options, connection });
  };
}

/** The pool as BullMQ sees it. The store handles the pool's events, and closes it. */
function toBullPool(query: PgPool["query"], connect: () => Promise<PoolClient>): PgPool {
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
function statementName(text: string): string {
  const name = statementNames.get(text) ?? `job_${statementNames.size}`;
  statementNames.set(text, name);
  return name;
}

/**
 * A BullMQ worker waits and retries only after an error that it recognizes as a lost connection. After any other it
 * retries at once in an endless loop, or counts a finished job as failed.
 */
function poolForWorkers(pool: Pool, logger: Logger): PgPool {
  let isDown = false;
  const toConnectionError = (error: unknown): Error => {
    if (!isDown && !pool.ending) {
      logger.warn({ err: sanitizeError(error) }, "Workers cannot reach the job queue, and will keep trying");
    }
    isDown = true;
    return new ConnectionClosedError(sanitizeError(error).message);
  };
  return toBullPool(
    async (text, values) => {
      try {
        const result = await pool.query({ name: statementName(text), text, values: [...(values ?? [])] });
        if (isDown) logger.info("Workers have reached the job queue again");
        isDown = false;
        return result;
      } catch (error) {
        throw error instanceof DatabaseError && PERMANENT_ERROR.test(error.code ?? "")
          ? error
          : toConnectionError(error);
      }
    },
    () =>
      pool.connect().catch(async (error) => {
        await Bun.sleep(RECONNECT_DELAY_MS);
        throw toConnectionError(error);
      }),
  );
}
