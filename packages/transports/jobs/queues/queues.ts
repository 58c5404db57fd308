import { type IQueueBackend, type JobsOptions, Queue } from "bullmq";
import type { NewJob } from "../enqueue/new-job.ts";
import { MAX_PRIORITY } from "../enqueue/options.ts";
import type { Payload } from "../payloads/payload.ts";
import type { JobStore } from "./store.ts";

type JobQueue = Queue<Payload, unknown, string, Payload, unknown, string, IQueueBackend, object>;

/** On Postgres a bulk insert makes temporary tables, which costs more than a few single ones. */
const MIN_BULK_SIZE = 5;

export function jobOptions(attempts: number, priority: number): JobsOptions {
  return {
    attempts,
    // BullMQ's priorities start at 1 and all come after its default, which would leave no way to go first.
    priority: priority + MAX_PRIORITY + 1,
    // A type that BullMQ does not know makes it ask the worker for each wait.
    backoff: { type: "nuncio" },
    stackTraceLimit: 0,
  };
}

/** BullMQ's queues, on any store. */
export class Queues {
  readonly store: JobStore;
  readonly #byName = new Map<string, JobQueue>();

  constructor(store: JobStore) {
    this.store = store;
  }

  named(name: string): JobQueue {
    let queue = this.#byName.get(name);
    if (!queue) {
      queue = new Queue(name, { connection: {}, skipMetasUpdate: true }, this.store.backend);
      this.#byName.set(name, queue);
    }
    return queue;
  }

  /** A job whose id is already there is left as it is. */
  async add(jobs: NewJob[]): Promise<void> {
    for (const [name, group] of Map.groupBy(jobs, (job) => job.queue)) {
      const queue = this.named(name);
      const entries = group.map(({ id, action, payload, enqueuedAt, delay, attempts, priority }) => ({
        name: action,
        data: payload,
        opts: { ...jobOptions(attempts, priority), jobId: id, timestamp: enqueuedAt, delay },
      }));
      if (entries.length >= MIN_BULK_SIZE) await queue.addBulk(entries);
      else for (const { name, data, opts } of entries) await queue.add(name, data, opts);
    }
    this.store.countChanges?.(jobs.length);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byName.values()].map((queue) => queue.close()));
    await this.store.close();
  }
}
