import type { Caller } from "../access/caller.ts";
import { delayUntilExpiry } from "../access/session-expiry.ts";
import type { Tenant } from "../access/tenant.ts";
import type { Session } from "../actions/connection.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";
import type { RawInput } from "../input/inputs.ts";
import { toJson } from "../json/json.ts";
import type { Call, InputSource } from "../pipeline/call.ts";
import { inScope, scopeOfApp } from "../pipeline/scope.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import { type LiveContext, MIN_INTERVAL_MS, Outage, RETRY_MS } from "./context.ts";
import { type LiveRun, refreshKey } from "./live-run.ts";
import { Rerun } from "./rerun.ts";
import type { Member, Result, SharedInputs, SharedResult } from "./shared-result.ts";

/** A transport's side of one subscription. */
export interface Subscriber {
  /** Who is calling, with the credentials as they are now. */
  caller(): Caller;
  send(json: string): void;
  /** Returns a promise only while the reader is behind. Nothing is run or sent until it resolves. */
  waitForRoom(): Promise<void> | undefined;
  /** Called once, also after `abort`. */
  ended(error: TypedError, requestId: string | undefined): void;
}

export interface SubscriptionHost extends LiveContext {
  findShared(inputs: SharedInputs, given: unknown): SharedResult;
  forget(subscription: Subscription): void;
}

/**
 * One subscriber of a live action. Each delivery is a call through the pipeline, so its guards run. That call runs the
 * action on a snapshot, or takes the result that the subscribers of a shared action have in common.
 */
export class Subscription implements Member {
  readonly action: PreparedAction;
  readonly #host: SubscriptionHost;
  readonly #subscriber: Subscriber;
  /** That of a command's `--tenant`. */
  readonly #outerTenant: Tenant | undefined;
  readonly #rerun: Rerun;
  readonly #outage = new Outage();
  #input: InputSource;
  #shared: { result: SharedResult; tenant: Tenant | undefined } | undefined;
  #call: Call | undefined;
  #hasRun = false;
  #isBlocked = false;
  #lastSent: string | undefined;
  /** The caller as last identified. Undefined when that must be done again. */
  #known: { session: Session | undefined } | undefined;
  /** While the caller is being identified, any session that changes may turn out to be its own. */
  #changedIds: Set<string> | undefined;
  #identityChanges = 0;
  #expiry: Timer | undefined;

