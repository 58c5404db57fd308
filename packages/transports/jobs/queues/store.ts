import type { BackendFactory, IQueueBackend } from "bullmq";
import type { JobCount, JobState, StoredJob } from "../records/job-info.ts";
import type { LeaseRenewal } from "./lease-renewal.ts";

/** Where jobs are kept: BullMQ's backend, and what BullMQ cannot do atomically or across queues. */
export interface JobStore {
  /** For BullMQ's queues and workers. It has its own connection. */
  readonly backend: BackendFactory<IQueueBackend, object>;
  /** How to renew the leases of these workers, whose tokens start with their ids. */
  leaseRenewal(workers: { queue: string; id: string }[], lease: number): LeaseRenewal;
  /** Sets up what these queues need, so that using them later needs no permission to change the schema. */
  prepare(queues: string[]): Promise<void>;
  find(queue: string, id: string): Promise<StoredJob | undefined>;
  /** Newest first: by the time in the id or, for a scheduled run, the time when it was added. Then by id. */
  list(filter: {
    state?: JobState | undefined;
    action?: string | undefined;
    /** A tenant's key. */
    tenant?: string | undefined;
    /** Only the jobs that come after this place in the list. */
    before?: { at: number; id: string } | undefined;
    limit: number;
  }): Promise<StoredJob[]>;
  /** Counts every job, of every tenant. */
  count(): Promise<JobCount[]>;
  /** The queues that have a schedule, or a job that has not ended. */
  queuesInUse(): Promise<string[]>;
  /**
   * Once this returns, a job that was not running never will, and a running one is among `findCancelled`.
   * Does nothing to a job that has ended.
   */
  cancel(queue: string, id: string): Promise<void>;
  /** Returns the ids of the given jobs, each running or the next run of a schedule, that are marked as cancelled. */
  findCancelled(jobs: { queue: string; id: string }[]): Promise<string[]>;
  /** Gives a failed or cancelled job a fresh set of attempts. False for any other. */
  retry(queue: string, id: string): Promise<boolean>;
  /** Makes a delayed job ready. False for any other. */
  promote(queue: string, id: string): Promise<boolean>;
  /** Nothing is ready or running, and no retry is pending. A suspended job is no retry. */
  isIdle(suspended: string[]): Promise<boolean>;
  /** Makes delayed jobs and retries ready, but not suspended jobs, or the next run of a schedule. */
  promoteDelayed(suspended: string[]): Promise<void>;
  /** Removes some of the ended jobs that are older than `age`, or beyond `count` in their queue. Returns their ids. */
  prune(state: "completed" | "failed", keep: { age: number; count: number }): Promise<string[]>;
  /** Hears how many jobs this process has just added or taken, for a store that needs cleaning after them. */
  countChanges?(count: number): void;
  /** Runs the work under a lock that all nodes share. */
  withSchedulesLock(work: () => Promise<void>): Promise<void>;
  close(): Promise<void>;
}
