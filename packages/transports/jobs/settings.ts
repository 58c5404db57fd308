import { z } from "zod";
import { MAX_TIMER_MS, type PreparedAction, zDuration } from "../../core/index.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** The largest number that the queue's counters can hold. */
const MAX_ATTEMPTS = 2 ** 31 - 1;

const retentionSchema = (age: number, count: number) =>
  z
    .strictObject({
      age: zDuration(z.int().positive()).prefault(age),
      count: z.int().positive().default(count),
    })
    .prefault({});

const queueSchema = z.strictObject({
  concurrency: z.int().positive().optional(),
  /** At most `max` attempts start in each `window`, on all nodes together. */
  rate: z.strictObject({ max: z.int32().positive(), window: zDuration(z.int32().positive()) }).optional(),
});

/** The config's key `jobs`. */
export const jobSettings = z.strictObject({
  /** How many jobs of each queue one process runs at once. */
  concurrency: z.int().positive().default(10),
  /** Settings of single queues, by name. */
  queues: z.record(z.string(), queueSchema).default({}),
  /** The total number of attempts for a job, unless its action or its enqueue sets another. */
  attempts: z.int().positive().default(3),
  /** The wait before the first retry. It doubles with each one. */
  backoff: zDuration().prefault(1000),
  /** The longest wait before a retry. */
  maxBackoff: zDuration().prefault(HOUR_MS),
  /** How long a worker may fail to renew its leases before its jobs go to another worker. */
  lease: zDuration(z.int().min(1000).max(MAX_TIMER_MS)).prefault(30_000),
  /** How long completed jobs are kept, and how many in each queue. */
  keepCompleted: retentionSchema(DAY_MS, 10_000),
  /** The same for failed and cancelled jobs. */
  keepFailed: retentionSchema(14 * DAY_MS, 10_000),
});

export type JobSettings = z.output<typeof jobSettings>;

export function attemptsOf(action: PreparedAction, settings: JobSettings, asked?: number): number {
  return Math.min(asked ?? action.definition.task?.attempts ?? settings.attempts, MAX_ATTEMPTS);
}
