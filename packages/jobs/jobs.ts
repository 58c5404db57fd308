import {
  activeScope,
  callerLeft,
  didYouMean,
  ErrorType,
  inScope,
  isRecord,
  outsideScope,
  type RawInput,
  SetupError,
  TypedError,
} from "../core/index.ts";
import { inBatches } from "./batches.ts";
import { promptly, unavailable } from "./deadline.ts";
import { DedupeKeys } from "./dedupe.ts";
import { type FanOutStatus, FanOuts, type ParamsList } from "./fan-outs.ts";
import type { JobHost } from "./host.ts";
import { detailsOf, type JobDetails } from "./job-details.ts";
import { DEFAULT_QUEUE, queueOf, visibleQueue } from "./job-id.ts";
import { describeJob, describeQueues, hasEnded, type JobInfo, type QueueInfo } from "./job-info.ts";
import { type NewJob, newJob } from "./new-job.ts";
import {
  checkOptions,
  type EnqueueOptions,
  type JobFilter,
  jobFilter,
  type WaitOptions,
  waitOptions,
} from "./options.ts";
import type { Queues } from "./queues.ts";
import type { ScheduleInfo } from "./recurring.ts";
import type { Workers } from "./workers.ts";

const LONGEST_BETWEEN_LOOKS = 250;
/** How long `cancel` waits for a running job to end. */
const CANCEL_PATIENCE = 2000;

/** One app's jobs. It connects, and loads the queue's library, at first use. */
export class Jobs {
  readonly #host: JobHost;
  readonly #send: (jobs: NewJob[]) => Promise<void>;
  readonly #keys: DedupeKeys;
  readonly #fanOuts: FanOuts;
  #queues: Promise<Queues> | undefined;
  #workers: Promise<Workers> | undefined;
  #closing: Promise<void> | undefined;

  constructor(host: JobHost) {
    this.#host = host;
    const deliver = inBatches<NewJob>(async (jobs) => {
      await this.#ask((queues) => queues.add(jobs));
      await this.#keys.noteQueued(jobs);
    });
    this.#keys = new DedupeKeys(host.database, (id) => this.get(id));
    this.#send = host.outbox.carrier("job", deliver);
    this.#fanOuts = new FanOuts(host, this.#send);
  }

  /** Inside a transaction, the job exists only once that has committed. */
  async enqueue(name: string, params: object = {}, options: EnqueueOptions = {}): Promise<{ id: string }> {
    if (isRecord(params)) return this.enqueueRaw(name, { json: { ...params } }, options);
    throw new TypedError({ type: ErrorType.BAD_REQUEST, message: "A job's params must be an object." });
  }

