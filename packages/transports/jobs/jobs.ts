import {
  badRequest,
  type Duration,
  didYouMean,
  inScope,
  isRecord,
  outsideScope,
  type RawInput,
  SetupError,
  scopeOfApp,
} from "../../core/index.ts";
import { inBatches } from "./enqueue/batches.ts";
import { DedupeKeys } from "./enqueue/dedupe.ts";
import { FanOuts, type ParamsList } from "./enqueue/fan-outs.ts";
import { type NewJob, newJob } from "./enqueue/new-job.ts";
import type { EnqueueOptions } from "./enqueue/options.ts";
import type { JobHost } from "./host.ts";
import { isProbeQueue } from "./probe-queue.ts";
import { toUnavailableError, withRetry } from "./queues/deadline.ts";
import { ignoreFailedStart, QueueConnection } from "./queues/queue-connection.ts";
import { declaredQueues } from "./records/job-id.ts";
import { JobRecords } from "./records/job-records.ts";
import { JobSteps } from "./steps/job-steps.ts";
import type { Workers } from "./workers/workers.ts";

/** One app's jobs: it enqueues them, and starts and stops the workers that run them. */
export class Jobs {
  readonly records: JobRecords;
  readonly steps: JobSteps;
  readonly #host: JobHost;
  readonly #connection: QueueConnection;
  readonly #send: (jobs: NewJob[]) => Promise<void>;
  readonly #keys: DedupeKeys;
  readonly #fanOuts: FanOuts;
  #workers: Promise<Workers> | undefined;
  #closing: Promise<void> | undefined;

  constructor(host: JobHost) {
    this.#host = host;
    this.#connection = new QueueConnection(host);
    const deliver = inBatches<NewJob>(async (jobs) => {
      await this.#connection.request((queues) => queues.add(jobs));
      await this.#keys.markQueued(jobs);
    });
    this.#keys = new DedupeKeys(host.database, (id) => this.records.get(id));
    this.#send = host.outbox.createSender("job", deliver);
    this.#fanOuts = new FanOuts(host, this.#send);
    this.records = new JobRecords(host, this.#connection, this.#fanOuts);
    this.steps = new JobSteps(host, this.#connection, this.records);
  }

  /** Inside a transaction, the job exists only once that has committed. */
  async enqueue(
    name: string,
    params: object = {},
    options?: EnqueueOptions<Duration>,
  ): Promise<{ id: string }> {
    if (isRecord(params)) return this.enqueueRaw(name, { json: { ...params } }, options);
    throw badRequest("A job's params must be an object.");
  }

  /** The same, for inputs that may be text, such as flags. */
  async enqueueRaw(
    name: string,
    input: RawInput,
    options?: EnqueueOptions<Duration>,
  ): Promise<{ id: string }> {
    return inScope(scopeOfApp(this.#host.services), async () => {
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

  /** Enqueues a job for each item, all or none. Without a name, each item names its own action. */
  fanOut(nameOrItems: string | ParamsList, paramsList?: ParamsList): Promise<{ id: string }> {
    return typeof nameOrItems === "string" || paramsList !== undefined
      ? this.#fanOuts.start(String(nameOrItems), paramsList)
      : this.#fanOuts.startMixed(nameOrItems);
  }

  /** Creates or upgrades the queue's tables. */
  migrate(): Promise<void> {
    return this.#connection.request(({ store }) => store.prepare(declaredQueues(this.#host.registry)));
  }

  /** Runs a job that is none of the app's, and leaves nothing behind. False if the queue has no tables yet. */
  async probe(): Promise<boolean> {
    return (await import("./probe.ts")).probeQueue(this.#host, this.#connection);
  }

  /** Brings the stored schedules up to date, and starts taking jobs. */
  async startWorkers(): Promise<void> {
    const start = async (): Promise<Workers> => {
      this.#checkQueueSettings();
      // In parallel, so that the queries run while the code loads.
      const [, inUse, { ScheduleSync }, { Workers }] = await Promise.all([
        import("./queues/orphaned-jobs.ts").then(({ reportOrphanedJobs }) => reportOrphanedJobs(this.#host)),
        this.#connection.request(({ store }) => store.queuesInUse()),
        import("./schedules/schedule-sync.ts"),
        import("./workers/workers.ts"),
      ]);
      // A queue that no action names any more is served too, or its jobs would never run.
      const names = [...new Set([...declaredQueues(this.#host.registry), ...inUse])].filter(
        (name) => !isProbeQueue(name),
      );
      const queues = await this.#connection.open();
      const schedules = await ScheduleSync.start(this.#host, queues, names).catch((error) =>
        Promise.reject(toUnavailableError(error)),
      );
      return new Workers(this.#host, queues, names, this.#fanOuts, this.#keys, schedules, this.steps);
    };
    this.#workers ??= outsideScope(() => withRetry(start, this.#host.logger));
    await this.#workers;
  }

  /** Aborts the running jobs and requeues them. Workers may be started again. */
  async stopWorkers(): Promise<void> {
    const workers = this.#workers;
    this.#workers = undefined;
    await (await ignoreFailedStart(workers))?.close();
  }

  /** Nothing is waiting or active, and no retry is pending. */
  async isIdle(): Promise<boolean> {
    const due = "select 1 from nuncio.outbox where kind = 'job' and due_at <= now() limit 1";
    const isRelayed = (await this.#host.database.system.query(due)).length === 0;
    const suspended = await this.steps.records.suspendedJobs();
    return isRelayed && this.#connection.request(({ store }) => store.isIdle(suspended));
  }

  /** For tests: ends every delay, backoff and sleep now, and with `timeouts` every `waitFor`. Schedules keep their times. */
  async promoteDelayed(timeouts = false): Promise<void> {
    await this.steps.skipWaits(timeouts);
    const suspended = await this.steps.records.suspendedJobs();
    await this.#connection.request(({ store }) => store.promoteDelayed(suspended));
  }

  /** Takes no more jobs, and waits for the running ones. Enqueueing still works. */
  async drain(): Promise<void> {
    await (await ignoreFailedStart(this.#workers))?.drain();
  }

  /** Aborts the jobs that are still running, requeues them, and disconnects. */
  close(): Promise<void> {
    this.#closing ??= this.#connection.closeAfter(this.stopWorkers());
    return this.#closing;
  }

  #checkQueueSettings(): void {
    const declared = declaredQueues(this.#host.registry);
    const unknownQueue = Object.keys(this.#host.settings.queues).find((name) => !declared.includes(name));
    if (unknownQueue === undefined) return;
    const problem = `jobs.queues has ${JSON.stringify(unknownQueue)}, which is no action's task.queue.`;
    throw new SetupError(problem + (didYouMean(unknownQueue, declared) || " Remove it."));
  }
}
