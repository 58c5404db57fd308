import { type Caller, isAssumed } from "../access/caller.ts";
import { StreamSessions } from "../access/stream-sessions.ts";
import type { Connection, Session } from "../actions/connection.ts";
import { unwrapIfFulfilled } from "../async/promises.ts";
import type { TypedError } from "../errors/errors.ts";
import { toTypedError, withoutSecrets } from "../errors/normalize-error.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import { Call, type CallHost, type InputSource, type Step } from "./call.ts";
import { type CallObserver, logCall } from "./call-log.ts";
import { InFlight } from "./in-flight.ts";
import { activeScope, inScope, type Scope } from "./scope.ts";
import type { Services } from "./services.ts";

export type Outcome<Value> = { value: Value; error?: undefined } | { error: TypedError };

/** Puts a result in the transport's form. It may fail the call like any step. */
type Encoder<Value> = (result: unknown, call: Call) => Value;

/** Undefined leaves it to the next hook. An error refuses the call, unless another hook knows the credentials. */
export type IdentifyResult = Session | TypedError | undefined;

/** Turns a network caller's credentials into a session. A throw refuses the call at once. */
export type IdentifyHook = (
  headers: Headers,
  connection: Connection,
  request: { isCrossSite: boolean },
) => IdentifyResult | Promise<IdentifyResult>;

/** Runs `work` once, at once, inside the async context that the plugins create for the call. */
export type CallWrapper = <Result>(call: Call, work: () => Result) => Result;

export interface PipelineHost extends CallHost {
  readonly services: Services;
  readonly identifyHooks: IdentifyHook[];
  /** The headers that those hooks read credentials from. */
  readonly credentialHeaders?: readonly string[];
  readonly observers: CallObserver[];
  readonly enter?: CallWrapper | undefined;
}

/**
 * The one way to run an action. A transport opens a call, dispatches it and sends the outcome.
 * A function that holds a closure allocates on each entry, so the rare branches of a call's path are functions apart.
 */
export class Pipeline {
  readonly inFlight: InFlight = new InFlight();
  /** How many calls have begun, apart from the re-runs of live actions, which give way to them. */
  ordinaryCalls = 0;
  readonly #host: PipelineHost;
  readonly #streams: StreamSessions;

  constructor(host: PipelineHost) {
    this.#host = host;
    this.#streams = new StreamSessions(host, (call) => this.#identifyAgain(call));
  }

  open(action: PreparedAction, caller: Caller, input: InputSource, parent?: Call): Call {
    return new Call(this.#host, action, caller, input, parent);
  }

  /** Never rejects. */
  dispatch<Value>(call: Call, encode: Encoder<Value>): Promise<Outcome<Value>> {
    return Promise.resolve(this.run(call, encode));
  }

  /** Like `dispatch`, but a call that never waits gives its outcome at once. */
  run<Value>(call: Call, encode: Encoder<Value>): Outcome<Value> | Promise<Outcome<Value>> {
    const { services, enter } = this.#host;
    const outer = call.isNetwork ? undefined : activeScope();
    let scope: Scope = { services, call };
    // Only a local call belongs to whatever is running around it. A job or a command takes just the tenant.
    if (outer?.services === services) {
      scope = call.type === "local" ? { ...outer, call } : { services, call, tenant: outer.tenant };
    }
    const serve = (): Outcome<Value> | Promise<Outcome<Value>> => this.#serve(call, encode);
    return enter ? inScope(scope, () => enter(call, serve)) : inScope(scope, serve);
  }

  /** Logs a call that its transport rejected, such as one with too large a body. */
  refuse(call: Call, error: TypedError): void {
    const { services, logger, observers, enter } = this.#host;
    const log = (): void => logCall(call, error, logger, observers);
    inScope({ services, call }, () => (enter ? enter(call, log) : log()));
  }

  #serve<Value>(call: Call, encode: Encoder<Value>): Outcome<Value> | Promise<Outcome<Value>> {
    const { steps, timeout } = call.plan;
    if (!call.parent && !call.live?.isRepeat) this.ordinaryCalls++;
    let outcome: Outcome<Value>;
    try {
      call.start();
      const work = this.#hasCredentials(call.caller) ? this.#identifyAndRun(call, steps) : steps(call);
      const result = unwrapIfFulfilled(work);
      if (result === work) return this.#waitFor(work, call, timeout, encode);
      call.throwIfAborted();
      outcome = { value: encode(result, call) };
    } catch (thrown) {
      outcome = failure(thrown, call);
    }
    return this.#finish(call, outcome);
  }

