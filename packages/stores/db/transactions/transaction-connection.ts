import { isRecord, withTimeout } from "../../../core/index.ts";
import { cancelQuietly, type Lease, type Send, type SentQuery } from "../connections/connection-pool.ts";

/** A cancel opens a connection of its own, which takes longer than most queries do. */
const CANCEL_AFTER_MS = 50;
/** A serialization failure, and a deadlock. */
const CONFLICTS = ["40001", "40P01"];

/** The connection that a transaction and its savepoints take turns on, and the queries under way on it. */
export class TransactionConnection {
  /** Whether Postgres has said that the transaction may succeed if it is run again. */
  hadConflict = false;
  readonly #lease: Lease;
  readonly #running = new Map<SentQuery<unknown>, Promise<unknown>>();
  #idleSince = performance.now();

  constructor(lease: Lease) {
    this.#lease = lease;
  }

  /** For BEGIN, COMMIT and the like, which are never cancelled. Returns the statement's tag. */
  async control(statement: string): Promise<string> {
    return (await this.#noteConflict(this.#lease.send((sql) => sql.unsafe(statement)))).command;
  }

  async query<Result>(send: Send<Result>): Promise<Result> {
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
    await Promise.allSettled(this.#running.values());
    return true;
  }

  async cancelQueries(): Promise<void> {
    if (this.#running.size === 0 || (await withTimeout(CANCEL_AFTER_MS, this.drain()))) return;
    for (const query of this.#running.keys()) cancelQuietly(query);
    await this.drain();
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
