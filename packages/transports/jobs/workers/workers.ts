import { type IQueueBackend, type JobProgress, Worker } from "bullmq";
import { runPeriodically, TypedError, withTimeout } from "../../../core/index.ts";
import type { DedupeKeys } from "../enqueue/dedupe.ts";
import type { FanOuts } from "../enqueue/fan-outs.ts";
import type { JobHost } from "../host.ts";
import type { Payload } from "../payloads/payload.ts";
import { sanitizeError } from "../queues/deadline.ts";
import type { Queues } from "../queues/queues.ts";
import type { ScheduleSync } from "../schedules/schedule-sync.ts";
import type { JobSteps } from "../steps/job-steps.ts";
import { JobProcessor, RetryableError } from "./job-processor.ts";
import { keepLeases } from "./lease-keeper.ts";

type QueueWorker = Worker<Payload, unknown, string, IQueueBackend, JobProgress, object>;

const CANCEL_POLL_MS = 250;
/** Only for a signal whose sender died, or could not reach the queue. */
const SIGNAL_POLL_MS = 5000;
const MAX_PRUNE_INTERVAL_MS = 60_000;
/** A store that has removed fewer jobs has none left to remove. */
const SMALLEST_FULL_PRUNE = 500;
const SCHEDULE_CHECKS_PER_LEASE = 6;
const MAX_SCHEDULE_CHECK_INTERVAL_MS = 5000;
const MAX_RATE_LIMIT_DELAY_MS = 500;
const STORE_RETRY_MS = 1000;
/** How long a stopping process tries to requeue its jobs. Otherwise they return when their leases end. */
const REQUEUE_TIMEOUT_MS = 3000;
/** A job stalls when its worker dies. After this many stalls, the job itself is probably the cause. */
const MAX_STALLS = 10;

/** This process's workers, one for each queue, and their periodic maintenance. */
export class Workers {
  readonly #host: JobHost;
  readonly #queues: Queues;
  readonly #steps: JobSteps;
  readonly #processor: JobProcessor;
  readonly #workers: QueueWorker[];
  readonly #stopPeriodicTasks: (() => unknown)[];
  readonly #stopKeepingLeases: () => void;
  readonly #stopSchedules: () => Promise<void>;
  #drained: Promise<unknown> | undefined;
  #isClosed = false;

  constructor(
    host: JobHost,
    queues: Queues,
    names: string[],
    fanOuts: FanOuts,
    keys: DedupeKeys,
    schedules: ScheduleSync,
    steps: JobSteps,
  ) {
    this.#host = host;
    this.#steps = steps;
    this.#queues = queues;
    this.#processor = new JobProcessor(host, queues, fanOuts, steps.signals);
    this.#workers = names.map((name) => this.#startWorker(name));
    const { keepCompleted, keepFailed, lease } = host.settings;
    const holders = this.#workers.map(({ name, id }) => ({ queue: name, id }));
    this.#stopKeepingLeases = keepLeases(queues.store.leaseRenewal(holders, lease), lease, host.logger);
    const pruneIntervalMs = Math.max(
      1000,
      Math.min(keepCompleted.age, keepFailed.age, MAX_PRUNE_INTERVAL_MS),
    );
    const checkIntervalMs = Math.min(lease / SCHEDULE_CHECKS_PER_LEASE, MAX_SCHEDULE_CHECK_INTERVAL_MS);
    const stopChecking = this.#repeat(checkIntervalMs, () => schedules.check());
    this.#stopSchedules = () => stopChecking().then(() => schedules.stop());
    this.#stopPeriodicTasks = [
      this.#repeat(CANCEL_POLL_MS, () => this.#processor.abortCancelledJobs()),
      this.#repeat(SIGNAL_POLL_MS, () => steps.signals.wakeJobs()),
      this.#repeat(pruneIntervalMs, () => this.#prune()),
      this.#repeat(MAX_PRUNE_INTERVAL_MS, async () => {
        for (const rows of [keys, fanOuts, steps]) while (!this.#isClosed && (await rows.deleteExpired()));
      }),
    ];
  }

  #startWorker(queue: string): QueueWorker {
    const { settings, logger } = this.#host;
    const { concurrency = settings.concurrency, rate } = settings.queues[queue] ?? {};
    const worker: QueueWorker = new Worker(
      queue,
      (job) => this.#processor.process(job, worker.getBackend()),
      {
        connection: {},
        concurrency,
        ...(rate && { limiter: { max: rate.max, duration: rate.window } }),
        lockDuration: settings.lease,
        stalledInterval: Math.ceil(settings.lease / 4),
        maxStalledCount: MAX_STALLS - 1,
        runRetryDelay: STORE_RETRY_MS,
        // A worker that is waiting for its rate cannot be paused, which would delay a shutdown.
        maximumRateLimitDelay: MAX_RATE_LIMIT_DELAY_MS,
        settings: {
          backoffStrategy: (_made, _type, error) =>
            error instanceof RetryableError ? error.delay : STORE_RETRY_MS,
        },
      },
      this.#queues.store.backend,
    );
    worker.on("error", (error) =>
      logger.warn({ err: sanitizeError(error), queue }, "A job worker had an error"),
    );
    worker.on("failed", (job) => job && this.#processor.recordSkippedJob(job));
    worker.on("stalled", (jobId) => logger.warn({ jobId }, "A job's worker went silent, so it is put back"));
    return worker;
  }

  #repeat(intervalMs: number, task: () => Promise<void>): () => Promise<void> {
    return runPeriodically(intervalMs, task, (error) => {
      const err = error instanceof TypedError ? error : sanitizeError(error);
      if (!this.#isClosed) this.#host.logger.warn({ err }, "Maintenance of the job queue failed");
    });
  }

  /** BullMQ's own retention would sort all that is kept each time a job ends. */
  async #prune(): Promise<void> {
    const { store } = this.#queues;
    const { keepCompleted, keepFailed } = this.#host.settings;
    const pruneSome = async (...which: Parameters<typeof store.prune>): Promise<boolean> => {
      const ids = await store.prune(...which);
      await this.#steps.records.delete(ids);
      return ids.length >= SMALLEST_FULL_PRUNE;
    };
    while (!this.#isClosed && (await pruneSome("completed", keepCompleted)));
    while (!this.#isClosed && (await pruneSome("failed", keepFailed)));
  }

  /** Pauses rather than closes: a close that is waiting for jobs can no longer be forced. */
  async drain(): Promise<void> {
    this.#drained ??= Promise.allSettled(this.#workers.map((worker) => worker.pause()));
    await this.#drained;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    // Not awaited, since a task may be stuck on a store that is down.
    for (const stop of this.#stopPeriodicTasks) stop();
    this.#stopKeepingLeases();
    this.#processor.interruptAll();
    await withTimeout(REQUEUE_TIMEOUT_MS, Promise.all([this.drain(), this.#stopSchedules()]));
    await withTimeout(STORE_RETRY_MS, Promise.all(this.#workers.map((worker) => worker.close(true))));
  }
}
