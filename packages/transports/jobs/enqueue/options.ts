import { z } from "zod";
import {
  ACTION_NAME,
  type Duration,
  ErrorType,
  isRecord,
  messageOf,
  parseOptions,
  type SessionData,
  TypedError,
  zDuration,
  zTimeout,
} from "../../../core/index.ts";
import { queueInId, timeInId } from "../records/job-id.ts";
import { JOB_STATES, type JobState } from "../records/job-info.ts";

/**
 * The options of `api.actions.enqueue`. By default, the job may run at once.
 *
 * `enqueue` takes `EnqueueOptions<Duration>`. Without the argument, `delay` can be read as a number.
 */
export interface EnqueueOptions<Delay extends Duration = number> {
  /** The time from now until it may run. */
  delay?: Delay | undefined;
  /** When it may run: a date, or milliseconds since 1970. A time in the past means now. */
  at?: Date | number | undefined;
  /**
   * Of the jobs that are ready in one queue, the lowest number runs first. 0 unless set.
   *
   * It ranges from -1,000,000 to 1,000,000.
   */
  priority?: number | undefined;
  /**
   * While a job of this action with this key has not ended, nothing is enqueued and that job's id is returned.
   *
   * The duplicate's inputs are validated and then dropped. The key commits and rolls back with its transaction. Keys
   * are kept in Postgres, also when the queue is in Redis.
   */
  dedupeKey?: string | undefined;
  /** The total number of attempts. Defaults to the action's `task.attempts`, then to `jobs.attempts` (3). */
  attempts?: number | undefined;
  /** Session data to run with. Without it, the job is anonymous. */
  as?: SessionData | undefined;
}

export interface JobFilter {
  state?: JobState | undefined;
  action?: string | undefined;
  /**
   * The id of the last job of a page, to get the next page.
   *
   * That job may have been removed since.
   */
  before?: string | undefined;
  /** 50 unless set, and at most 1,000. */
  limit?: number | undefined;
}

export interface WaitOptions {
  /** How long until the wait, but not the job, ends as `TIMEOUT`. No limit unless set. */
  timeout?: Duration | undefined;
  signal?: AbortSignal | undefined;
}

export const MAX_PRIORITY = 1_000_000;
/** The latest time that a Date can hold. */
export const MAX_DATE_MS = 8.64e15;

const milliseconds = z.number().nonnegative().max(MAX_DATE_MS);

export const enqueueOptionsSchema = z
  .strictObject({
    delay: zDuration(milliseconds).optional(),
    at: z.union([z.date(), milliseconds], "Expected a valid Date, or milliseconds since 1970").optional(),
    priority: z.int().min(-MAX_PRIORITY).max(MAX_PRIORITY).optional(),
    dedupeKey: z.string().min(1).optional(),
    attempts: z.int().positive().optional(),
    as: z.custom<object>(isRecord, "Expected session data, as an object").optional(),
  })
  .refine(({ delay, at }) => delay === undefined || at === undefined, "Set delay or at, not both");

export const jobFilterSchema = z.strictObject({
  state: z.enum(JOB_STATES).optional(),
  action: z.string().regex(ACTION_NAME, "Expected the name of an action").optional(),
  before: z
    .string()
    .refine((id) => queueInId(id) !== undefined && timeInId(id) >= 0, "Expected the id of a job")
    .optional(),
  limit: z.int().positive().max(1000).default(50),
});

export const waitOptionsSchema = z.strictObject({
  timeout: zTimeout(milliseconds).optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

export function checkOptions<S extends z.ZodType>(schema: S, given: unknown, method: string): z.output<S> {
  try {
    return parseOptions(schema, given);
  } catch (error) {
    const message = `Invalid options for ${method}. ${messageOf(error)}`;
    throw new TypedError({ type: ErrorType.VALIDATION, message });
  }
}
