import {
  type Caller,
  requireSession,
  type SessionHost,
  signIn,
  signOut,
  updateSession,
} from "../access/caller.ts";
import type { Tenant } from "../access/tenant.ts";
import { isBuiltInTransport, isNetwork } from "../access/transport.ts";
import type {
  BuiltInTransport,
  Connection,
  ConnectionType,
  Locals,
  RunningJob,
  Session,
  SessionData,
} from "../actions/connection.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";
import type { RawInput } from "../input/inputs.ts";
import type { LiveRun } from "../live/live-run.ts";
import type { Logger } from "../logger.ts";
import type { ActionDetails } from "../registry/action-details.ts";
import { Scrubber } from "../secrets/scrubber.ts";
import { activeScope } from "./scope.ts";

export interface CallHost extends SessionHost {
  /** Knows the secrets among the app's own settings. */
  readonly scrubber?: Scrubber | undefined;
  readonly logger: Logger;
}

export type Step = (call: Call) => Promise<unknown>;

/** How an action runs for one kind of caller: its middleware and `run` as one function, and its time-out in ms. */
export interface Plan {
  steps: Step;
  timeout: number;
}

export type Plans = Readonly<Record<BuiltInTransport, Plan>>;

/** How a live action runs. The two questions about middleware are answered for a network caller, who has the most. */
export interface LivePlan {
  readonly isShared: boolean;
  /** False if nothing but a change of the session could give another answer, so a result can be sent with no call. */
  readonly checksEachDelivery: boolean;
  readonly hasBeforeHooks: boolean;
  readonly withoutMiddleware: Step;
}

type Target = ActionDetails & { readonly plans: Plans; readonly live?: LivePlan | undefined };

/** A function is called only once the guards have passed. */
export type InputSource = RawInput | (() => RawInput | Promise<RawInput>);

/**
 * One call: the `Connection` that the app sees, and the state that the pipeline and the transport share.
 * Whatever a call may never need is made on first use.
 */
export class Call implements Connection {
  readonly target: Target;
  readonly caller: Caller;
  readonly input: InputSource;
  readonly type: ConnectionType;
  readonly isNetwork: boolean;
  /** The call that made this one through `api.actions.call`. */
  readonly parent: Call | undefined;
  readonly startedAt: number = performance.now();
  /** Takes each chunk of a stream, and settles when the caller is ready for the next. */
  onChunk: ((chunk: unknown) => void | Promise<void>) | undefined;
  stage: "identify" | "guards" | "inputs" | "run" = "guards";
  /** The inputs as read, and then as validated. */
  given: unknown;
  params: unknown;
  /** The innermost work, which may continue after the call has been answered as timed out or cancelled. */
  work: Promise<unknown> | undefined;
  /**
   * Whether its work continues after a time-out or a cancel, with its queries and the calls that it makes, so that
   * middleware still gets the result. The caller never does.
   */
  wantsLateResult = false;
  /** Its outcome is decided. Work that it began, such as a response's body, may still be running. */
  isFinished = false;
  /** Set where a stream's chunks are collected into one result, so that none is sent while it runs. */
  declare collectsChunks: boolean | undefined;
  /** The tenant that its middleware entered, for those who see the call from outside: the log, a subscription. */
  declare tenant: Tenant | undefined;
  /** Secrets that its own schema may not mark: those that a job's enqueuer knew, and those that inner calls returned. */
  declare passedSecrets: readonly string[] | undefined;
  /** On a root call: it has had secrets whose text it does not keep, such as an encrypted column's. */
  declare hasHandledSecrets: boolean | undefined;
  declare live: LiveRun | undefined;
  /** It has ended with no result, and its job will go on later. Its work never settles. */
  declare isSuspended: boolean | undefined;

  readonly #host: CallHost;
  #requestId: string | undefined;
  #log: { logger: Logger; tenant: string | undefined } | undefined;
  #locals: Locals | undefined;
  #controller: AbortController | undefined;
  #abortReason: TypedError | undefined;
  #onAbort: ((reason: TypedError) => void) | undefined;
  #onSuspend: ((value: undefined) => void) | undefined;
  /** The local calls that it is waiting for. */
  #children: Set<Call> | undefined;
  #stopWatchingCaller: (() => void) | undefined;
  #isAnswered = false;
  #scrubber: { params: unknown; given: unknown; scrubber: Scrubber | undefined } | undefined;

