import type { Job } from "bullmq";
import type { JobHost } from "../host.ts";
import type { Queues } from "../queues/queues.ts";
import { runningWorkers } from "../schedules/declarations.ts";
import { isScheduledRun, timeInId } from "./job-id.ts";

/** How far into each of BullMQ's lists to look for a job that is not a retry. */
const LOOK_AHEAD = 10;

/** Whether the workers keep up, on all nodes and for all tenants. */
export interface JobStats {
  /** The processes that run workers. One that has died counts until its `jobs.lease` ends. */
  workers: number;
  /** How many jobs they can run at once, in all queues together. */
  concurrency: number;
  /** For how long the next job has been ready, in the queue where that is longest. Retries do not count. */
  waitMs: number;
}

export async function jobStats(host: JobHost, queues: Queues): Promise<JobStats> {
  const workers = await runningWorkers(host);
  let waitMs = 0;
  for (const name of await queues.store.queuesInUse()) {
    // A delayed job that is due stays where it is until a worker is free to move it.
    for (const list of ["waiting", "prioritized", "delayed"] as const) {
      for (const job of await queues.named(name).getJobs(list, 0, LOOK_AHEAD - 1, true)) {
        if (job && !job.processedOn && !job.deferredFailure)
          waitMs = Math.max(waitMs, Date.now() - dueAt(job));
      }
    }
  }
  const concurrency = workers.reduce((sum, worker) => sum + worker.concurrency, 0);
  return { workers: workers.length, concurrency, waitMs };
}

function dueAt({ id = "", timestamp, opts }: Pick<Job, "id" | "timestamp" | "opts">): number {
  return isScheduledRun(id) ? timeInId(id) : timestamp + (opts.delay ?? 0);
}
