import { hasEnded, type JobInfo, type Jobs } from "../transports/jobs/index.ts";

/** Runs an app's jobs without their delays. If the app has no workers, it starts some for that time. */
export class JobRunner {
  readonly #jobs: Jobs;
  readonly #hasWorkers: boolean;
  #users = 0;

  constructor(jobs: Jobs, hasWorkers: boolean) {
    this.#jobs = jobs;
    this.#hasWorkers = hasWorkers;
  }

  drain(timeouts: boolean): Promise<void> {
    return this.#runUntil(timeouts, async () => {
      if (!(await this.#jobs.isIdle())) return false;
      // A delayed job does not count as work, and the last job to run may have left one.
      await this.#jobs.promoteDelayed(timeouts);
      return this.#jobs.isIdle();
    });
  }

  async finish(id: string): Promise<JobInfo> {
    await this.#runUntil(true, async () => {
      const job = await this.#jobs.records.get(id);
      return job !== undefined && hasEnded(job);
    });
    return this.#jobs.records.wait(id);
  }

  async #runUntil(timeouts: boolean, isDone: () => Promise<boolean>): Promise<void> {
    this.#users++;
    try {
      await this.#jobs.startWorkers();
      while (!(await isDone())) {
        await this.#jobs.promoteDelayed(timeouts);
        await Bun.sleep(10);
      }
    } finally {
      if (--this.#users === 0 && !this.#hasWorkers) await this.#jobs.stopWorkers();
    }
  }
}
