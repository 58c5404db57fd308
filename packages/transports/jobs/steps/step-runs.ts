import type { Call } from "../../../core/index.ts";

export interface Suspension {
  /** When its first wait ends at the latest. */
  until: number;
  awaitsSignal: boolean;
}

/** What a worker needs to know about the steps of a running job. */
export interface StepRun {
  readonly suspension: Suspension | undefined;
  /** Lets no more steps begin, and resolves once those under way have ended. `thrown` is why the job failed. */
  end(thrown?: unknown): Promise<void>;
}

/** `nuncio/workflow` adds a job's call at its first step, so other jobs pay nothing. */
export const stepRuns = new WeakMap<Call, StepRun>();

/** For each job's call, asks the queue whether this worker still holds the job. */
export const lockChecks = new WeakMap<Call, () => Promise<boolean>>();