  async #waitFor<Value>(
    work: Promise<unknown>,
    call: Call,
    timeout: number,
    encode: Encoder<Value>,
  ): Promise<Outcome<Value>> {
    const link = this.inFlight.add(call, timeout);
    let outcome: Outcome<Value>;
    try {
      outcome = { value: encode(await call.unlessAborted(work), call) };
    } catch (thrown) {
      outcome = failure(thrown, call);
    }
    this.inFlight.remove(link, timeout);
    return this.#finish(call, outcome);
  }

  #finish<Value>(call: Call, outcome: Outcome<Value>): Outcome<Value> | Promise<never> {
    call.finish();
    if (call.target.isStream) this.#streams.remove(call);
    try {
      logCall(call, outcome.error, this.#host.logger, this.#host.observers);
    } catch (error) {
      // A log that cannot be written. A throw would look to `enter` like a call that has not run yet.
      return Promise.reject(error);
    }
    return outcome;
  }

  #identifyAndRun(call: Call, steps: Step): Promise<unknown> {
    const identifying = this.#mayOutliveSession(call)
      ? this.#streams.add(call, () => this.#identifyIfNeeded(call))
      : this.#identifyIfNeeded(call);
    return identifying ? identifying.then(() => steps(call)) : steps(call);
  }

  #mayOutliveSession({ target, caller, collectsChunks }: Call): boolean {
    return target.isStream && !collectsChunks && !isAssumed(caller.session);
  }

  #hasCredentials({ token, headers }: Caller): boolean {
    return token !== undefined || (this.#host.identifyHooks.length > 0 && headers !== undefined);
  }

  #identifyIfNeeded(call: Call): Promise<void> | undefined {
    const { caller, parent } = call;
    return parent || caller.session ? undefined : this.#identify(call);
  }

  async #identify(call: Call): Promise<void> {
    const { caller } = call;
    // The tables that a plugin reads to find a session are not among those that a live action must watch.
    call.stage = "identify";
    const session = this.#host.identifyHooks.length > 0 ? await this.#identifyByPlugins(call) : undefined;
    call.stage = "guards";
    if (session) {
      caller.session = session;
      caller.token = undefined; // This session is the plugin's, so the store must not be told to change it.
      call.addSecrets(credentialsIn(caller.headers, this.#host.credentialHeaders));
    } else if (caller.token !== undefined) caller.session = await this.#host.sessions.find(caller.token);
    // A guard that stored a change to the session would cause the next re-run, without end.
    if (call.live?.isRepeat) caller.token = undefined;
  }

  async #identifyByPlugins(call: Call): Promise<Session | undefined> {
    const { headers, isCrossSite = false } = call.caller;
    let refusal: Error | undefined;
    for (const identify of this.#host.identifyHooks) {
      const session = headers && (await identify(headers, call, { isCrossSite }));
      if (session instanceof Error) refusal ??= session;
      else if (session) return session;
    }
    if (refusal) throw refusal;
    return undefined;
  }

  /** Runs like the first look-up: outside the stream's transaction and tenant, and for the transport's own call. */
  #identifyAgain(call: Call): Promise<Session | undefined> {
    const { caller, parent } = call;
    if (parent?.caller === caller) return this.#identifyAgain(parent);
    const { services, sessions } = this.#host;
    return inScope({ services }, () =>
      caller.token === undefined ? this.#identifyByPlugins(call) : sessions.find(caller.token),
    );
  }
}

function failure(thrown: unknown, call: Call): { error: TypedError } {
  return { error: withoutSecrets(toTypedError(thrown), call) };
}

const MIN_CREDENTIAL_LENGTH = 16;

/** Without the word in front, such as `Bearer`. A short one would mask ordinary words. */
function credentialsIn(headers: Headers | undefined, names: readonly string[] = []): string[] {
  return names
    .map((name) => headers?.get(name)?.split(" ").at(-1) ?? "")
    .filter(({ length }) => length >= MIN_CREDENTIAL_LENGTH);
}
