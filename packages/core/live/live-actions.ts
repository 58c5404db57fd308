import type { Sessions } from "../access/caller.ts";
import { badRequest, type TypedError } from "../errors/errors.ts";
import { toTypedError } from "../errors/normalize-error.ts";
import { isRecord, toJson } from "../json/json.ts";
import { byKey } from "../json/records.ts";
import type { InputSource } from "../pipeline/call.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import type { Services } from "../pipeline/services.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import { Dependencies } from "./dependencies.ts";
import type { LiveStore } from "./live-run.ts";
import { Scheduler } from "./scheduler.ts";
import { type SharedInputs, SharedResult } from "./shared-result.ts";
import { type Subscriber, Subscription, type SubscriptionHost } from "./subscription.ts";

interface LiveHost {
  readonly pipeline: Pipeline;
  readonly services: Services;
  readonly store: LiveStore;
  readonly sessions: Sessions;
  /** How many runs, and how many subscribers' checks, may be under way at once. */
  readonly concurrency: number;
}

export interface LiveStats {
  subscribers: number;
  /** Since the process started. */
  reruns: number;
}

/** One process's subscriptions to live actions. A transport subscribes, and sends what it is given. */
export class LiveActions {
  readonly #host: SubscriptionHost;
  readonly #sessions: Sessions;
  readonly #subscriptions = new Set<Subscription>();
  readonly #shared = new Map<string, SharedResult>();
  readonly #stats = new Map<string, LiveStats>();
  #hearsSessions: Promise<void> | undefined;
  #hearsChanges: Promise<void> | undefined;

  constructor({ pipeline, services, store, sessions, concurrency }: LiveHost) {
    const countCalls = (): number => pipeline.ordinaryCalls;
    this.#sessions = sessions;
    this.#host = {
      ...{ pipeline, services, store, dependencies: new Dependencies() },
      runs: new Scheduler(concurrency, countCalls),
      checks: new Scheduler(concurrency, countCalls),
      countRerun: (action) => void this.#statsOf(action).reruns++,
      findShared: (inputs, given) => this.#findShared(inputs, given),
      forget: (subscription) => this.#forget(subscription),
    };
  }

  /** By action, for those that have had a subscriber. */
  get stats(): Record<string, LiveStats> {
    return structuredClone(Object.fromEntries(this.#stats));
  }

  /** The subscriber hears nothing before this has returned. */
  subscribe(action: PreparedAction, input: InputSource, subscriber: Subscriber): Subscription {
    const { pipeline, store, runs } = this.#host;
    const subscription = new Subscription(this.#host, action, input, subscriber);
    const refuse = (thrown: unknown): void => {
      const call = pipeline.open(action, subscriber.caller(), {});
      const error = toTypedError(thrown);
      pipeline.refuse(call, error);
      subscription.end(error, call.requestId);
    };
    if (!action.live) {
      queueMicrotask(() => refuse(action.refusal ?? notLiveError(action.name)));
      return subscription;
    }
    this.#subscriptions.add(subscription);
    this.#statsOf(action.name).subscribers++;
    store.setPolling(true);
    // Listening comes first, so that no commit falls between the first read and the start of listening.
    runs.detached(() => this.#listen().then(() => subscription.start(), refuse));
    return subscription;
  }

  #listen(): Promise<unknown> {
    const { store, dependencies } = this.#host;
    const each = (work: (subscription: Subscription) => void): void => this.#subscriptions.forEach(work);
    this.#hearsChanges ??= store
      .listen({
        changed: (key) => dependencies.changed(key),
        missed: () => dependencies.allChanged(),
        lost: (error) => each((subscription) => subscription.end(error)),
      })
      .catch((error) => {
        this.#hearsChanges = undefined;
        throw error;
      });
    this.#hearsSessions ??= this.#sessions
      .listen({
        sessionChanged: (id) => each((subscription) => subscription.sessionChanged(id)),
        resumed: () => each((subscription) => subscription.identifyAgain()),
      })
      .catch((error) => {
        this.#hearsSessions = undefined;
        throw error;
      });
    return Promise.all([this.#hearsChanges, this.#hearsSessions]);
  }

  #findShared(inputs: SharedInputs, given: unknown): SharedResult {
    const key = toJson([inputs.action.name, inputs.tenant?.key, inOneOrder(given)]);
    return this.#shared.getOrInsertComputed(
      key,
      () => new SharedResult(this.#host, inputs, () => this.#shared.delete(key)),
    );
  }

  #forget(subscription: Subscription): void {
    if (!this.#subscriptions.delete(subscription)) return;
    this.#statsOf(subscription.action.name).subscribers--;
    if (this.#subscriptions.size === 0) this.#host.store.setPolling(false);
  }

  #statsOf(action: string): LiveStats {
    return this.#stats.getOrInsertComputed(action, () => ({ subscribers: 0, reruns: 0 }));
  }
}

/** Inputs that differ only in the order of their fields share a result. */
function inOneOrder(given: unknown): unknown {
  return isRecord(given) ? Object.entries(given).sort(byKey) : given;
}

function notLiveError(action: string): TypedError {
  return badRequest(`"${action}" is not a live action. To follow its result, give it \`live = true\`.`);
}
