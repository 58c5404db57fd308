import {
  assumedSession,
  type Call,
  ErrorType,
  errorBody,
  inScope,
  type PreparedAction,
  type RunningJob,
  TypedError,
  toJson,
  toTypedError,
  withTimeout,
} from "../../../core/index.ts";
import { PendingMigrationsError } from "../../../stores/db/index.ts";
import type { JobContext, JobHost } from "../host.ts";
import { type Contents, type Payload, readPayload } from "../payloads/payload.ts";
import { resultEncoder, scrubbedJson } from "../payloads/result.ts";
import { CANCELLED, CANCELLED_MESSAGE } from "../records/job-info.ts";
import { lockChecks, type Suspension, stepRuns } from "../steps/step-runs.ts";
import { retryDelay } from "./retries.ts";
import { TENANT_CONTEXT, tenantContext } from "./tenant-context.ts";

/** How long a stopping process waits for aborted work to finish before it requeues the job. */
const ABORT_GRACE_MS = 500;

/** A job that a worker has taken. */
export interface ActiveJob {
  id: string;
  action: string;
  payload: Payload;
  attempt: number;
  saveProgress(json: string): Promise<void>;
  /** False once its lease has ended. */
  isHeld(): Promise<boolean>;
}

export type AttemptResult =
  | { is: "completed"; result: string | undefined }
  | { is: "failed"; failure: string; retryIn: number | undefined }
  /** The process is stopping. The attempt does not count. */
  | { is: "interrupted" }
  /** Its tenant has pending migrations, so nothing has run. The attempt does not count. */
  | { is: "postponed"; reason: string }
  /** It sleeps, or waits for a signal. The attempt does not count. */
  | ({ is: "suspended" } & Suspension);

const WAS_CANCELLED: AttemptResult = { is: "failed", failure: CANCELLED, retryIn: undefined };

/** One run of a job through the pipeline. */
export class Attempt {
  readonly #host: JobHost;
  readonly #job: ActiveJob;
  readonly #call: Call;
  readonly #contexts: [Pick<JobContext, "restore">, unknown][];
  readonly #interrupted = Promise.withResolvers<void>();
  #isCancelled = false;
  #postponeReason: string | undefined;

  /** Throws if this process cannot run the job. Another process, or a later version, may be able to. */
  constructor(host: JobHost, job: ActiveJob) {
    const action = host.registry.get(job.action);
    if (!action) throw new Error(`This worker has no action named "${job.action}".`);
    const contents = readPayload(job.payload, host.cipher);
    this.#host = host;
    this.#job = job;
    this.#call = this.#open(action, contents);
    const optional = Object.entries(contents.optional ?? {}).filter(([plugin]) => host.contexts.has(plugin));
    this.#contexts = [...Object.entries(contents.contexts ?? {}), ...optional].map(([plugin, value]) => {
      const context = plugin === TENANT_CONTEXT ? tenantContext : host.contexts.get(plugin);
      // Without it, the job might run as the wrong tenant.
      if (!context) throw new Error(`It needs the plugin "${plugin}", which this worker does not have.`);
      return [context, value];
    });
  }

  #open(action: PreparedAction, { params, secrets, as }: Contents): Call {
    const { id, attempt, saveProgress, isHeld } = this.#job;
    const job: RunningJob = {
      id,
      attempt,
      // A job must not fail, nor an unawaited call end the process, because its progress was not recorded.
      progress: (value) =>
        Promise.try(() => saveProgress(scrubbedJson(call, value))).catch((err) =>
          call.log.warn({ err }, "The job's progress could not be recorded"),
        ),
    };
    const caller = { type: "task", session: assumedSession(as), job } as const;
    const call = this.#host.pipeline.open(action, caller, { json: params });
    call.passedSecrets = secrets;
    lockChecks.set(call, isHeld);
    return call;
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#call.abort(new TypedError({ type: ErrorType.CANCELLED, message: CANCELLED_MESSAGE }));
  }

  /** Ends the attempt soon, even if its work continues. */
  interrupt(): void {
    this.#call.abort(new TypedError({ type: ErrorType.UNAVAILABLE, message: "The worker is stopping." }));
    this.#interrupted.resolve();
  }

  async run(): Promise<AttemptResult> {
    const call = this.#call;
    try {
      const result = await inScope({ services: this.#host.services }, () => this.#dispatchInContexts());
      const reason = this.#postponeReason;
      if (reason !== undefined) return this.#isCancelled ? WAS_CANCELLED : { is: "postponed", reason };
      const steps = stepRuns.get(call);
      void steps?.end();
      if (!call.isSuspended || !steps?.suspension) return { is: "completed", result };
      return this.#isCancelled ? WAS_CANCELLED : { is: "suspended", ...steps.suspension };
    } catch (thrown) {
      // A call is aborted with this type only if the process is stopping, or another worker has taken the job.
      const isInterrupted = call.signal.reason?.type === ErrorType.UNAVAILABLE;
      if (isInterrupted) this.#interrupted.resolve();
      await this.#waitForWork(stepRuns.get(call)?.end(thrown));
      if (this.#isCancelled) return WAS_CANCELLED;
      if (isInterrupted) return { is: "interrupted" };
      const error = toTypedError(thrown);
      const retryIn = retryDelay(error, this.#job.attempt, call.target, this.#host.settings);
      return { is: "failed", failure: toJson(errorBody(error, call.requestId)), retryIn };
    }
  }

  /** An aborted `run` may continue, as may a parallel step. Until they end, the job must not go to another worker. */
  async #waitForWork(steps: Promise<void> | undefined): Promise<void> {
    const settled = Promise.allSettled([this.#call.work, steps]);
    await Promise.race([settled, this.#interrupted.promise]);
    await withTimeout(Math.min(ABORT_GRACE_MS, this.#host.shutdown), settled);
  }

  async #dispatchInContexts(): Promise<string | undefined> {
    const { pipeline } = this.#host;
    const call = this.#call;
    let dispatched: Promise<string | undefined> | undefined;
    let reported: TypedError | undefined;
    const dispatch = (): Promise<unknown> => {
      dispatched ??= pipeline.dispatch(call, resultEncoder(call)).then((outcome) => {
        reported = outcome.error;
        if (outcome.error) throw outcome.error;
        return outcome.value;
      });
      return dispatched;
    };
    const wrapped = this.#contexts.reduceRight<() => Promise<unknown>>(
      (next, [context, value]) =>
        () =>
          context.restore(value, next),
      dispatch,
    );
    try {
      await wrapped();
      if (!dispatched) throw new Error("A plugin's context.restore did not call next().");
      return await dispatched;
    } catch (thrown) {
      if (thrown === reported) throw thrown;
      if (!dispatched && thrown instanceof PendingMigrationsError) {
        this.#postponeReason = thrown.message;
        return undefined;
      }
      const error = toTypedError(thrown);
      const scrubbed = call.scrubber?.error(error) ?? error;
      pipeline.refuse(call, scrubbed);
      throw scrubbed;
    }
  }
}
