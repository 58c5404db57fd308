import { type IQueueBackend, type JobProgress, Worker } from "bullmq";
import { runPeriodically, withTimeout } from "../../../core/index.ts";
import type { DedupeKeys } from "../enqueue/dedupe.ts";
import type { FanOuts } from "../enqueue/fan-outs.ts";
import type { JobHost } from "../host.ts";
import type { Payload } from "../payloads/payload.ts";
import { withoutDetail } from "../queues/deadline.ts";
import type { Queues } from "../queues/queues.ts";
import { keepLeases } from "./lease-keeper.ts";
import { PassingFailure, Runner } from "./runner.ts";

type QueueWorker = Worker<Payload, unknown, string, IQueueBackend, JobProgress, object>;

const CANCEL_CHECK = 250;
const LONGEST_BETWEEN_PRUNES = 60_000;
const LONGEST_RATE_WAIT = 500;
const STORE_RETRY = 1000;
/** How long a stopping process tries to put its jobs back. Otherwise they return when their leases end. */
const HAND_BACK = 3000;
/** A job that has been on this many workers that died is probably what kills them. */
const MOST_LOST_WORKERS = 10;

/** This process's workers, one for each queue, and their chores. */
export class Workers {
  readonly #host: JobHost;
  readonly #queues: Queues;
  readonly #runner: Runner;
  readonly #workers: QueueWorker[];
  readonly #stopChores: (() => unknown)[];
  readonly #stopKeepingLeases: () => void;
  #drained: Promise<unknown> | undefined;
  #isClosed = false;

  constructor(host: JobHost, queues: Queues, names: string[], fanOuts: FanOuts, keys: DedupeKeys) {
    this.#host = host;
    this.#queues = queues;
    this.#runner = new Runner(host, queues, fanOuts);
    this.#workers = names.map((name) => this.#startWorker(name));
    const { keepCompleted, keepFailed, lease } = host.settings;
    const holders = this.#workers.map(({ name, id }) => ({ queue: name, id }));
    this.#stopKeepingLeases = keepLeases(queues.store.renewal(holders, lease), lease, host.logger);
    const betweenPrunes = Math.max(1000, Math.min(keepCompleted.age, keepFailed.age, LONGEST_BETWEEN_PRUNES));
    this.#stopChores = [
      this.#repeat(CANCEL_CHECK, () => this.#runner.heedCancels()),
      this.#repeat(betweenPrunes, () => this.#prune()),
      this.#repeat(LONGEST_BETWEEN_PRUNES, async () => {
        for (const rows of [keys, fanOuts]) while (!this.#isClosed && (await rows.sweep()));
      }),
    ];
  }

  #startWorker(queue: string): QueueWorker {
    const { settings, logger } = this.#host;
    const { concurrency = settings.concurrency, rate } = settings.queues[queue] ?? {};
    const worker: QueueWorker = new Worker(
      queue,
      (job) => this.#runner.process(job, worker.getBackend()),
      {
        connection: {},
        concurrency,
        ...(rate && { limiter: { max: rate.max, duration: rate.window } }),
        lockDuration: settings.lease,
        stalledInterval: Math.ceil(settings.lease / 4),
        maxStalledCount: MOST_LOST_WORKERS - 1,
        runRetryDelay: STORE_RETRY,
        // A worker that is waiting for its rate cannot be paused, which would hold up a stop.
        maximumRateLimitDelay: LONGEST_RATE_WAIT,
        settings: {
          backoffStrategy: (_made, _type, error) =>
            error instanceof PassingFailure ? error.delay : STORE_RETRY,
        },
      },
      this.#queues.store.backend,
    );
    worker.on("error", (error) =>
      logger.warn({ err: withoutDetail(error), queue }, "A job worker met an error"),
    );
    worker.on("failed", (job) => job && this.#runner.noteUnrun(job));
    worker.on("stalled", (jobId) => logger.warn({ jobId }, "A job's worker went silent, so it is put back"));
    return worker;
  }

  #repeat(pause: number, chore: () => Promise<void>): () => unknown {
    return runPeriodically(pause, chore, (error) => {
      if (!this.#isClosed)
        this.#host.logger.warn({ err: withoutDetail(error) }, "Upkeep of the job queue failed");
    });
  }

  /** BullMQ's own retention would sort all that is kept each time a job ends. */
  async #prune(): Promise<void> {
    const { store } = this.#queues;
    const { keepCompleted, keepFailed } = this.#host.settings;
    while (!this.#isClosed && (await store.prune("completed", keepCompleted)));
    while (!this.#isClosed && (await store.prune("failed", keepFailed)));
  }

  /** Pauses rather than closes: a close that is waiting for jobs can no longer be forced. */
  async drain(): Promise<void> {
    this.#drained ??= Promise.allSettled(this.#workers.map((worker) => worker.pause()));
    await this.#drained;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    // Not awaited, since a turn may be stuck on a store that is down.
    for (const stop of this.#stopChores) stop();
    this.#stopKeepingLeases();
    this.#runner.interruptAll();
    await withTimeout(HAND_BACK, this.drain());
    await withTimeout(STORE_RETRY, Promise.all(this.#workers.map((worker) => worker.close(true))));
  }
}
