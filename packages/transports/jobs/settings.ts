import { z } from "zod";
import { MAX_TIMER_MS, type PreparedAction } from "../../core/index.ts";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** The most that the queue's counters hold. */
const MOST_ATTEMPTS = 2 ** 31 - 1;

const retention = (age: number, count: number) =>
  z
    .strictObject({ age: z.int().positive().default(age), count: z.int().positive().default(count) })
    .prefault({});

const queue = z.strictObject({
  concurrency: z.int().positive().optional(),
  /** At most `max` attempts start in each `window`, on all nodes together. */
  rate: z.strictObject({ max: z.int32().positive(), window: z.int32().positive() }).optional(),
});

/** The config's key `jobs`. Times are in milliseconds. */
export const jobSettings = z.strictObject({
  /** How many jobs of each queue one process runs at once. */
  concurrency: z.int().positive().default(10),
  /** Settings of single queues, by name. */
  queues: z.record(z.string(), queue).default({}),
  /** How often a job is tried in all, unless its action or its enqueue says otherwise. */
  attempts: z.int().positive().default(3),
  /** The wait before the first retry. It doubles with each one. */
  backoff: z.int().nonnegative().default(1000),
  /** Where the doubling stops. */
  maxBackoff: z.int().nonnegative().default(HOUR),
  /** How long a worker may be silent before its jobs go to another. */
  lease: z.int().min(1000).max(MAX_TIMER_MS).default(30_000),
  /** How long completed jobs are kept, and how many in each queue. */
  keepCompleted: retention(DAY, 10_000),
  /** The same for failed and cancelled jobs. */
  keepFailed: retention(14 * DAY, 10_000),
});

export type JobSettings = z.output<typeof jobSettings>;

export function attemptsOf(action: PreparedAction, settings: JobSettings, asked?: number): number {
  return Math.min(asked ?? action.definition.task?.attempts ?? settings.attempts, MOST_ATTEMPTS);
}
