import { DelayedError, type IQueueBackend, type Job, UnrecoverableError } from "bullmq";
import { ErrorType, errorBody, LinkedList, messageOf, TypedError, toJson } from "../../../core/index.ts";
import type { FanOutOutcome, FanOuts } from "../enqueue/fan-outs.ts";
import type { JobHost } from "../host.ts";
import type { Payload } from "../payloads/payload.ts";
import { withDeadline } from "../queues/deadline.ts";
import type { Queues } from "../queues/queues.ts";
import { parseFanOutJobId } from "../records/job-id.ts";
import { CANCELLED } from "../records/job-info.ts";
import type { Signals } from "../steps/signals.ts";
import { Attempt, type AttemptResult } from "./attempt.ts";

const RECORD_RETRY_MS = 1000;
const MIN_POSTPONE_MS = 5000;
const MAX_POSTPONE_MS = 5 * 60_000;

/** A failure that BullMQ retries after `delay`, if the job has attempts left. */
export class RetryableError extends Error {
  readonly delay: number;

  constructor(failure: string, delay: number) {
    super(failure);
    this.delay = delay;
  }
}

/** Runs the jobs that BullMQ's workers take, and reports each result in the form that BullMQ expects. */
export class JobProcessor {
  readonly #host: JobHost;
  readonly #queues: Queues;
  readonly #fanOuts: FanOuts;
  readonly #signals: Signals;
  readonly #running = new LinkedList<{ attempt: Attempt; queue: string; id: string }>();
  #isStopping = false;

  constructor(host: JobHost, queues: Queues, fanOuts: FanOuts, signals: Signals) {
    this.#signals = signals;
    this.#fanOuts = fanOuts;
    this.#host = host;
    this.#queues = queues;
  }

  async process(job: Job<Payload>, backend: IQueueBackend): Promise<string | undefined> {
    const id = String(job.id);
    if (this.#isStopping) return this.#requeue(job, backend, 0);
    this.#queues.store.countChanges?.(1);
    const { atRest, settings } = this.#host;
    let attempt: Attempt;
    try {
      attempt = new Attempt(this.#host, {
        id,
        action: job.name,
        payload: job.data,
        attempt: job.attemptsMade + 1,
        saveProgress: (json) => withDeadline(job.updateProgress(atRest.encode(json))),
        isHeld: async () =>
          (await withDeadline(backend.extendLock(id, String(job.token), settings.lease))) > 0,
      });
    } catch (error) {
      return this.#postpone(job, backend, messageOf(error));
    }
    const link = this.#running.add({ attempt, queue: job.queueName, id });
    const attemptResult = await this.#host
      .runAttempt(() => attempt.run())
      .finally(() => this.#running.remove(link));
    // Before the queue is updated, so that a crash in between repeats the job and loses no count.
    const outcome = parseFanOutJobId(id) && outcomeOf(job, attemptResult);
    if (outcome && !(await this.#record(id, outcome))) return this.#requeue(job, backend, 0);
    if (attemptResult.is === "completed") return attemptResult.result && atRest.encode(attemptResult.result);
    if (attemptResult.is === "interrupted") return this.#requeue(job, backend, 0);
    if (attemptResult.is === "postponed") return this.#postpone(job, backend, attemptResult.reason);
    if (attemptResult.is === "suspended") {
      const { until, awaitsSignal } = attemptResult;
      // A signal that came while the job was still active could not wake it.
      return this.#requeue(job, backend, Math.max(0, Math.ceil(until - Date.now()))).finally(
        () => awaitsSignal && this.#signals.wake(id),
      );
    }
    const { retryIn } = attemptResult;
    // The stores compare with this exact text, so it is never encrypted.
    const failure = attemptResult.failure === CANCELLED ? CANCELLED : atRest.encode(attemptResult.failure);
    throw retryIn === undefined ? new UnrecoverableError(failure) : new RetryableError(failure, retryIn);
  }

  /** Counts a job that BullMQ failed without running it, such as one that has stalled too often. */
  recordSkippedJob({ id, deferredFailure }: Job<Payload>): void {
    if (deferredFailure)
      void this.#record(String(id), deferredFailure === CANCELLED ? "cancelled" : "failed");
  }

  /** Retries during an outage. Returns false if the process stops first. */
  async #record(jobId: string, outcome: FanOutOutcome): Promise<boolean> {
    for (let tries = 0; ; tries++) {
      try {
        await this.#fanOuts.record(jobId, outcome);
        return true;
      } catch (err) {
        if (tries === 0)
          this.#host.logger.warn(
            { err, jobId },
            "A fan-out's count could not be updated, and will be retried",
          );
        if (this.#isStopping) return false;
        await Bun.sleep(RECORD_RETRY_MS);
      }
    }
  }

  /** Aborts the running jobs that any process has cancelled. */
  async abortCancelledJobs(): Promise<void> {
    if (this.#running.size === 0) return;
    const running = this.#running.toArray();
    const cancelled = new Set(await this.#queues.store.findCancelled(running));
    for (const { attempt, id } of running) if (cancelled.has(id)) attempt.cancel();
  }

  interruptAll(): void {
    this.#isStopping = true;
    for (const { attempt } of this.#running.toArray()) attempt.interrupt();
  }

  /** Keeps a job for a worker that can run it, as during a deploy. The longer that takes, the longer the delay. */
  async #postpone(job: Job<Payload>, backend: IQueueBackend, reason: string): Promise<never> {
    if (await this.#isScheduleRemoved(job)) throw new UnrecoverableError(CANCELLED);
    const tenthOfAge = Math.round((Date.now() - job.timestamp) / 10);
    const delay = Math.min(Math.max(tenthOfAge, MIN_POSTPONE_MS), MAX_POSTPONE_MS);
    this.#host.logger.warn({ action: job.name, jobId: job.id, reason, delay }, "A job is kept for later");
    const error = new TypedError({
      type: ErrorType.UNAVAILABLE,
      message: `The job is kept for later. ${reason}`,
    });
    return this.#requeue(job, backend, delay, toJson(errorBody(error, job.id)));
  }

  async #isScheduleRemoved({ repeatJobKey, queueName }: Job<Payload>): Promise<boolean> {
    if (!repeatJobKey) return false;
    const schedule = this.#queues.named(queueName).getJobScheduler(repeatJobKey);
    return schedule.then(
      (found) => !found,
      () => false,
    );
  }

  /** Does not count as an attempt. */
  async #requeue(
    job: Job<Payload>,
    backend: IQueueBackend,
    delay: number,
    failedReason?: string,
  ): Promise<never> {
    const options = { skipAttempt: true, ...(failedReason && { fieldsToUpdate: { failedReason } }) };
    await withDeadline(backend.moveToDelayed(String(job.id), Date.now(), delay, job.token, options)).catch(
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
function outcomeOf(
  { attemptsMade, opts }: Job<Payload>,
  attemptResult: AttemptResult,
): FanOutOutcome | undefined {
  if (attemptResult.is !== "failed") return attemptResult.is === "completed" ? "completed" : undefined;
  if (attemptResult.failure === CANCELLED) return "cancelled";
  return attemptResult.retryIn === undefined || attemptsMade + 1 >= (opts.attempts ?? 1)
    ? "failed"
    : undefined;
}
