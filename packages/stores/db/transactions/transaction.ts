import { type Call, ErrorType, isRecord, TypedError, withTimeout } from "../../../core/index.ts";
import type { Send } from "../connections/connection-pool.ts";
import { READ_ONLY } from "../connections/driver.ts";
import { isStricter, type TransactionOptions } from "./options.ts";
import type { TransactionConnection } from "./transaction-connection.ts";

/**
 * For how long a savepoint may make no query while another branch waits for it, before it is taken to be waiting
 * for that branch. A branch of another call can be awaited only through the app's own globals, which is rare.
 */
const STALL_MS = { ownCall: 2000, otherCall: 30_000 };
const AFTER_A_FAILURE = "25P02";

/**
 * A transaction, or a savepoint in one. Savepoints begun at the same time take turns. From its first query to its
 * end, a savepoint has the connection alone, and the other branches' queries wait.
 */
export class Transaction {
  readonly parent: Transaction | undefined;
  /** The call that began it. */
  readonly call: Call | undefined;
  readonly options: TransactionOptions;
  /** Jobs and broadcasts that wait for the commit. */
  readonly posted: { kind: string; items: unknown[] }[] = [];
  /** Run in order after the outermost commit, before its caller goes on. They must not throw. */
  readonly afterCommit: (() => Promise<void>)[] = [];
  /** Set on the outermost one if the app has run `set local role` in it. */
  hasTakenRole = false;
  readonly #connection: TransactionConnection;
  readonly #ended = Promise.withResolvers<void>();
  /** Queries that it has accepted, also those that still wait for their turn. */
  readonly #queries = new Set<Promise<unknown>>();
  #state: "open" | "ending" | "committed" | "rolled back" = "open";
  /** Postgres commits nothing after a failed query, even if the app has caught its error. */
  #failure: unknown;
  #lastSavepoint: Promise<unknown> = Promise.resolve();
  /** The savepoint in it that has the connection. */
  #holder: Transaction | undefined;
  #starting: Promise<void> | undefined;
  #hasStarted: boolean;
  #hasStalled = false;
  #holdsOthersWrites = false;
  /** Whether it only wraps one query of another branch, to see if that writes. */
  #isTrial = false;
  readonly #released = Promise.withResolvers<true>();

  constructor(
    within: TransactionConnection | Transaction,
    call: Call | undefined,
    options: TransactionOptions,
  ) {
    this.parent = within instanceof Transaction ? within : undefined;
    this.#connection = within instanceof Transaction ? within.#connection : within;
    this.#hasStarted = !this.parent;
    this.call = call;
    this.options = options;
  }

  /**
   * Returns `work` the transaction that it belongs to. Work that was started in one and never awaited may
   * outlive it: that goes on outside after a commit, and fails after a rollback.
   */
  static join<Result>(
    transaction: Transaction | undefined,
    work: (open: Transaction | undefined) => Promise<Result>,
  ): Promise<Result> {
    if (!transaction) return work(undefined);
    if (transaction.#isRolledBack) return Promise.reject(rolledBack());
    if (transaction.#state === "open") return work(transaction);
    if (transaction.#state === "committed") return Transaction.join(transaction.parent, work);
    return transaction.#ended.promise.then(() => Transaction.join(transaction, work));
  }

  get outermost(): Transaction {
    return this.parent?.outermost ?? this;
  }

  get isReadOnly(): boolean {
    return this.options.accessMode === "read only" || (this.parent?.isReadOnly ?? false);
  }

  /** Whether all of its queries see the database as it was at the first. */
  get readsSnapshot(): boolean {
    return isStricter(this.options.isolationLevel, "read committed");
  }

  /** Whether it, or one around it, still holds its locks. */
  get isActive(): boolean {
    return this.#state === "open" || this.#state === "ending" || (this.parent?.isActive ?? false);
  }

  /** Itself, or once it has committed, the nearest one around it that has not. */
  get uncommitted(): Transaction | undefined {
    return this.#state === "committed" ? this.parent?.uncommitted : this;
  }

  get #depth(): number {
    return this.parent ? this.parent.#depth + 1 : 0;
  }

  get #name(): string {
    return `nuncio_${this.#depth}`;
  }

  get #isRolledBack(): boolean {
    return this.#state === "rolled back" || (this.parent ? this.parent.#isRolledBack : false);
  }

