import { ErrorType, type TypedError } from "../errors/errors.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import type { Services } from "../pipeline/services.ts";
import type { Dependencies } from "./dependencies.ts";
import type { LiveStore } from "./live-run.ts";
import type { Scheduler } from "./scheduler.ts";

/** The least time between the starts of two re-runs for one subscription, or for one shared result. */
export const MIN_INTERVAL_MS = 50;
export const RETRY_MS = 500;
const GIVE_UP_AFTER_MS = 30_000;

/** What the subscriptions of one app share. */
export interface LiveContext {
  readonly pipeline: Pipeline;
  readonly services: Services;
  readonly store: LiveStore;
  readonly dependencies: Dependencies;
  /** For runs of `run`. */
  readonly runs: Scheduler;
  /** For the middleware of a shared action's subscribers, so that it does not wait behind a slow query. */
  readonly checks: Scheduler;
  countRerun(action: string): void;
}

/** Tells an outage that is worth waiting for from one that subscribers must hear of. */
export class Outage {
  #since: number | undefined;

  mayPass(error: TypedError): boolean {
    this.#since ??= performance.now();
    return error.type === ErrorType.UNAVAILABLE && performance.now() - this.#since < GIVE_UP_AFTER_MS;
  }

  end(): void {
    this.#since = undefined;
  }
}
