import { z } from "zod";
import { activeScope, currentScope, type Duration, ErrorType, TypedError, zDuration } from "../core/index.ts";
import { databaseKey } from "../stores/db/index.ts";
import { checkOptions, checkStepName, jobStepsKey, stepRuns } from "../transports/jobs/index.ts";
import { WorkflowRun } from "./workflow-run.ts";

const MAX_WAIT_MS = 100 * 365 * 86_400_000;

const dueAt = z
  .union(
    [
      z.date().transform(Number),
      zDuration(z.number().nonnegative().max(MAX_WAIT_MS)).transform((ms) => Date.now() + ms),
    ],
    'Expected a Date, milliseconds, or a duration such as "3d", of at most 100 years',
  )
  .refine((time) => time <= Date.now() + MAX_WAIT_MS, "Expected a time within 100 years");
const stepOptions = z.strictObject({ transaction: z.boolean().optional() });
const sleepOptions = z.object({ time: dueAt });
const waitOptions = z.strictObject({ timeout: dueAt, schema: z.instanceof(z.ZodType).optional() });

/**
 * Runs `work` and stores its result, which later runs of the job get instead.
 *
 * Without `transaction`, `work` may run twice if the process dies, so give `key` to an outside service as its
 * idempotency key. With `transaction`, its writes commit exactly once. Outside a job, it only runs `work`.
 *
 * `key` is a UUID. With `transaction`, the commit happens once even if two workers both believe that they hold the job.
 * If the connection breaks during the commit, the job runs again without using an attempt, and finds out whether the
 * step committed.
 *
 * If the job fails with the stored copy of a caught error, the next attempt runs the step again. Results are never
 * shown, are deleted with the job, and are kept in Postgres, also when the queue is in Redis.
 *
 * @example
 * ```ts
 * import { step } from "nuncio/workflow";
 *
 * declare function charge(cents: number, idempotencyKey: string): Promise<{ id: string }>;
 *
 * export const pay = (cents: number) => step("charge", (key) => charge(cents, key));
 * ```
 */
export async function step<Result>(
  name: string,
  work: (key: string) => Result,
  options: { transaction?: boolean | undefined } = {},
): Promise<Awaited<Result>> {
  checkStepName(name);
  const { transaction = false } = checkOptions(stepOptions, options, "step");
  if (typeof work !== "function") throw new TypeError(`The step "${name}" needs a function to run.`);
  const run = currentRun();
  // What is stored is read back as an equal value.
  if (run) return (await run.step(name, work, transaction)) as Awaited<Result>;
  const once = async (): Promise<Awaited<Result>> => await work(crypto.randomUUID());
  if (!transaction) return await once();
  const { services, call } = currentScope("step");
  return await services.get(databaseKey).transaction(once, {}, call?.signal);
}

/**
 * Frees the worker for this long, or until this date.
 *
 * The job then runs again from its start, skipping stored steps.
 *
 * A suspended job is `delayed`, uses no attempt, and can be cancelled. It keeps its tenant, caller and trace, and each
 * run gets the whole timeout. Its log line has the outcome `SUSPENDED`. In a test, wait until `api.jobs.get(id)` shows
 * `delayed` before you act on a sleeping job.
 */
export function sleep(name: string, time: Duration | Date): Promise<void> {
  return mayBeLeftWaiting(async () => {
    const run = runThatCanWait("sleep", name);
    await run.wait(name, "sleep", checkOptions(sleepOptions, { time }, "sleep").time);
  });
}

/**
 * Frees the worker until the job gets the signal `name`, and returns its value. Returns `undefined` at the timeout.
 *
 * A signal that does not fit `schema` is passed over.
 *
 * After a signal that does not fit, the job goes on waiting, and `nuncio jobs show` says why.
 */
export function waitFor<Value = unknown>(
  name: string,
  options: { timeout: Duration | Date; schema?: z.ZodType<Value> | undefined },
): Promise<Value | undefined> {
  return mayBeLeftWaiting(async () => {
    const run = runThatCanWait("waitFor", name);
    const { timeout, schema } = checkOptions(waitOptions, options ?? {}, "waitFor");
    return (await run.wait(name, "signal", timeout, schema)) as Value | undefined; // The schema has made it.
  });
}

/**
 * Sends a job the value that its `waitFor(name)` returns.
 *
 * It is kept if it comes early. Inside a transaction, it counts only on commit. Throws `NOT_FOUND` for an unknown job,
 * and `CONFLICT` for one that has completed.
 *
 * The value is `null` unless given. It may go to a job that the same transaction has enqueued. A failed or cancelled
 * job keeps the signal for its retry. Inside a tenant, it reaches only that tenant's jobs. It checks no other
 * permission.
 */
export async function signal(jobId: string, name: string, value?: unknown): Promise<void> {
  await currentScope("signal").services.get(jobStepsKey).signals.send(jobId, name, value);
}

function currentRun(): WorkflowRun | undefined {
  const scope = activeScope();
  const call = scope?.call?.root;
  if (!scope || !call?.job) return undefined;
  const known = stepRuns.get(call);
  if (known instanceof WorkflowRun) return known;
  call.throwIfAborted();
  if (call.isFinished)
    throw new TypedError({ type: ErrorType.CANCELLED, message: "The job's run has ended." });
  const run = new WorkflowRun(scope.services.get(jobStepsKey), call, call.job.id);
  stepRuns.set(call, run);
  return run;
}

function runThatCanWait(user: string, name: string): WorkflowRun {
  checkStepName(name);
  const refuse = (problem: string): TypedError =>
    new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message: `${user}("${name}") ${problem}` });
  const [run, scope] = [currentRun(), activeScope()];
  if (!run || !scope) throw refuse("works only in a job. Enqueue the action instead of calling it.");
  if (scope.step !== undefined) throw refuse(`cannot be inside the step "${scope.step}". Move it out.`);
  if (scope.services.get(databaseKey).isInTransaction) {
    throw refuse("cannot be inside a transaction. Use step(name, fn, { transaction: true }) for the writes.");
  }
  return run;
}

/** A job may begin a wait, and await it later or never. If it is cancelled meanwhile, that must not end the process. */
function mayBeLeftWaiting<Result>(wait: () => Promise<Result>): Promise<Result> {
  const waiting = wait();
  waiting.catch(() => {});
  return waiting;
}
