import { type Caller, isAssumed } from "../access/caller.ts";
import { StreamSessions } from "../access/stream-sessions.ts";
import type { Connection, Session } from "../actions/connection.ts";
import { unwrapIfFulfilled } from "../async/promises.ts";
import type { TypedError } from "../errors/errors.ts";
import { toTypedError, withoutSecrets } from "../errors/normalize-error.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import { Call, type CallHost, type InputSource } from "./call.ts";
import { type CallObserver, logCall } from "./call-log.ts";
import { InFlight } from "./in-flight.ts";
import { activeScope, inScope, type Scope } from "./scope.ts";
import type { Services } from "./services.ts";

export type Outcome<Value> = { value: Value; error?: undefined } | { error: TypedError };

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

/** The one way to run an action. A transport opens a call, dispatches it and sends the outcome. */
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

  /** Never rejects. `encode` puts the result in the transport's form, and may fail the call like any step. */
  dispatch<Value>(call: Call, encode: (result: unknown) => Value): Promise<Outcome<Value>> {
    const { services, enter } = this.#host;
    const outer = call.isNetwork ? undefined : activeScope();
    let scope: Scope = { services, call };
    // Only a local call belongs to whatever is running around it. A job or a command takes just the tenant.
    if (outer?.services === services) {
      scope = call.type === "local" ? { ...outer, call } : { services, call, tenant: outer.tenant };
    }
    const serve = (): Promise<Outcome<Value>> => this.#serve(call, encode);
    return enter ? inScope(scope, () => enter(call, serve)) : inScope(scope, serve);
  }

  /** Logs a call that its transport rejected, such as one with too large a body. */
  refuse(call: Call, error: TypedError): void {
    const { services, logger, observers, enter } = this.#host;
    const log = (): void => logCall(call, error, logger, observers);
    inScope({ services, call }, () => (enter ? enter(call, log) : log()));
  }

  async #serve<Value>(call: Call, encode: (result: unknown) => Value): Promise<Outcome<Value>> {
    const { steps, timeout } = call.plan;
    if (!call.parent && !call.live?.isRepeat) this.ordinaryCalls++;
    let outcome: Outcome<Value>;
    try {
      call.start();
      const identifying = this.#mayOutliveSession(call)
        ? this.#streams.add(call, () => this.#identifyIfNeeded(call))
        : this.#identifyIfNeeded(call);
      const work = identifying ? identifying.then(() => steps(call)) : steps(call);
      let result = unwrapIfFulfilled(work);
      if (result === work) result = await this.inFlight.watch(call, timeout, work);
      else call.throwIfAborted();
      outcome = { value: encode(result) };
    } catch (thrown) {
      outcome = { error: withoutSecrets(toTypedError(thrown), call) };
    }
    call.finish();
    if (call.target.isStream) this.#streams.remove(call);
    this.inFlight.remove(call, timeout);
    logCall(call, outcome.error, this.#host.logger, this.#host.observers);
    return outcome;
  }

  #mayOutliveSession({ target, caller, collectsChunks }: Call): boolean {
    return target.isStream && !collectsChunks && this.#hasCredentials(caller) && !isAssumed(caller.session);
  }

  #hasCredentials({ token, headers }: Caller): boolean {
    return token !== undefined || (this.#host.identifyHooks.length > 0 && headers !== undefined);
  }

  #identifyIfNeeded(call: Call): Promise<void> | undefined {
    const { caller, parent } = call;
    return parent || caller.session || !this.#hasCredentials(caller) ? undefined : this.#identify(call);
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

const MIN_CREDENTIAL_LENGTH = 16;

/** Without the word in front, such as `Bearer`. A short one would mask ordinary words. */
function credentialsIn(headers: Headers | undefined, names: readonly string[] = []): string[] {
  return names
    .map((name) => headers?.get(name)?.split(" ").at(-1) ?? "")
    .filter(({ length }) => length >= MIN_CREDENTIAL_LENGTH);
}