  constructor(host: CallHost, target: Target, caller: Caller, input: InputSource, parent?: Call) {
    this.#host = host;
    this.target = target;
    this.caller = caller;
    this.input = input;
    this.parent = parent;
    // The type lists a plugin's transport only where the plugin declares it in `PluginTransports`.
    this.type = parent ? "local" : (caller.type as ConnectionType);
    this.isNetwork = isNetwork(this.type, caller.network);
  }

  /** A plugin's transport runs an action as HTTP does, or as the command line does if it is not on the network. */
  get plan(): Plan {
    const { type, target } = this;
    const plan = isBuiltInTransport(type)
      ? target.plans[type]
      : target.plans[this.isNetwork ? "http" : "cli"];
    return this.live?.isShared && target.live ? { ...plan, steps: target.live.withoutMiddleware } : plan;
  }

  /** The call that its transport made. */
  get root(): Call {
    return this.parent?.root ?? this;
  }

  get action(): string {
    return this.target.name;
  }

  get requestId(): string {
    this.#requestId ??= this.parent?.requestId ?? this.caller.requestId ?? crypto.randomUUID();
    return this.#requestId;
  }

  get log(): Logger {
    // Middleware may log before the tenant is entered.
    const tenant = (this.tenant ?? activeScope()?.tenant)?.name;
    if (!this.#log || this.#log.tenant !== tenant) {
      const fields = { action: this.action, tenant, requestId: this.requestId, jobId: this.job?.id };
      this.#log = { logger: this.#host.logger.child(fields), tenant };
    }
    return this.#log.logger;
  }

  get locals(): Locals {
    if (this.live?.isShared) throw this.#sharedRunError("connection.locals");
    if (this.live && this.stage === "run") this.live.usesLocals = true;
    this.#locals ??= {} as Locals; // Middleware fills in what the app has declared.
    return this.#locals;
  }

  get ip(): string | undefined {
    return this.caller.ip;
  }

  get request(): Request | undefined {
    return this.caller.request;
  }

  get rawBody(): Uint8Array | undefined {
    return this.caller.rawBody;
  }

  get responseHeaders(): Headers | undefined {
    return this.caller.responseHeaders;
  }

  get job(): RunningJob | undefined {
    return this.caller.job;
  }

  get session(): Session | undefined {
    const { session } = this.caller;
    if (!session && this.root.live?.isShared) throw this.#sharedRunError("the session");
    return session && this.target.requiredScopes?.allows(session) === false ? undefined : session;
  }

  requireSession(): Session {
    const { requiredScopes } = this.target;
    // `session` is read first, since that is what refuses a shared run.
    if (!this.session && this.caller.session && requiredScopes) throw requiredScopes.toError();
    return requireSession(this.caller);
  }