  /** Once it and those around it have ended, whether its work is committed. */
  async willCommit(): Promise<boolean> {
    await this.#ended.promise;
    return this.#state === "committed" && (this.parent?.willCommit() ?? true);
  }

  /** `call` is the one that makes the query. */
  query<Result>(call: Call | undefined, send: Send<Result>): Promise<Result> {
    return this.#accept(this.#sendInTurn(call, send));
  }

  async #accept<Result>(result: Promise<Result>): Promise<Result> {
    this.#queries.add(result);
    try {
      return await result;
    } finally {
      this.#queries.delete(result);
    }
  }

  async #sendInTurn<Result>(call: Call | undefined, send: Send<Result>): Promise<Result> {
    if (this.parent) await this.#start();
    while (this.#holder && !this.#isRolledBack) {
      const holder = this.#holder;
      if (!(await holder.#stalls(call))) continue;
      const outcome = await holder.#sendForOtherBranch(this, call, send).catch((error) => {
        this.#failure ??= error;
        throw error;
      });
      if (outcome) return outcome.result;
    }
    if (this.#isRolledBack) throw rolledBack();
    try {
      return await this.#connection.query(send);
    } catch (error) {
      this.#failure ??= error;
      throw codeOf(error) === AFTER_A_FAILURE ? this.#failure : error;
    }
  }

  /** A savepoint takes the connection only for its first query, so until then it can await the other branches. */
  #start(): Promise<void> {
    const { parent } = this;
    if (!parent) return Promise.resolve();
    this.#starting ??= (async () => {
      await parent.#start();
      while (parent.#holder && !this.#isRolledBack) await parent.#holder.#released.promise;
      if (this.#isRolledBack) throw rolledBack();
      parent.#holder = this;
      // So that cancelling its queries cannot hit another branch's.
      await this.#connection.drain();
      if (this.#isRolledBack) throw rolledBack();
      if (parent.#failure) throw parent.#failure;
      this.#hasStarted = true;
      const mode = this.options.accessMode === "read only" ? "; set transaction read only" : "";
      await this.#connection.control(`savepoint ${this.#name}${mode}`);
    })();
    return this.#starting;
  }

  /** Waits until this savepoint gives the connection back, or seems to be waiting for the one that asks. */
  async #stalls(waiter: Call | undefined): Promise<boolean> {
    const limit = isWithin(waiter, this.call) ? STALL_MS.ownCall : STALL_MS.otherCall;
    const isOpen = (): boolean => this.#state === "open" && this.#hasStarted && !this.#isTrial;
    if (isOpen() && this.#hasStalled) return true;
    if (
      await withTimeout(Math.max(0, limit - (isOpen() ? this.#connection.idleMs : 0)), this.#released.promise)
    )
      return false;
    this.#hasStalled ||= this.#connection.idleMs >= limit;
    return isOpen() && this.#hasStalled;
  }

  /**
   * Ends a stall by running another branch's query in this savepoint. A read is harmless. After a write, the
   * savepoint can no longer be rolled back alone. Returns undefined if the savepoint has ended first.
   */
  async #sendForOtherBranch<Result>(
    from: Transaction,
    call: Call | undefined,
    send: Send<Result>,
  ): Promise<{ result: Result } | undefined> {
    const inner = this.#holder;
    if (inner && inner.#state === "open" && !inner.#isTrial)
      return inner.#sendForOtherBranch(from, call, send);
    const trial = new Transaction(this, call, { accessMode: "read only" });
    trial.#isTrial = true;
    try {
      return { result: await this.#accept(trial.run(() => trial.query(call, send))) };
    } catch (error) {
      if (this.#state !== "open" || this.#isRolledBack) return undefined;
      if (codeOf(error) !== READ_ONLY) throw error;
    }
    if (this.isReadOnly) return this.#released.promise.then(() => undefined);
    for (let each: Transaction | undefined = this; each && each !== from; each = each.parent) {
      each.#holdsOthersWrites = true;
    }
    return { result: await this.query(call, send) };
  }

  /** Runs a savepoint's work once those that were begun before it have ended. */
  queueSavepoint<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#lastSavepoint.then(work);
    this.#lastSavepoint = result.catch(() => {});
    return result;
  }

  /**
   * Runs `work` and commits, or rolls back if it throws. `abandoned` rolls it back at once by rejecting, so that a
   * call which has timed out holds no lock or connection. `beforeCommit` may still make queries, and the app not.
   */
  async run<Result>(
    work: () => Promise<Result>,
    abandoned?: Promise<never>,
    beforeCommit?: () => Promise<void>,
  ): Promise<Result> {
    const whole = async (): Promise<Result> => {
      if (this.#isRolledBack) throw rolledBack();
      const result = await work();
      await this.#close();
      await beforeCommit?.();
      return result;
    };
    try {
      const result = await (abandoned ? Promise.race([whole(), abandoned]) : whole());
      await this.#commit();
      return result;
    } catch (error) {
      await this.#rollBack();
      throw error;
    } finally {
      if (this.parent && this.parent.#holder === this) this.parent.#holder = undefined;
      this.#released.resolve(true);
    }
  }

  /** Waits for the savepoints and queries that were begun and not awaited, and takes no more. */
  async #close(): Promise<void> {
    for (let awaited: unknown; awaited !== this.#lastSavepoint; await awaited) awaited = this.#lastSavepoint;
    if (this.#state === "open") this.#state = "ending";
    if (this.#queries.size > 0) await Promise.allSettled(this.#queries);
    if (this.#isRolledBack) throw rolledBack();
    if (this.#failure) throw this.#failure;
  }

  async #commit(): Promise<void> {
    const { parent } = this;
    if (this.#isRolledBack) throw rolledBack();
    if (!parent && (await this.#connection.control("commit")) !== "COMMIT") throw rolledBack();
    if (parent && this.#hasStarted) await this.#connection.control(`release savepoint ${this.#name}`);
    for (const post of this.posted) parent?.posted.push(post);
    for (const step of this.afterCommit) parent?.afterCommit.push(step);
    this.#end("committed");
  }

  async #rollBack(): Promise<void> {
    const { parent } = this;
    // One around it undoes this too, and the connection may be another's by now.
    const isUndone = (): boolean => (parent ? parent.#isRolledBack : false);
    this.#end("rolled back");
    for (let inner = this.#holder; inner; inner = inner.#holder) inner.#released.resolve(true);
    if (!this.#hasStarted || isUndone()) return;
    await this.#connection.cancelQueries();
    if (isUndone()) return;
    if (parent && this.#holdsOthersWrites) parent.#failure ??= new Error(OTHERS_WRITES_LOST);
    const name = this.#name;
    try {
      await this.#connection.control(parent ? `rollback to ${name}; release savepoint ${name}` : "rollback");
    } catch (error) {
      if (parent) parent.#failure ??= error;
    }
  }

  #end(state: "committed" | "rolled back"): void {
    this.#state = state;
    this.#ended.resolve();
  }
}

const OTHERS_WRITES_LOST =
  "A savepoint made no query for a long time, so a parallel branch's write ran inside it. The savepoint was then " +
  "rolled back, which fails the whole transaction. Await the other branch before the savepoint begins, or after it.";

function rolledBack(): TypedError {
  return new TypedError({ type: ErrorType.CANCELLED, message: "The transaction was rolled back." });
}

function codeOf(error: unknown): unknown {
  return isRecord(error) ? error["code"] : undefined;
}

function isWithin(call: Call | undefined, outer: Call | undefined): boolean {
  return call === outer || (call !== undefined && isWithin(call.parent, outer));
}