  /** The same, for inputs that may be text, such as flags. */
  async enqueueRaw(name: string, input: RawInput, options: EnqueueOptions = {}): Promise<{ id: string }> {
    const { services } = this.#host;
    const outer = activeScope();
    return inScope(outer?.services === services ? outer : { services }, async () => {
      const job = await newJob(this.#host, name, input, options);
      const send = async (): Promise<{ id: string }> => {
        const id = job.key === undefined ? job.id : await this.#keys.claim(job.key, job.id);
        if (id === job.id) await this.#send([job]);
        return { id };
      };
      // A key must never be claimed without its job.
      return job.key === undefined ? send() : this.#host.database.transaction(send);
    });
  }

  /** Enqueues a job for each item, all or none. */
  fanOut(name: string, paramsList: ParamsList): Promise<{ id: string }> {
    return this.#fanOuts.start(name, paramsList);
  }

  /** Undefined if there is no such fan-out. One is kept for 30 days. */
  fanOutStatus(id: string): Promise<FanOutStatus | undefined> {
    return this.#fanOuts.status(id);
  }

  async get(id: string): Promise<JobInfo | undefined> {
    const queue = visibleQueue(id);
    const job = queue === undefined ? undefined : await this.#ask(({ store }) => store.find(queue, id));
    return job && describeJob(job);
  }

  /** As `get`, with the job's times, and its inputs with secrets masked. */
  async inspect(id: string): Promise<JobDetails | undefined> {
    const [job, queue] = [await this.get(id), visibleQueue(id)];
    return job && queue ? this.#ask((queues) => detailsOf(this.#host, queues, queue, job)) : undefined;
  }

  /** Every recurring action, with its next run. */
  async schedules(): Promise<ScheduleInfo[]> {
    const { listSchedules } = await import("./schedules.ts");
    return this.#ask((queues) => listSchedules(this.#host, queues));
  }

  /** Newest first. */
  async list(filter: JobFilter = {}): Promise<JobInfo[]> {
    const checked = checkOptions(jobFilter, filter, "listing jobs");
    const tenant = activeScope()?.tenant?.key;
    return (await this.#ask(({ store }) => store.list({ ...checked, tenant }))).map(describeJob);
  }

  /** Every queue, with how many of its jobs are in each state. */
  async queues(): Promise<QueueInfo[]> {
    const tenant = activeScope()?.tenant?.key;
    const tallies = await this.#ask(async ({ store }) => {
      if (tenant === undefined) return store.count();
      // The stores keep no counts by tenant.
      const jobs = await store.list({ tenant, limit: Number.MAX_SAFE_INTEGER });
      return jobs.map(({ id, state }) => ({ queue: visibleQueue(id) ?? DEFAULT_QUEUE, state, count: 1 }));
    });
    return describeQueues(this.#declaredQueues(), tallies);
  }

  /** Gives the job once it has completed, failed or been cancelled. */
  async wait(id: string, options: WaitOptions = {}): Promise<JobInfo> {
    const { timeout = Number.POSITIVE_INFINITY, signal } = checkOptions(waitOptions, options, "waiting");
    const job = await this.#watch(id, timeout, signal);
    if (hasEnded(job)) return job;
    const message = `Job ${id} is still ${job.state} after ${timeout} ms. It has not been cancelled.`;
    throw new TypedError({ type: ErrorType.TIMEOUT, message });
  }

  /** A running job is given a moment to end. One that ignores its signal stays `active` until it does. */
  async cancel(id: string): Promise<JobInfo> {
    const queue = visibleQueue(id);
    if (queue !== undefined) await this.#ask(({ store }) => store.cancel(queue, id));
    const job = await this.#watch(id, CANCEL_PATIENCE);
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
    const isRetried = queue !== undefined && (await this.#ask(({ store }) => store.retry(queue, id)));
    const job = await this.#require(id);
    if (isRetried) return job;
    const message = `Job ${id} is ${job.state}. Only a failed or cancelled job can be retried.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }

  /** Makes or upgrades the queue's tables. */
  upgrade(): Promise<void> {
    return this.#ask(({ store }) => store.prepare(this.#declaredQueues()));
  }

  /** Brings the stored schedules up to date, and starts taking jobs. */
  async startWorkers(): Promise<void> {
    this.#workers ??= outsideScope(async () => {
      this.#checkQueueSettings();
      // Side by side, so that the database answers while the code loads.
      const [, inUse, { syncSchedules }, { Workers }] = await Promise.all([
        import("./stranded.ts").then(({ reportStranded }) => reportStranded(this.#host)),
        this.#ask(({ store }) => store.queuesInUse()),
        import("./schedules.ts"),
        import("./workers.ts"),
      ]);
      // A queue that no action names any more is served too, or its jobs would be stranded.
      const names = [...new Set([...this.#declaredQueues(), ...inUse])];
      const queues = await this.#open();
      await syncSchedules(this.#host, queues, names).catch((error) => Promise.reject(unavailable(error)));
      return new Workers(this.#host, queues, names, this.#fanOuts, this.#keys);
    });
    await this.#workers;
  }

  /** Aborts the running jobs and puts them back. Workers may be started again. */
  async stopWorkers(): Promise<void> {
    const workers = this.#workers;
    this.#workers = undefined;
    await (await ifStarted(workers))?.close();
  }

  /** Nothing is waiting or active, and no retry is pending. */
  async isIdle(): Promise<boolean> {
    const due = "select 1 from nuncio.outbox where kind = 'job' and due_at <= now() limit 1";
    const isRelayed = (await this.#host.database.own.query(due)).length === 0;
    return isRelayed && this.#ask(({ store }) => store.isIdle());
  }

  /** For tests: ends every delay and backoff now. Schedules keep their times. */
  promoteDelayed(): Promise<void> {
    return this.#ask(({ store }) => store.promoteDelayed());
  }

  /** Takes no more jobs, and waits for the running ones. Enqueueing still works. */
  async drain(): Promise<void> {
    await (await ifStarted(this.#workers))?.drain();
  }

  /** Aborts the jobs that are still running, puts them back, and disconnects. */
  close(): Promise<void> {
    this.#closing ??= (async () => {
      await this.stopWorkers();
      await (await ifStarted(this.#queues))?.close();
    })();
    return this.#closing;
  }

  #declaredQueues(): string[] {
    return [...new Set([DEFAULT_QUEUE, ...this.#host.registry.list().map(queueOf)])];
  }

  #checkQueueSettings(): void {
    const declared = this.#declaredQueues();
    const stray = Object.keys(this.#host.settings.queues).find((name) => !declared.includes(name));
    if (stray === undefined) return;
    const problem = `jobs.queues has ${JSON.stringify(stray)}, which is no action's task.queue.`;
    throw new SetupError(problem + (didYouMean(stray, declared) || " Remove it."));
  }

  async #require(id: string): Promise<JobInfo> {
    const job = await this.get(id);
    if (job) return job;
    const message =
      `There is no job ${JSON.stringify(String(id).slice(0, 100))}. ` +
      "A job exists once its transaction has committed, and is removed some time after it ends.";
    throw new TypedError({ type: ErrorType.NOT_FOUND, message });
  }

  /** Gives the job when it has ended, or as it stands when the time is up. */
  async #watch(id: string, timeout: number, signal?: AbortSignal): Promise<JobInfo> {
    const end = performance.now() + timeout;
    for (let pause = 5; ; pause = Math.min(pause * 1.5, LONGEST_BETWEEN_LOOKS)) {
      if (signal?.aborted) throw signal.reason instanceof TypedError ? signal.reason : callerLeft();
      const job = await this.#require(id);
      const left = end - performance.now();
      if (hasEnded(job) || left <= 0) return job;
      await Bun.sleep(Math.min(pause, left));
    }
  }

  async #ask<Answer>(request: (queues: Queues) => Promise<Answer>): Promise<Answer> {
    return promptly(request(await this.#open()));
  }

  async #open(): Promise<Queues> {
    if (this.#closing) throw new TypedError({ type: ErrorType.UNAVAILABLE, message: "The app has stopped." });
    this.#queues ??= outsideScope(() => connect(this.#host)).catch((error) => {
      this.#queues = undefined;
      throw unavailable(error);
    });
    return this.#queues;
  }
}

async function connect({ databaseUrl, redis, logger }: JobHost): Promise<Queues> {
  const { Queues } = await import("./queues.ts");
  const store = redis
    ? (await import("./redis/store.ts")).openRedisStore(redis.link, redis.url, logger)
    : (await import("./postgres/store.ts")).openPostgresStore(databaseUrl, logger);
  return new Queues(await store);
}

/** A failure to start has already reached whoever asked for the start. */
async function ifStarted<Part>(starting: Promise<Part> | undefined): Promise<Part | undefined> {
  return starting?.catch(() => undefined);
}