  constructor(host: SubscriptionHost, action: PreparedAction, input: InputSource, subscriber: Subscriber) {
    this.action = action;
    this.#host = host;
    this.#input = input;
    this.#subscriber = subscriber;
    this.#outerTenant = scopeOfApp(host.services).tenant;
    this.#rerun = action.live?.isShared
      ? new Rerun(host.checks, action.name, 0, () => this.#run())
      : new Rerun(host.runs, action.name, MIN_INTERVAL_MS, () => this.#run());
  }

  start(): void {
    if (!this.#rerun.isStopped) this.#rerun.start();
  }

  abort(reason: TypedError): void {
    this.end(reason);
  }

  end(error: TypedError, requestId?: string): void {
    if (this.#rerun.isStopped) return;
    this.#rerun.stop();
    clearTimeout(this.#expiry);
    this.#host.dependencies.remove(this.#rerun);
    this.#call?.abort(error);
    this.#shared?.result.leave(this, error);
    this.#host.forget(this);
    this.#subscriber.ended(error, requestId);
  }

  sessionChanged(id: string): void {
    if (this.#changedIds) this.#changedIds.add(id);
    else if (this.#known?.session?.id === id) this.identifyAgain();
  }

  /** For a change of the caller's credentials. */
  identifyAgain(): void {
    this.#known = undefined;
    this.#identityChanges++;
    if (this.#hasRun) this.#rerun.request();
  }

  resultChanged({ json }: Result): void {
    const needsCall = this.action.live?.checksEachDelivery || !this.#known || !this.#rerun.isIdle;
    if (needsCall) this.#rerun.request();
    else this.#send(json);
  }

  async #run(): Promise<void> {
    if (this.#mustWaitForReader()) return;
    const { pipeline, services, dependencies } = this.#host;
    const [startedAt, identityChanges, known] = [dependencies.clock, this.#identityChanges, this.#known];
    const call = pipeline.open(this.action, this.#nextCaller(), () => this.#readInput());
    const live = this.action.live?.isShared ? this.#sharedRun(call) : this.#ownRun();
    call.live = live;
    this.#hasRun = true;
    this.#call = call;
    if (!known) this.#changedIds = new Set();
    const outcome = await inScope({ services, tenant: this.#outerTenant }, () =>
      pipeline.dispatch(call, (value) => this.#encode(value)),
    );
    this.#call = undefined;
    if (this.#rerun.isStopped) return;
    const { session } = call.caller;
    if (session && this.#changedIds?.has(session.id)) this.identifyAgain();
    this.#changedIds = undefined;
    // The result was made for a caller who is no longer the same, and another run has been requested.
    if (identityChanges !== this.#identityChanges) return;
    if (outcome.error) {
      if (this.#lastSent !== undefined && this.#outage.mayPass(outcome.error)) this.#rerun.retryIn(RETRY_MS);
      else this.end(outcome.error, call.requestId);
      return;
    }
    this.#outage.end();
    if (!known) this.#remember(session);
    if (live.reads) dependencies.set(this.#rerun, live.reads, startedAt);
    // A refresh may leave the shared result unchanged, and the guards must run all the same.
    else if (this.action.live?.checksEachDelivery)
      dependencies.set(this.#rerun, new Set([refreshKey(this.action.name)]), startedAt);
    this.#send(outcome.value);
  }

  /** A repeat has no part in the response, and cannot sign in or out. */
  #nextCaller(): Caller {
    const caller = this.#subscriber.caller();
    if (!this.#hasRun) return caller;
    const { type, network, ip, headers, request, token } = caller;
    const isTrusted = token === undefined && headers === undefined;
    const known = this.#known ?? (isTrusted ? caller : undefined);
    return { type, network, ip, headers, request, session: known?.session, token: known ? undefined : token };
  }

  #readInput(): RawInput | Promise<RawInput> {
    if (typeof this.#input !== "function") return this.#input;
    return Promise.try(this.#input).then((input) => {
      this.#input = input;
      return input;
    });
  }

  #ownRun(): LiveRun {
    if (this.#hasRun) this.#host.countRerun(this.action.name);
    const reads = new Set([refreshKey(this.action.name)]);
    return { isRepeat: this.#hasRun, reads, wrap: (work) => this.#host.store.snapshot(work) };
  }

  #sharedRun(call: Call): LiveRun {
    const result = (): Promise<unknown> => this.#sharedValue(call);
    const needsInputs = !this.#shared || this.action.live?.hasBeforeHooks;
    return { isRepeat: this.#hasRun, result, wrap: needsInputs ? (work) => work() : result };
  }

  async #sharedValue(call: Call): Promise<unknown> {
    const { tenant, transaction } = scopeOfApp(this.#host.services);
    if (transaction) throw inTransactionError(call.action);
    if (this.#shared && this.#shared.tenant?.key !== tenant?.key) {
      const message = "The caller is now in another tenant. Subscribe again.";
      throw new TypedError({ type: ErrorType.FORBIDDEN, message });
    }
    if (this.#shared?.result.current) return this.#shared.result.current.value;
    const input = await this.#readInput();
    call.throwIfAborted();
    const { type, network } = call.caller;
    const inputs = { action: this.action, input, tenant, caller: { type, network } };
    this.#shared ??= { result: this.#host.findShared(inputs, call.given), tenant };
    return (await this.#shared.result.join(this)).value;
  }

  #encode(value: unknown): string {
    const shared = this.#shared?.result.current;
    return shared && shared.value === value ? shared.json : toJson(value);
  }

  #remember(session: Session | undefined): void {
    this.#known = { session };
    clearTimeout(this.#expiry);
    if (!session?.expiresAt) return;
    const delay = delayUntilExpiry(session.expiresAt);
    this.#expiry = setTimeout(() => this.identifyAgain(), delay).unref();
  }

  #send(json: string): void {
    if (json === this.#lastSent || this.#mustWaitForReader()) return;
    this.#lastSent = json;
    this.#subscriber.send(json);
  }

  /** Results are not kept for a slow reader. Once it has caught up, it gets the newest. */
  #mustWaitForReader(): boolean {
    const room = this.#isBlocked ? undefined : this.#subscriber.waitForRoom();
    if (room) {
      this.#isBlocked = true;
      void room.then(() => {
        this.#isBlocked = false;
        this.#rerun.request();
      });
    }
    return this.#isBlocked;
  }
}

function inTransactionError(action: string): TypedError {
  const message =
    `"${action}" is shared, so its run is apart from each caller's middleware and from the transaction that this ` +
    "has begun. Remove that middleware, or set `live = true`.";
  return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
}
