import { isRecord, withTimeout } from "../../../core/index.ts";
import { cancelQuietly, type Lease, type Send, type SentQuery } from "../connections/connection-pool.ts";

/** A cancel opens a connection of its own, which takes longer than most queries do. */
const CANCEL_AFTER_MS = 50;
/** A serialization failure, and a deadlock. */
const CONFLICTS = ["40001", "40P01"];

/**
 * The connection that a transaction and its savepoints take turns on, and the queries under way on it.
 * BEGIN goes in one batch with the first query, which saves a round trip. If BEGIN fails, Postgres skips that query.
 */
export class TransactionConnection {
  /** Whether Postgres has said that the transaction may succeed if it is run again. */
  hadConflict = false;
  readonly #lease: Lease;
  readonly #running = new Map<SentQuery<unknown>, Promise<unknown>>();
  #idleSince = performance.now();
  /** The BEGIN statement, until it is sent. */
  #begin: string | undefined;
  /** Set until BEGIN is known to have worked. Nothing else is sent meanwhile, since it might commit by itself. */
  #beginning: Promise<unknown> | undefined;

  constructor(lease: Lease, begin: string) {
    this.#lease = lease;
    this.#begin = begin;
  }

  /** For SAVEPOINT, COMMIT and the like, which are never cancelled. Returns the statement's tag. */
  async control(statement: string): Promise<string> {
    if (this.#begin && (statement === "commit" || statement === "rollback")) return statement.toUpperCase();
    this.#beginAlone();
    if (this.#beginning) await (statement === "rollback" ? this.#beginning.catch(() => {}) : this.#beginning);
    return (await this.#noteConflict(this.#lease.send((sql) => sql.unsafe(statement)))).command;
  }

  async query<Result>(send: Send<Result>): Promise<Result> {
    const begin = this.#begin;
    if (begin && send.fitsInBatch) {
      const both: Send<unknown[]> = (sql) =>
        // A batch has `cancel` as any query does, though its type lacks it.
        sql.batch([sql.unsafe(begin, [], { simple: false }), send(sql)] as never) as never;
      return (await this.#beginWith(this.#send(both)))[1] as Result; // It is what `send` gave.
    }
    this.#beginAlone();
    if (this.#beginning) await this.#beginning;
    return await this.#send(send);
  }

  #beginAlone(): void {
    const begin = this.#begin;
    if (begin) void this.#beginWith(this.#lease.send((sql) => sql.unsafe(begin)));
  }

  #beginWith<Result>(sent: Promise<Result>): Promise<Result> {
    this.#begin = undefined;
    this.#beginning = sent;
    const hasBegun = (): void => {
      this.#beginning = undefined;
    };
    sent.then(hasBegun, () => {});
    return sent;
  }

  async #send<Result>(send: Send<Result>): Promise<Result> {
    let sent: SentQuery<Result> | undefined;
    const result = this.#lease.send((sql) => {
      sent = send(sql);
      return sent;
    });
    if (sent) this.#running.set(sent, result);
    try {
      return await this.#noteConflict(result);
    } finally {
      if (sent) this.#running.delete(sent);
      this.#idleSince = performance.now();
    }
  }

  get idleMs(): number {
    return this.#running.size > 0 ? 0 : performance.now() - this.#idleSince;
  }

  /** Resolves once the queries that have been sent so far have ended. */
  async drain(): Promise<true> {
    if (this.#beginning) await this.#beginning.catch(() => {});
    await Promise.allSettled(this.#running.values());
    return true;
  }

  async cancelQueries(): Promise<void> {
    if (this.#running.size === 0 && !this.#beginning) return;
    const drained = this.drain();
    // Again and again, since a query that has waited for BEGIN is sent only now.
    while (!(await withTimeout(CANCEL_AFTER_MS, drained))) {
      for (const query of this.#running.keys()) cancelQuietly(query);
      if (!this.#beginning) break;
    }
    await drained;
  }

  async #noteConflict<Result>(result: Promise<Result>): Promise<Result> {
    try {
      return await result;
    } catch (error) {
      if (isRecord(error) && CONFLICTS.includes(String(error["code"]))) this.hadConflict = true;
      throw error;
    }
  }
}
