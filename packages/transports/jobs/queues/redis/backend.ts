import { ConnectionClosedError, RedisConnection as QueueClient, QueueKeys, RedisQueueBackend } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "../../../../core/index.ts";
import type { RedisConnection } from "../../../../stores/state/index.ts";
import { STORE_DEADLINE, withoutDetail } from "../deadline.ts";
import type { JobStore } from "../store.ts";

const RECONNECT_PAUSE = 500;
const LONGEST_BLOCK_SECONDS = 5;
/** Redis's refusals of the command itself. Asking again would not help. */
const LASTING = /^(ERR|WRONGTYPE)/;

interface Shared {
  link: RedisConnection;
  connection: QueueClient;
  logger: Logger;
  /** Makes the queue known to all nodes. */
  announce(queue: string): Promise<void>;
  isDown: boolean;
}

class Backend extends RedisQueueBackend {
  protected readonly shared: Shared;
  readonly #queue: string;
  #isAnnounced = false;

  constructor(shared: Shared, queue: string, options: object) {
    const prefix = shared.link.key("jobs");
    const keys = new QueueKeys(prefix);
    const all = { ...options, connection: {}, prefix };
    const toKey = (type: string): string => keys.toKey(queue, type);
    super(shared.connection, queue, keys.getKeys(queue), toKey, all, undefined, false);
    this.shared = shared;
    this.#queue = queue;
  }

  override async addJob(...job: Parameters<RedisQueueBackend["addJob"]>): Promise<string> {
    if (!this.#isAnnounced) await this.#announce();
    return super.addJob(...job);
  }

  override async addJobs(...jobs: Parameters<RedisQueueBackend["addJobs"]>): Promise<string[]> {
    if (!this.#isAnnounced) await this.#announce();
    return super.addJobs(...jobs);
  }

  async #announce(): Promise<void> {
    await this.shared.announce(this.#queue);
    this.#isAnnounced = true;
  }
}

/** Has its own way to wait for a job: BullMQ's cannot be interrupted while Redis is away. */
class WorkerBackend extends Backend {
  #blocker: Redis | undefined;
  #isInterrupted = false;

  override get maximumBlockTimeout(): number {
    return LONGEST_BLOCK_SECONDS;
  }

  /** A worker pauses and asks again only after the errors that it knows as a lost connection. */
  override async execCommand(...command: Parameters<RedisQueueBackend["execCommand"]>): Promise<unknown> {
    const { shared } = this;
    try {
      const answer = await super.execCommand(...command);
      if (shared.isDown) shared.logger.info("Workers have reached the job queue again");
      shared.isDown = false;
      return answer;
    } catch (error) {
      const err = withoutDetail(error);
      if (LASTING.test(err.message)) throw err;
      if (!shared.isDown && !this.closing) {
        shared.logger.warn({ err }, "Workers cannot reach the job queue, and will keep trying");
      }
      shared.isDown = true;
      throw new ConnectionClosedError(err.message);
    }
  }

  override async waitForJob(seconds: number): Promise<{ member: string; score: number } | null> {
    try {
      const patience = LONGEST_BLOCK_SECONDS * 1000 + STORE_DEADLINE;
      this.#blocker ??= await this.shared.link.another({ retryStrategy: () => null }, patience);
      if (this.#isInterrupted) this.#hangUp();
      const found = await this.#blocker?.bzpopmin(this.toKey("marker"), seconds);
      return found ? { member: found[1], score: Number(found[2]) } : null;
    } catch {
      // The worker looks for a job next, which reports an outage.
      this.#hangUp();
      if (!this.#isInterrupted) await Bun.sleep(RECONNECT_PAUSE);
      return null;
    }
  }

  override async disconnectBlocking(): Promise<void> {
    this.#isInterrupted = true;
    this.#hangUp();
  }

  override close(): Promise<void> {
    this.closing ??= this.disconnectBlocking();
    return this.closing;
  }

  #hangUp(): void {
    this.#blocker?.disconnect();
    this.#blocker = undefined;
  }
}

/** Puts all of BullMQ's queues and workers on the link's connection. */
export async function backendOn(
  link: RedisConnection,
  logger: Logger,
  announce: Shared["announce"],
): Promise<JobStore["backend"]> {
  const options = { shared: true, blocking: false, skipWaitingForReady: true };
  const connection = new QueueClient(link.client, options);
  connection.on("error", () => {}); // The link reports them.
  await connection.client.catch(async (error) => {
    await connection.close();
    throw error;
  });
  const shared = { link, connection, logger, announce, isDown: false };
  return (name, options, { withBlockingConnection: isWorker } = {}) =>
    new (isWorker ? WorkerBackend : Backend)(shared, name, options);
}
