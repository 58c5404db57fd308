import {
  type Call,
  ErrorType,
  type Link,
  LinkedList,
  outsideScope,
  TypedError,
} from "../../../core/index.ts";

const TICK_MS = 50;
/** After a disconnect, quicker queries are left to finish. A call that has written gets longer, to complete its writes. */
const WATCH_CALLER_AFTER_MS = { reading: 250, writing: 2000 };
/** What a call that has ended gets for its cleanup, such as a write in a `finally`. */
const GRACE_MS = 1000;

/** Tells one piece of database work that nobody waits for it any more. Dispose of it when the work ends. */
export class Cancellation implements Disposable {
  reason: TypedError | undefined;
  /** Stops the step that the work is at. */
  onCancel: (() => void) | undefined;
  readonly call: Call | undefined;
  readonly #reasonNow: () => TypedError | undefined;
  readonly #watched: LinkedList<Cancellation>;
  readonly #link: Link<Cancellation> | undefined;

  constructor(
    call: Call | undefined,
    reasonNow: () => TypedError | undefined,
    watched: LinkedList<Cancellation>,
  ) {
    this.call = call;
    this.#reasonNow = reasonNow;
    this.#watched = watched;
    this.#link = call && watched.add(this);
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
    if (this.#link) this.#watched.remove(this.#link);
  }
}

/**
 * Decides when the queries and transactions of a call that has ended are given up. It polls, since a listener on
 * each call's signal would cost every query, and would end quick calls whose caller has merely disconnected.
 */
export class AbandonedWork {
  readonly #watched = new LinkedList<Cancellation>();
  readonly #writers = new WeakSet<Call>();
  #timer: Timer | undefined;

  noteWrite(call: Call): void {
    this.#writers.add(call.root);
  }

  hasWorkOf(root: Call): boolean {
    return this.#watched.toArray().some(({ call }) => call?.root === root);
  }

  /** Makes `hasWorkOf` true for a job until it is disposed of. */
  noteWork(call: Call | undefined): Disposable | undefined {
    return call?.root.job && this.#watch(call, () => false);
  }

  /** For a query, from when it starts to wait for a connection. */
  watchQuery(call: Call | undefined): Cancellation {
    const startedAt = performance.now();
    const isCleanup = call?.isAborted;
    return this.#watch(call, (owner) => {
      const age = performance.now() - startedAt;
      if (isCleanup) return age >= GRACE_MS;
      if (owner.isAborted || age < WATCH_CALLER_AFTER_MS.reading) return owner.isAborted;
      const { root } = owner;
      if (root.wantsLateResult || (this.#writers.has(root) && age < WATCH_CALLER_AFTER_MS.writing))
        return false;
      return owner.signal.aborted;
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
      call && !call.wantsLateResult && isAbandoned(call) ? abandoned(call) : undefined;
    if (call) this.#timer ??= outsideScope(() => setInterval(() => this.#tick(), TICK_MS).unref());
    return new Cancellation(call, reasonNow, this.#watched);
  }

  #tick(): void {
    for (const cancellation of this.#watched.toArray()) cancellation.poll();
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

/** The call has its own error already. Other calls may be awaiting this work too, and they can try again. */
function abandoned({ signal }: Call): TypedError {
  const message = "A query was cancelled, because the call that made it had ended. Try again.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message, cause: signal.reason });
}
