import { activeScope, callerDisconnected, ErrorType, TypedError } from "../../../core/index.ts";
import type { FanOutStatus, FanOuts } from "../enqueue/fan-outs.ts";
import {
  checkOptions,
  type JobFilter,
  jobFilterSchema,
  type WaitOptions,
  waitOptionsSchema,
} from "../enqueue/options.ts";
import type { JobHost } from "../host.ts";
import type { QueueConnection } from "../queues/queue-connection.ts";
import type { Queues } from "../queues/queues.ts";
import { requireRecurring } from "../schedules/paused.ts";
import type { ScheduleInfo } from "../schedules/recurring.ts";
import type { JobDetails } from "./job-details.ts";
import {
  DEFAULT_QUEUE,
  declaredQueues,
  isScheduledRun,
  queueInId,
  timeInId,
  visibleQueue,
} from "./job-id.ts";
import { describeJob, describeQueues, hasEnded, type JobInfo, type QueueInfo } from "./job-info.ts";
import type { JobStats } from "./job-stats.ts";

const MAX_POLL_INTERVAL_MS = 250;
/** How long `cancel` waits for a running job to end. */
const CANCEL_WAIT_MS = 2000;

/** The jobs that have been enqueued, to look at, wait for, cancel and retry. */
export class JobRecords {
  readonly #host: JobHost;
  readonly #connection: QueueConnection;
  readonly #fanOuts: FanOuts;

  constructor(host: JobHost, connection: QueueConnection, fanOuts: FanOuts) {
    this.#host = host;
    this.#connection = connection;
    this.#fanOuts = fanOuts;
  }

  /** Undefined if there is no such fan-out. One is kept for 30 days. */
  fanOutStatus(id: string): Promise<FanOutStatus | undefined> {
    return this.#fanOuts.status(id);
  }

  async get(id: string): Promise<JobInfo | undefined> {
    const queue = visibleQueue(id);
    const job =
      queue === undefined ? undefined : await this.#connection.request(({ store }) => store.find(queue, id));
    return job && describeJob(job, this.#host.atRest);
  }

  /** As `get`, with the job's times, and its inputs with secrets masked. */
  async inspect(id: string): Promise<JobDetails | undefined> {
    const queue = visibleQueue(id);
    if (!queue) return undefined;
    const { detailsOf } = await import("./job-details.ts");
    return this.#connection.request((queues) => detailsOf(this.#host, queues, queue, id));
  }

  /** Every recurring action, with its next run. */
  async schedules(): Promise<ScheduleInfo[]> {
    const { listSchedules } = await import("../schedules/schedules.ts");
    return this.#connection.request((queues) => listSchedules(this.#host, queues));
  }

  /** Stops or restarts a recurring action on every node. A run that has begun goes on. */
  async setSchedulePaused(action: string, isPaused: boolean): Promise<void> {
    requireRecurring(this.#host, action);
    const { ScheduleSync } = await import("../schedules/schedule-sync.ts");
    await this.#connection.request((queues) => ScheduleSync.setPaused(this.#host, queues, action, isPaused));
  }

  async stats(): Promise<JobStats> {
    const { jobStats } = await import("./job-stats.ts");
    return this.#connection.request((queues) => jobStats(this.#host, queues));
  }

  /** Newest first. Returns 50 jobs unless `limit` is set. */
  async list(filter: JobFilter = {}): Promise<JobInfo[]> {
    const { before: id, ...checked } = checkOptions(jobFilterSchema, filter, "listing jobs");
    const tenant = activeScope()?.tenant?.key;
    const jobs = await this.#connection.request(async (queues) => {
      const before = id === undefined ? undefined : { id, at: await listedAt(queues, id) };
      return queues.store.list({ ...checked, tenant, before });
    });
    return jobs.map((job) => describeJob(job, this.#host.atRest));
  }

  /** Every queue, with how many of its jobs are in each state. */
  async queues(): Promise<QueueInfo[]> {
    const tenant = activeScope()?.tenant?.key;
    const counts = await this.#connection.request(async ({ store }) => {
      if (tenant === undefined) return store.count();
      // The stores keep no counts by tenant.
      const jobs = await store.list({ tenant, limit: Number.MAX_SAFE_INTEGER });
      return jobs.map(({ id, state }) => ({ queue: visibleQueue(id) ?? DEFAULT_QUEUE, state, count: 1 }));
    });
    return describeQueues(declaredQueues(this.#host.registry), counts);
  }

  /** Returns the job once it has completed, failed or been cancelled. */
  async wait(id: string, options: WaitOptions = {}): Promise<JobInfo> {
    const { timeout = Number.POSITIVE_INFINITY, signal } = checkOptions(
      waitOptionsSchema,
      options,
      "waiting",
    );
    const job = await this.#pollUntilEnded(id, timeout, signal);
    if (hasEnded(job)) return job;
    const message = `Job ${id} is still ${job.state} after ${timeout} ms. It has not been cancelled.`;
    throw new TypedError({ type: ErrorType.TIMEOUT, message });
  }

  /** Waits up to 2 seconds for a running job to end. One that ignores its signal stays `active` until it does. */
  async cancel(id: string): Promise<JobInfo> {
    const queue = visibleQueue(id);
    if (queue !== undefined) await this.#connection.request(({ store }) => store.cancel(queue, id));
    const job = await this.#pollUntilEnded(id, CANCEL_WAIT_MS);
    if (job.state === "cancelled") await this.#fanOuts.record(id, "cancelled");
    if (job.state !== "completed" && job.state !== "failed") return job;
    const message = `Job ${id} has already ${job.state}, so it cannot be cancelled.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }

  /** Runs a failed or cancelled job again, with a fresh set of attempts. */
  async retry(id: string): Promise<JobInfo> {
    const queue = visibleQueue(id);
    const { state } = await this.#require(id);
    // First, or this could erase the outcome of the retry itself.
    if (state === "failed" || state === "cancelled") await this.#fanOuts.reopen(id);
    const isRetried =
      queue !== undefined && (await this.#connection.request(({ store }) => store.retry(queue, id)));
    const job = await this.#require(id);
    if (isRetried) return job;
    const message = `Job ${id} is ${job.state}. Only a failed or cancelled job can be retried.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }

  async #require(id: string): Promise<JobInfo> {
    const job = await this.get(id);
    if (job) return job;
    const message =
      `There is no job ${JSON.stringify(String(id).slice(0, 100))}. ` +
      "A job exists once its transaction has committed, and is removed some time after it ends.";
    throw new TypedError({ type: ErrorType.NOT_FOUND, message });
  }

  /** Returns the job when it has ended, or in its current state at the timeout. */
  async #pollUntilEnded(id: string, timeout: number, signal?: AbortSignal): Promise<JobInfo> {
    const end = performance.now() + timeout;
    for (let pause = 5; ; pause = Math.min(pause * 1.5, MAX_POLL_INTERVAL_MS)) {
      if (signal?.aborted) throw signal.reason instanceof TypedError ? signal.reason : callerDisconnected();
      const job = await this.#require(id);
      const left = end - performance.now();
      if (hasEnded(job) || left <= 0) return job;
      await Bun.sleep(Math.min(pause, left));
    }
  }
}

/** A scheduled run that has been removed is placed at its due time, which may repeat jobs but skips none. */
async function listedAt(queues: Queues, id: string): Promise<number> {
  const run = isScheduledRun(id) ? await queues.named(queueInId(id) ?? DEFAULT_QUEUE).getJob(id) : undefined;
  return run?.timestamp ?? timeInId(id);
}
