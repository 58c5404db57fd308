import { type ErrorBody, ErrorType, messageOf } from "../../../core/index.ts";
import type { AtRest } from "../../../stores/state/index.ts";

export const JOB_STATES = ["waiting", "delayed", "active", "completed", "failed", "cancelled"] as const;

export type JobState = (typeof JOB_STATES)[number];

/** The current state of a job. It never shows the inputs. */
export interface JobInfo {
  id: string;
  action: string;
  state: JobState;
  /** The attempts so far, a running one included. */
  attempts: number;
  /**
   * What a completed job returned, as JSON and with secrets masked. For a stream, its chunks.
   *
   * Only the first 1,000 chunks, up to 1 MiB, are kept. A last item such as `[[5 more]]` counts the rest.
   */
  result?: unknown;
  /**
   * Why it failed or, if it has not ended, why it was last requeued.
   *
   * Also why a part of it cannot be decrypted.
   */
  error?: ErrorBody;
  /** The last value given to `connection.job.progress`. */
  progress?: unknown;
}

/** A queue, and how many of its jobs are in each state. Ended jobs count until they are removed. */
export interface QueueInfo extends Record<JobState, number> {
  name: string;
}

/** The number of jobs in one queue and one state. */
export interface JobCount {
  queue: string;
  state: JobState;
  count: number;
}

/** Sorted by name. The declared queues are included even when empty. */
export function describeQueues(declared: string[], counts: JobCount[]): QueueInfo[] {
  const byQueue = Map.groupBy(counts, ({ queue }) => queue);
  return [...new Set([...declared, ...byQueue.keys()])].sort().map((name) => {
    const info = { name, waiting: 0, delayed: 0, active: 0, completed: 0, failed: 0, cancelled: 0 };
    for (const { state, count } of byQueue.get(name) ?? []) info[state] += count;
    return info;
  });
}

/** A job as the store holds it. Values are JSON text, since jsonb refuses some strings, and may be encrypted. */
export interface StoredJob {
  id: string;
  action: string;
  state: JobState;
  attemptsMade: number;
  result: string | null;
  /** An error's body, `CANCELLED`, or BullMQ's own message. */
  failure: string | null;
  progress: string | null;
  /** When a delayed job is due. */
  dueAt: number | null;
}

/** The failure of a cancelled job. */
export const CANCELLED = "cancelled";
export const CANCELLED_MESSAGE = "The job was cancelled.";

export function hasEnded({ state }: JobInfo): boolean {
  return state === "completed" || state === "failed" || state === "cancelled";
}

/** A part that cannot be decrypted is left out, and `error` says so. */
export function describeJob(job: StoredJob, atRest: AtRest): JobInfo {
  const { id, action, state, attemptsMade } = job;
  let unreadable: ErrorBody | undefined;
  const open = (part: string, stored: string | null): string | null => {
    try {
      return stored && atRest.decode(stored);
    } catch (cause) {
      const message = `The job's ${part} cannot be decrypted. ${messageOf(cause)}`;
      unreadable ??= { type: ErrorType.INTERNAL, message, requestId: id };
      return null;
    }
  };
  const result = open("result", job.result);
  const failure = state === "completed" ? null : open("error", job.failure);
  const progress = open("progress", job.progress);
  const error = errorOf({ ...job, failure }) ?? unreadable;
  return {
    id,
    action,
    state,
    attempts: attemptsMade + (state === "active" ? 1 : 0),
    ...(result !== null && { result: JSON.parse(result) }),
    ...(error && { error }),
    ...(progress !== null && { progress: JSON.parse(progress) }),
  };
}

function errorOf({ id, state, failure }: StoredJob): ErrorBody | undefined {
  if (state === "cancelled") return { type: ErrorType.CANCELLED, message: CANCELLED_MESSAGE, requestId: id };
  if (!failure) return undefined;
  if (failure.startsWith("{")) return JSON.parse(failure);
  return { type: ErrorType.INTERNAL, message: `The queue reports: ${failure}.`, requestId: id };
}
