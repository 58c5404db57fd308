import { EventEmitter } from "node:events";
import {
  ConnectionClosedError,
  type PgPool,
  type PgPoolClient,
  type PgQueryable,
  PostgresConnection,
  PostgresQueueBackend,
} from "bullmq";
import { PostgresError } from "postgres";
import type { Logger } from "../../../../core/index.ts";
import type { SystemDatabase } from "../../../../stores/db/index.ts";
import { sanitizeError } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { type QueuePool, SCHEMA } from "./pool.ts";

/** BullMQ notifies it of each new job, with the queue's name. */
const JOBS_CHANNEL = "bullmq_jobs";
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

/** What a worker takes for a connection of its own to listen on. The node's one listener feeds it. */
class Notifications extends EventEmitter implements PgPoolClient {
  /** It gets only LISTEN. */
  async query(): Promise<{ rows: [] }> {
    return { rows: [] };
  }

  release(): void {}
}

/** Puts all of BullMQ's queues and workers on one pool, and on the node's one listening connection. */
export function createBackendFactory(
  pool: QueuePool,
  system: SystemDatabase,
  logger: Logger,
): JobStore["backend"] {
  const workers = new Map<string, Notifications>();
  const wake = (queue: string): unknown =>
    workers.get(queue)?.emit("notification", { channel: JOBS_CHANNEL, payload: queue });
  let listening: Promise<void> | undefined;
  let isDown = false;

  // A worker waits and retries only after an error that it recognizes as a lost connection. After any other it
  // retries at once in an endless loop, or counts a finished job as failed.
  const toConnectionError = (error: unknown): Error => {
    if (!isDown && !pool.isClosing) {
      logger.warn({ err: sanitizeError(error) }, "Workers cannot reach the job queue, and will keep trying");
    }
    isDown = true;
    return new ConnectionClosedError(sanitizeError(error).message);
  };

  const queryForWorker: PgQueryable["query"] = async <Row>(text: string, values?: readonly unknown[]) => {
    try {
      const result = await pool.query<Row>(text, values);
      if (isDown) logger.info("Workers have reached the job queue again");
      isDown = false;
      return result;
    } catch (error) {
      throw error instanceof PostgresError && PERMANENT_ERROR.test(error.code)
        ? error
        : toConnectionError(error);
    }
  };

  const listenFor = async (queue: string): Promise<PgPoolClient> => {
    // A job may have been added while nothing listened.
    listening ??= system.listen(JOBS_CHANNEL, wake, () => [...workers.keys()].forEach(wake));
    await listening.catch(async (error) => {
      listening = undefined;
      await Bun.sleep(RECONNECT_DELAY_MS);
      throw toConnectionError(error);
    });
    const notifications = new Notifications();
    workers.set(queue, notifications);
    return notifications;
  };

  return (name, options, { withBlockingConnection: isWorker } = {}) => {
    // The store closes the pool.
    const connection: PgPool = {
      query: isWorker ? queryForWorker : (text, values) => pool.query(text, values),
      connect: () => listenFor(name),
      end: async () => {},
      on: () => connection,
      removeAllListeners: () => connection,
    };
    return new Backend(new OpenConnection(connection), name, { ...options, connection });
  };
}
