import { type Call, ErrorType, TypedError, toTypedError } from "../core/index.ts";
import {
  type JobSteps,
  type Lease,
  lockChecks,
  openValue,
  type Signal,
  type StepRecord,
  sealValue,
} from "../transports/jobs/index.ts";

const RETRY_MS = 500;

/**
 * The stored steps of the job that one call runs. A problem of the store is no failure of a step, and must not send
 * the job down its `catch`: an outage is waited out, and anything else aborts the call.
 */
export class Journal {
  readonly #steps: JobSteps;
  readonly #call: Call;
  readonly #lease: Lease;
  readonly #records: Map<string, StepRecord>;
  /** The steps whose failure the job has outlived. */
  readonly #caught: Set<string>;
  /** Those that have failed in this run. They are outlived only once it is suspended. */
  readonly #failed = new Set<string>();

  private constructor(steps: JobSteps, call: Call, lease: Lease, records: StepRecord[], caught: string[]) {
    this.#steps = steps;
    this.#call = call;
    this.#lease = lease;
    this.#records = new Map(records.map((record) => [record.name, record]));
    this.#caught = new Set(caught);
  }

  static open(steps: JobSteps, call: Call, jobId: string): Promise<Journal> {
    return withRetry(call, async () => {
      const { lease, caught, isSuspended } = await steps.records.takeLease(jobId);
      // A worker that was frozen may come here after it has lost the job. If it loses it later, it loses the lease too.
      const [isHeld, records] = await Promise.all([
        lockChecks.get(call)?.(),
        steps.records.latest(jobId, true),
      ]);
      if (!isHeld) throw giveUp(call);
      if (isSuspended) await steps.records.resume(lease);
      return new Journal(steps, call, lease, records, caught);
    });
  }

  /** As they were when this run began. */
  get records(): ReadonlyMap<string, StepRecord> {
    return this.#records;
  }

  /** Whether the step is not run again. */
  isSettled({ name, state }: StepRecord): boolean {
    return state === "completed" || state === "timedOut" || (state === "failed" && this.#caught.has(name));
  }

  noteFailure(name: string): void {
    this.#failed.add(name);
  }

  seal(value: unknown, label: string): { sealed: string; copy: unknown } {
    return sealValue(this.#steps.host.cipher, this.#call, value, label);
  }

  /** An error's message for `jobs show`, which tells as much as it does of a job's own error. */
  sealProblem(thrown: unknown): string {
    const { message } = toTypedError(thrown);
    return this.#steps.host.cipher.seal(this.#call.scrubber?.text(message) ?? message);
  }

  open(sealed: string | null | undefined): unknown {
    try {
      return sealed ? openValue(this.#steps.host.cipher, this.#call, sealed) : undefined;
    } catch (cause) {
      const message =
        "The job's steps cannot be decrypted. Add the old APP_SECRET after a comma, and retry the job.";
      throw abort(this.#call, new TypedError({ type: ErrorType.INTERNAL, message, cause }));
    }
  }

  /** Adds the record apart from any transaction. */
  async add(record: StepRecord): Promise<void> {
    if (!(await withRetry(this.#call, () => this.#steps.records.add(this.#lease, record))))
      throw giveUp(this.#call);
  }

  /** The record commits with the current transaction. */
  async addInTransaction(record: StepRecord): Promise<void> {
    if (!(await this.#steps.records.add(this.#lease, record, true))) throw giveUp(this.#call);
  }

  /** For a record that is only there to be shown. */
  addIfPossible(record: StepRecord): void {
    this.#steps.records.add(this.#lease, record).catch(() => {});
  }

  signals(names: string[]): Promise<Signal[]> {
    return withRetry(this.#call, () => this.#steps.signals.sentTo(this.#lease.jobId, names));
  }

  /** From here on, the steps that have failed so far fail the same way at each resumption. */
  async suspend(waitingFor: string[], until: number): Promise<void> {
    const suspend = (): Promise<boolean> =>
      this.#steps.records.suspend(this.#lease, waitingFor, [...this.#caught.union(this.#failed)], until);
    if (!(await withRetry(this.#call, suspend))) throw giveUp(this.#call);
  }

  /** The step that failed at this place runs again at the next attempt. */
  async runAgain(place: number): Promise<void> {
    const failed = this.#records.values().find((record) => record.place === place);
    if (failed) await this.#steps.records.forgetCaught(this.#lease, failed.name);
  }
}

async function withRetry<Result>(call: Call, work: () => Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await work();
    } catch (thrown) {
      const error = toTypedError(thrown);
      if (error.type !== ErrorType.UNAVAILABLE || call.isAborted) throw abort(call, error);
      await Bun.sleep(RETRY_MS);
    }
  }
}

/** The job goes back to the queue, if it is still this worker's, and uses no attempt. */
export function giveUp(call: Call): TypedError {
  const message = "The job's steps have changed in the store, as when another worker has taken the job.";
  return abort(call, new TypedError({ type: ErrorType.UNAVAILABLE, message }));
}

function abort(call: Call, reason: TypedError): TypedError {
  call.abort(reason);
  return call.signal.reason ?? reason;
}
