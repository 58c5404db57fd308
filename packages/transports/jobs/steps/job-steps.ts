import type { ServiceKey } from "../../../core/index.ts";
import type { NewJob } from "../enqueue/new-job.ts";
import type { JobHost } from "../host.ts";
import type { QueueConnection } from "../queues/queue-connection.ts";
import { DEFAULT_QUEUE, queueInId, visibleQueue } from "../records/job-id.ts";
import type { JobInfo, JobState } from "../records/job-info.ts";
import type { JobRecords } from "../records/job-records.ts";
import { Signals } from "./signals.ts";
import { describeSteps, type StepDetails } from "./step-info.ts";
import { StepRecords } from "./step-records.ts";

const CHECK_BATCH_SIZE = 100;

export const jobStepsKey: ServiceKey<JobSteps> = { name: "job queue" };

/** What one app stores for `nuncio/workflow`, and how that meets the queue. */
export class JobSteps {
  readonly host: JobHost;
  readonly records: StepRecords;
  readonly signals: Signals;
  readonly #connection: QueueConnection;
  readonly #jobs: JobRecords;

  constructor(host: JobHost, connection: QueueConnection, jobs: JobRecords) {
    this.host = host;
    this.#connection = connection;
    this.#jobs = jobs;
    this.records = new StepRecords(host.database);
    this.signals = new Signals(host, {
      stateOf: (id) => this.stateOf(id),
      promote: (id) => this.#promote(id),
    });
  }

  /** Undefined if there is no such job. One that is still on its way to the queue is `waiting`. */
  async stateOf(id: string): Promise<JobState | undefined> {
    const found = await this.#jobs.get(id);
    if (found || !visibleQueue(id)) return found?.state;
    if (await this.host.outbox.has<NewJob>("job", (job) => job.id === id)) return "waiting";
    // It may have left the outbox meanwhile.
    return (await this.#jobs.get(id))?.state;
  }

  describe(job: JobInfo): Promise<StepDetails> {
    return describeSteps(this.host, job);
  }

  /** For tests: lets time pass for each suspended job, until its next sleep, or also its next time-out, is over. */
  async skipWaits(timeouts: boolean): Promise<void> {
    await this.signals.wakeJobs();
    for (const id of await this.records.skipWaits(timeouts ? ["sleep", "signal"] : ["sleep"]))
      await this.#promote(id);
  }

  /** Deletes some of the records whose job is gone. True if more may be left. */
  async deleteExpired(): Promise<boolean> {
    const due = await this.records.takeDueForCheck(CHECK_BATCH_SIZE);
    for (const id of due) if (!(await this.stateOf(id))) await this.records.delete([id]);
    return due.length === CHECK_BATCH_SIZE;
  }

  #promote(id: string): Promise<boolean> {
    return this.#connection.request(({ store }) => store.promote(queueInId(id) ?? DEFAULT_QUEUE, id));
  }
}
