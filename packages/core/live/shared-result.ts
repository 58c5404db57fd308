import type { Caller } from "../access/caller.ts";
import type { Tenant } from "../access/tenant.ts";
import { isNetwork } from "../access/transport.ts";
import type { TypedError } from "../errors/errors.ts";
import type { RawInput } from "../input/inputs.ts";
import { isRecord, toJson } from "../json/json.ts";
import type { Call } from "../pipeline/call.ts";
import { inScope, scopeOfApp } from "../pipeline/scope.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import { type LiveContext, MIN_INTERVAL_MS, Outage, RETRY_MS } from "./context.ts";
import { refreshKey } from "./live-run.ts";
import { Rerun } from "./rerun.ts";

export interface Result {
  value: unknown;
  json: string;
}

interface RunEnd {
  result: Result;
  /** Whether a table that it read has changed since the run began. */
  isOutdated: boolean;
}

export interface Member {
  resultChanged(result: Result): void;
  end(error: TypedError, requestId?: string): void;
}

/** What a shared run depends on. */
export interface SharedInputs {
  action: PreparedAction;
  input: RawInput;
  tenant: Tenant | undefined;
  /** The kind of caller decides the time-out. */
  caller: Pick<Caller, "type" | "network">;
}

/** The result of a shared action for one tenant and one set of inputs, kept up to date for all its subscribers. */
export class SharedResult {
  /** Undefined until the first run has ended. */
  current: Result | undefined;
  readonly #context: LiveContext;
  readonly #inputs: SharedInputs;
  readonly #onEmpty: () => void;
  readonly #members = new Set<Member>();
  readonly #rerun: Rerun;
  readonly #outage = new Outage();
  #next: PromiseWithResolvers<RunEnd> | undefined;
  #call: Call | undefined;

  constructor(context: LiveContext, inputs: SharedInputs, onEmpty: () => void) {
    this.#context = context;
    this.#inputs = inputs;
    this.#onEmpty = onEmpty;
    this.#rerun = new Rerun(context.runs, inputs.action.name, MIN_INTERVAL_MS, () => this.#run());
  }

  /** Waits for a run if one is due, since a new subscriber may already have seen what that will read. */
  async join(member: Member): Promise<Result> {
    this.#members.add(member);
    if (this.current && this.#rerun.isIdle) return this.current;
    const hasBegun = this.#call !== undefined;
    const { result, isOutdated } = await this.#endOfRun();
    return hasBegun && isOutdated ? (await this.#endOfRun()).result : result;
  }

  #endOfRun(): Promise<RunEnd> {
    this.#next ??= Promise.withResolvers();
    const { promise } = this.#next;
    if (this.#rerun.isIdle) this.#rerun.start();
    return promise;
  }

  leave(member: Member, reason: TypedError): void {
    if (!this.#members.delete(member) || this.#members.size > 0) return;
    this.#rerun.stop();
    this.#context.dependencies.remove(this.#rerun);
    this.#call?.abort(reason);
    this.#next?.reject(reason);
    this.#onEmpty();
  }

  async #run(): Promise<void> {
    const { pipeline, services, store, dependencies } = this.#context;
    const { action, input, tenant, caller } = this.#inputs;
    const startedAt = dependencies.clock;
    const reads = new Set([refreshKey(action.name)]);
    // One type for all network subscribers, so that the result does not depend on which of them came first.
    const type = isNetwork(caller.type, caller.network) ? "websocket" : caller.type;
    const call = pipeline.open(action, { ...caller, type }, input);
    call.tenant = tenant;
    call.live = {
      ...{ isRepeat: true, isShared: true, reads },
      wrap: (work) => inScope({ ...scopeOfApp(services), tenant }, () => store.snapshot(work)),
    };
    if (this.current) this.#context.countRerun(action.name);
    this.#call = call;
    const outcome = await pipeline.dispatch(call, (value) => ({
      json: toJson(value),
      value: frozenCopy(value),
    }));
    this.#call = undefined;
    if (this.#rerun.isStopped) return;
    const next = this.#next;
    this.#next = undefined;
    if (outcome.error) {
      next?.reject(outcome.error);
      if (this.current && this.#outage.mayPass(outcome.error)) this.#rerun.retryIn(RETRY_MS);
      else for (const member of this.#members) member.end(outcome.error, call.requestId);
      return;
    }
    this.#outage.end();
    dependencies.set(this.#rerun, reads, startedAt);
    const previous = this.current;
    if (previous?.json !== outcome.value.json) this.current = outcome.value;
    next?.resolve({ result: outcome.value, isOutdated: this.#rerun.isRequested });
    if (!previous || previous === this.current) return;
    for (const member of this.#members) member.resultChanged(outcome.value);
  }
}

/** Each subscriber's middleware gets the same object, and must not change it. The original may be the app's own state. */
function frozenCopy(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze(Array.from(value, frozenCopy));
  if (!isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.freeze(
    Object.fromEntries(Object.entries(value).map(([key, each]) => [key, frozenCopy(each)])),
  );
}
