import { DelayedError, type IQueueBackend, type Job, UnrecoverableError } from "bullmq";
import { ErrorType, errorBody, messageOf, TypedError, toJson } from "../../../core/index.ts";
import type { FanOuts, Outcome } from "../enqueue/fan-outs.ts";
import type { JobHost } from "../host.ts";
import type { Payload } from "../payloads/payload.ts";
import { promptly } from "../queues/deadline.ts";
import type { Queues } from "../queues/queues.ts";
import { memberOf } from "../records/job-id.ts";
import { CANCELLED } from "../records/job-info.ts";
import { Attempt, type Verdict } from "./attempt.ts";

const RECORD_RETRY = 1000;
const SHORTEST_POSTPONEMENT = 5000;
const LONGEST_POSTPONEMENT = 5 * 60_000;

/** A failure that BullMQ retries after `delay`, if the job has attempts left. */
export class PassingFailure extends Error {
  readonly delay: number;

  constructor(failure: string, delay: number) {
    super(failure);
    this.delay = delay;
  }
}

/** Runs the jobs that BullMQ's workers take, and tells BullMQ in its own terms how each went. */
export class Runner {
  readonly #host: JobHost;
  readonly #queues: Queues;
  readonly #fanOuts: FanOuts;
  readonly #running = new Map<Attempt, { queue: string; id: string }>();
  #isStopping = false;

  constructor(host: JobHost, queues: Queues, fanOuts: FanOuts) {
    this.#fanOuts = fanOuts;
    this.#host = host;
    this.#queues = queues;
  }

  async process(job: Job<Payload>, backend: IQueueBackend): Promise<string | undefined> {
    const id = String(job.id);
    if (this.#isStopping) return this.#putBack(job, backend, 0);
    const { atRest } = this.#host;
    let attempt: Attempt;
    try {
      attempt = new Attempt(this.#host, {
        id,
        action: job.name,
        payload: job.data,
        attempt: job.attemptsMade + 1,
        saveProgress: (json) => promptly(job.updateProgress(atRest.encode(json))),
      });
    } catch (obstacle) {
      return this.#postpone(job, backend, messageOf(obstacle));
    }
    this.#running.set(attempt, { queue: job.queueName, id });
    const verdict = await attempt.run().finally(() => this.#running.delete(attempt));
    // Before the queue hears of it, so that a crash in between repeats the job and loses no count.
    const outcome = memberOf(id) && outcomeOf(job, verdict);
    if (outcome && !(await this.#record(id, outcome))) return this.#putBack(job, backend, 0);
    if (verdict.is === "completed") return verdict.result && atRest.encode(verdict.result);
    if (verdict.is === "interrupted") return this.#putBack(job, backend, 0);
    const { retryIn } = verdict;
    // The stores look for this one word.
    const failure = verdict.failure === CANCELLED ? CANCELLED : atRest.encode(verdict.failure);
    throw retryIn === undefined ? new UnrecoverableError(failure) : new PassingFailure(failure, retryIn);
  }

  /** Counts a job that BullMQ failed without running it, as one that has lost too many workers. */
  noteUnrun({ id, deferredFailure }: Job<Payload>): void {
    if (deferredFailure)
      void this.#record(String(id), deferredFailure === CANCELLED ? "cancelled" : "failed");
  }

  /** Waits out an outage. False if the process stops first. */
  async #record(jobId: string, outcome: Outcome): Promise<boolean> {
    for (let tries = 0; ; tries++) {
      try {
        await this.#fanOuts.record(jobId, outcome);
        return true;
      } catch (err) {
        if (tries === 0) this.#host.logger.warn({ err, jobId }, "A fan-out's count is held up");
        if (this.#isStopping) return false;
        await Bun.sleep(RECORD_RETRY);
      }
    }
  }

  /** Aborts the running jobs that any process has cancelled. */
  async heedCancels(): Promise<void> {
    if (this.#running.size === 0) return;
    const running = [...this.#running];
    const cancelled = new Set(await this.#queues.store.cancelledOf(running.map(([, job]) => job)));
    for (const [attempt, { id }] of running) if (cancelled.has(id)) attempt.cancel();
  }

  interruptAll(): void {
    this.#isStopping = true;
    for (const attempt of this.#running.keys()) attempt.interrupt();
  }

  /** Keeps a job for a worker that can run it, as during a deploy. The longer that takes, the less it asks. */
  async #postpone(job: Job<Payload>, backend: IQueueBackend, reason: string): Promise<never> {
    if (await this.#hasLostItsSchedule(job)) throw new UnrecoverableError(CANCELLED);
    const tenthOfAge = Math.round((Date.now() - job.timestamp) / 10);
    const delay = Math.min(Math.max(tenthOfAge, SHORTEST_POSTPONEMENT), LONGEST_POSTPONEMENT);
    this.#host.logger.warn({ action: job.name, jobId: job.id, reason, delay }, "A job is kept for later");
    const error = new TypedError({
      type: ErrorType.UNAVAILABLE,
      message: `The job is kept for later. ${reason}`,
    });
    return this.#putBack(job, backend, delay, toJson(errorBody(error, job.id)));
  }

  async #hasLostItsSchedule({ repeatJobKey, queueName }: Job<Payload>): Promise<boolean> {
    if (!repeatJobKey) return false;
    const schedule = this.#queues.named(queueName).getJobScheduler(repeatJobKey);
    return schedule.then(
      (found) => !found,
      () => false,
    );
  }

  /** Uses up no attempt. */
  async #putBack(
    job: Job<Payload>,
    backend: IQueueBackend,
    delay: number,
    failedReason?: string,
  ): Promise<never> {
    const options = { skipAttempt: true, ...(failedReason && { fieldsToUpdate: { failedReason } }) };
    await promptly(backend.moveToDelayed(String(job.id), Date.now(), delay, job.token, options)).catch(
      (err) =>
        this.#host.logger.warn(
          { err, jobId: job.id },
          "A job was not put back; it returns when its lease ends",
        ),
    );
    throw new DelayedError();
  }
}

/** Undefined if the job will run again. */
function outcomeOf({ attemptsMade, opts }: Job<Payload>, verdict: Verdict): Outcome | undefined {
  if (verdict.is !== "failed") return verdict.is === "completed" ? "completed" : undefined;
  if (verdict.failure === CANCELLED) return "cancelled";
  return verdict.retryIn === undefined || attemptsMade + 1 >= (opts.attempts ?? 1) ? "failed" : undefined;
}
