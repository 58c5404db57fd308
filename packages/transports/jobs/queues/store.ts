import type { BackendFactory, IQueueBackend } from "bullmq";
import type { JobState, StoredJob, Tally } from "../records/job-info.ts";
import type { LeaseRenewal } from "./lease-renewal.ts";

/** Where jobs are kept: BullMQ's backend, and what BullMQ cannot do atomically or across queues. */
export interface JobStore {
  /** For BullMQ's queues and workers. It brings its own connection. */
  readonly backend: BackendFactory<IQueueBackend, object>;
  /** How to renew the leases of these workers, whose tokens start with their ids. */
  renewal(workers: { queue: string; id: string }[], lease: number): LeaseRenewal;
  /** Sets up what these queues need, so that using them later takes no right to change the schema. */
  prepare(queues: string[]): Promise<void>;
  find(queue: string, id: string): Promise<StoredJob | undefined>;
  /** Newest first. */
  list(filter: {
    state?: JobState | undefined;
    action?: string | undefined;
    /** A tenant's key. */
    tenant?: string | undefined;
    limit: number;
  }): Promise<StoredJob[]>;
  /** Counts every job, of every tenant. */
  count(): Promise<Tally[]>;
  /** The queues that have a schedule, or a job that has not ended. */
  queuesInUse(): Promise<string[]>;
  /**
   * Once this returns, a job that was not running never will, and a running one is among `cancelledOf`.
   * Does nothing to a job that has ended.
   */
  cancel(queue: string, id: string): Promise<void>;
  /** Those of these running jobs that someone has asked to cancel. */
  cancelledOf(jobs: { queue: string; id: string }[]): Promise<string[]>;
  /** Gives a failed or cancelled job a fresh set of attempts. False for any other. */
  retry(queue: string, id: string): Promise<boolean>;
  /** Nothing is ready or running, and no retry is pending. */
  isIdle(): Promise<boolean>;
  /** Makes delayed jobs and retries ready, but not the coming tick of a schedule. */
  promoteDelayed(): Promise<void>;
  /** Removes some of the ended jobs that are past the age, or their queue's count. True if more may be left. */
  prune(state: "completed" | "failed", keep: { age: number; count: number }): Promise<boolean>;
  /** Runs the work while no other node does. */
  exclusively(work: () => Promise<void>): Promise<void>;
  close(): Promise<void>;
}
