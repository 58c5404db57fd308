import { ConnectionClosedError, RedisConnection as QueueClient, QueueKeys, RedisQueueBackend } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "../../../../core/index.ts";
import type { RedisConnection } from "../../../../stores/state/index.ts";
import { STORE_DEADLINE_MS, sanitizeError } from "../deadline.ts";
import type { JobStore } from "../store.ts";

const RECONNECT_DELAY_MS = 500;
const MAX_BLOCK_SECONDS = 5;
/** Redis rejected the command itself, so a retry would not help. */
const PERMANENT_ERROR = /^(ERR|WRONGTYPE)/;

interface SharedState {
  redis: RedisConnection;
  connection: QueueClient;
  logger: Logger;
  /** Makes the queue known to all nodes. */
  registerQueue(queue: string): Promise<void>;
  isDown: boolean;
}

class Backend extends RedisQueueBackend {
  protected readonly shared: SharedState;
  readonly #queue: string;
  #isRegistered = false;

  constructor(shared: SharedState, queue: string, options: object) {
    const prefix = shared.redis.key("jobs");
    const keys = new QueueKeys(prefix);
    const all = { ...options, connection: {}, prefix };
    const toKey = (type: string): string => keys.toKey(queue, type);
    super(shared.connection, queue, keys.getKeys(queue), toKey, all, undefined, false);
    this.shared = shared;
    this.#queue = queue;
  }

  override async addJob(...job: Parameters<RedisQueueBackend["addJob"]>): Promise<string> {
    if (!this.#isRegistered) await this.#registerQueue();
    return super.addJob(...job);
  }

  override async addJobs(...jobs: Parameters<RedisQueueBackend["addJobs"]>): Promise<string[]> {
    if (!this.#isRegistered) await this.#registerQueue();
    return super.addJobs(...jobs);
  }

  async #registerQueue(): Promise<void> {
    await this.shared.registerQueue(this.#queue);
    this.#isRegistered = true;
  }
}

/** Has its own way to wait for a job: BullMQ's cannot be interrupted while Redis is unavailable. */
class WorkerBackend extends Backend {
  #blockingClient: Redis | undefined;
  #isInterrupted = false;

  override get maximumBlockTimeout(): number {
    return MAX_BLOCK_SECONDS;
  }

  /** A BullMQ worker waits and retries only after an error that it recognizes as a lost connection. */
  override async execCommand(...command: Parameters<RedisQueueBackend["execCommand"]>): Promise<unknown> {
    const { shared } = this;
    try {
      const answer = await super.execCommand(...command);
      if (shared.isDown) shared.logger.info("Workers have reached the job queue again");
      shared.isDown = false;
      return answer;
    } catch (error) {
      const err = sanitizeError(error);
      if (PERMANENT_ERROR.test(err.message)) throw err;
      if (!shared.isDown && !this.closing) {
        shared.logger.warn({ err }, "Workers cannot reach the job queue, and will keep trying");
      }
      shared.isDown = true;
      throw new ConnectionClosedError(err.message);
    }
  }

  override async waitForJob(seconds: number): Promise<{ member: string; score: number } | null> {
    try {
      const timeoutMs = MAX_BLOCK_SECONDS * 1000 + STORE_DEADLINE_MS;
      this.#blockingClient ??= await this.shared.redis.duplicate({ retryStrategy: () => null }, timeoutMs);
      if (this.#isInterrupted) this.#closeBlockingClient();
      const found = await this.#blockingClient?.bzpopmin(this.toKey("marker"), seconds);
      return found ? { member: found[1], score: Number(found[2]) } : null;
    } catch {
      // The worker looks for a job next, which reports an outage.
      this.#closeBlockingClient();
      if (!this.#isInterrupted) await Bun.sleep(RECONNECT_DELAY_MS);
      return null;
    }
  }

  override async disconnectBlocking(): Promise<void> {
    this.#isInterrupted = true;
    this.#closeBlockingClient();
  }

  override close(): Promise<void> {
    this.closing ??= this.disconnectBlocking();
    return this.closing;
  }

  #closeBlockingClient(): void {
    this.#blockingClient?.disconnect();
    this.#blockingClient = undefined;
  }
}

/** Puts all of BullMQ's queues and workers on the app's Redis connection. */
export async function createBackendFactory(
  redis: RedisConnection,
  logger: Logger,
  registerQueue: SharedState["registerQueue"],
): Promise<JobStore["backend"]> {
  // Both checks send INFO, which the user may not be allowed to run.
  const skipVersionCheck = redis.options.enableReadyCheck === false;
  const options = { shared: true, blocking: false, skipWaitingForReady: true, skipVersionCheck };
  const connection = new QueueClient(redis.client, options);
  connection.on("error", () => {}); // RedisConnection logs them.
  await connection.client.catch(async (error) => {
    await connection.close();
    throw error;
  });
  const shared = { redis, connection, logger, registerQueue, isDown: false };
  return (name, options, { withBlockingConnection: isWorker } = {}) =>
    new (isWorker ? WorkerBackend : Backend)(shared, name, options);
}