  #sharedRunError(what: string): TypedError {
    const message =
      `The live action "${this.root.action}" is shared by its subscribers, so its run may not read ${what}. ` +
      "If its result depends on the caller, set `live = true`.";
    return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
  }

  signIn(data: SessionData): Promise<void> {
    return signIn(this.caller, this.#host, data);
  }

  async updateSession(fields: Partial<SessionData>): Promise<void> {
    this.requireSession();
    return updateSession(this.caller, this.#host, fields);
  }

  signOut(): Promise<void> {
    return signOut(this.caller, this.#host);
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#abortReason) this.#controller.abort(this.#abortReason);
      else this.#watchCaller();
    }
    return this.#controller.signal;
  }

  /** Only the outermost call listens to the caller. It passes an abort down to the calls that it made. */
  #watchCaller(): void {
    if (this.parent) this.parent.#watchCaller();
    if (this.parent || this.#stopWatchingCaller || this.#isAnswered) return;
    const source = this.caller.signal;
    const abort = (): void =>
      this.abort(source?.reason instanceof TypedError ? source.reason : callerDisconnected());
    this.#stopWatchingCaller = () => source?.removeEventListener("abort", abort);
    if (source?.aborted) abort();
    else source?.addEventListener("abort", abort, { once: true });
  }

  /** Ends the call, and the calls that it made, with this error at once, whether or not their work listens. */
  abort(reason: TypedError): void {
    if (this.#abortReason || this.isSuspended) return;
    this.#abortReason = reason;
    this.#onAbort?.(reason);
    this.#controller?.abort(reason);
    if (!this.wantsLateResult) for (const child of this.#children ?? []) child.abort(reason);
  }

  /** Ends the call, and the calls that it made, in a way that their work cannot see. */
  suspend(): void {
    if (this.#abortReason) return;
    this.isSuspended = true;
    this.#onSuspend?.(undefined);
    for (const child of this.#children ?? []) child.suspend();
  }

  /** Unlike `signal`, reading this does not start to watch the caller. */
  get isAborted(): boolean {
    return this.#abortReason !== undefined;
  }

  throwIfAborted(): void {
    if (this.#abortReason) throw this.#abortReason;
  }

  unlessAborted<Value>(work: Promise<Value>): Promise<Value | undefined> {
    return new Promise((resolve, reject) => {
      this.#onSuspend = resolve;
      this.#onAbort = reject;
      if (this.#abortReason) reject(this.#abortReason);
      work.then(resolve, reject);
    });
  }

  /** From here until `finish`, an abort of its parent ends it too. */
  start(): void {
    const { parent } = this;
    if (parent) {
      parent.#children ??= new Set();
      parent.#children.add(this);
      if (parent.#abortReason && !parent.wantsLateResult) this.abort(parent.#abortReason);
    }
    this.throwIfAborted();
  }

  /** A socket or a parent call may outlive this one by days, and must not keep it in memory. */
  finish(): void {
    this.isFinished = true;
    if (this.parent) this.parent.#children?.delete(this);
    // A request's signal is its own, and the body of a `Response` may still be following it.
    if (this.caller.type === "http") return;
    this.#isAnswered = true;
    this.#stopWatchingCaller?.();
  }

  /** Treats these texts as secrets from now on, here and in the calls that led to this one. */
  addSecrets(secrets: string[]): void {
    this.passedSecrets = [...new Set([...(this.passedSecrets ?? []), ...secrets])];
    this.#scrubber = undefined;
    this.parent?.addSecrets(secrets);
  }

  /** Knows the app's secrets, and the secret inputs of this call and of those that led to it. Undefined if there are none. */
  get scrubber(): Scrubber | undefined {
    if (!this.target.inputs.hasSecrets && !this.passedSecrets)
      return this.parent?.scrubber ?? this.#host.scrubber;
    const { given, params } = this;
    if (!this.#scrubber || this.#scrubber.given !== given || this.#scrubber.params !== params) {
      const secrets = new Set(this.#host.scrubber?.secrets);
      for (let call: Call | undefined = this; call; call = call.parent) {
        for (const secret of call.target.inputs.secretsIn([call.given, call.params])) secrets.add(secret);
        for (const secret of call.passedSecrets ?? []) secrets.add(secret);
      }
      this.#scrubber = { given, params, scrubber: secrets.size > 0 ? new Scrubber(secrets) : undefined };
    }
    return this.#scrubber.scrubber;
  }

  /** Whether this JSON of its result may hold a secret. A doubt counts as yes. */
  mayHoldSecret(json: string): boolean {
    if (this.target.outputs?.redact || this.hasHandledSecrets) return true;
    const { token } = this.caller;
    return (token !== undefined && json.includes(token)) || this.scrubber?.mayBeIn(json) === true;
  }

  /** Keeps the token and the inputs out of a log line or a result that holds the connection. */
  toJSON(): object {
    return { type: this.type, action: this.action, requestId: this.requestId };
  }
}

export function callerDisconnected(): TypedError {
  return new TypedError({ type: ErrorType.CANCELLED, message: "The caller went away." });
}
