import { type Call, ErrorType, outsideScope, type TypedError } from "../../../core/index.ts";

const TICK_MS = 50;
/** Quick queries are left to finish, so that a caller who disconnects does not cut a row of writes in half. */
const WATCH_CALLER_AFTER_MS = 250;
/** What a call that has ended gets for its cleanup, such as a write in a `finally`. */
const GRACE_MS = 1000;

/** Tells one piece of database work that nobody waits for it any more. Dispose of it when the work ends. */
export class Cancellation implements Disposable {
  reason: TypedError | undefined;
  /** Stops the step that the work is at. */
  onCancel: (() => void) | undefined;
  readonly #reasonNow: () => TypedError | undefined;
  readonly #watched: Set<Cancellation>;

  constructor(reasonNow: () => TypedError | undefined, watched: Set<Cancellation>) {
    this.#reasonNow = reasonNow;
    this.#watched = watched;
  }

  poll(): void {
    if (this.reason) return;
    this.reason = this.#reasonNow();
    if (this.reason) this.onCancel?.();
  }

  throwIfCancelled(): void {
    this.reason ??= this.#reasonNow();
    if (this.reason) throw this.reason;
  }

  [Symbol.dispose](): void {
    this.#watched.delete(this);
  }
}

/**
 * Decides when the queries and transactions of a call that has ended are given up. It polls, since a listener on
 * each call's signal would cost every query, and would end quick calls whose caller has merely disconnected.
 */
export class AbandonedWork {
  readonly #watched = new Set<Cancellation>();
  #timer: Timer | undefined;

  /** For a query, from when it starts to wait for a connection. */
  watchQuery(call: Call | undefined): Cancellation {
    const startedAt = performance.now();
    const isCleanup = call?.isAborted;
    return this.#watch(call, ({ isAborted }) => {
      const age = performance.now() - startedAt;
      if (isCleanup) return age >= GRACE_MS;
      return isAborted || (age >= WATCH_CALLER_AFTER_MS && call?.signal.aborted === true);
    });
  }

  /** For a transaction that follows no signal. A savepoint in another call's transaction holds that call up. */
  watchTransaction(call: Call | undefined, holdsUpAnotherCall: boolean): Cancellation {
    let timedOutAt: number | undefined;
    return this.#watch(call, (owner) => {
      if (!owner.isAborted || holdsUpAnotherCall) return owner.isAborted;
      if (owner.signal.reason.type !== ErrorType.TIMEOUT) return false;
      timedOutAt ??= performance.now();
      return performance.now() - timedOutAt >= GRACE_MS;
    });
  }

  #watch(call: Call | undefined, isAbandoned: (call: Call) => boolean): Cancellation {
    // `idempotent()` keeps a late result for the caller's next try, so that work is still wanted.
    const reasonNow = (): TypedError | undefined =>
      call && !call.wantsLateResult && isAbandoned(call) ? call.signal.reason : undefined;
    const cancellation = new Cancellation(reasonNow, this.#watched);
    if (!call) return cancellation;
    this.#watched.add(cancellation);
    this.#timer ??= outsideScope(() => setInterval(() => this.#tick(), TICK_MS).unref());
    return cancellation;
  }

  #tick(): void {
    for (const cancellation of this.#watched) cancellation.poll();
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
