// Who owns a connection, and when. docs/production/postgres.md says the same for users.
//
// - A connection has one owner at a time: one query outside a transaction, or one transaction from BEGIN to its end.
//   Nothing is ever sent behind another owner's query. Plain reads of one call that wait together are one owner.
// - Owners wait in one queue, first come, first served, and jobs may hold only their share (connection-queue.ts).
// - Inside a transaction, its parallel branches share the connection. A savepoint has it alone, from its first query
//   to its end, so that its rollback undoes only its own work (transactions/transaction.ts).
// - Work that no call waits for any more is cancelled (abandoned-work.ts).
// - Whoever holds a connection never waits for work that needs another. So Nuncio's own tables have their own pool
//   (system/system-database.ts), and a transaction shares no `cache.remember` with other calls.

import type { ReservedSql, Sql } from "postgres";
import type { Call } from "../../../core/index.ts";
import type { Cancellation } from "./abandoned-work.ts";
import { ConnectionQueue } from "./connection-queue.ts";
import { IDLE_TIMEOUT_SECONDS } from "./driver.ts";
import { databaseUnresponsiveError, MonitoredPool, type PoolOptions } from "./monitored-pool.ts";
import type { Probe } from "./probe.ts";
import { ReadBatch } from "./read-batch.ts";

export type SentQuery<Result> = PromiseLike<Result> & { cancel(): Promise<void> };

/** Sends one query on the connection that it is given. */
export interface Send<Result> {
  (sql: Pick<Sql, "unsafe" | "batch">): SentQuery<Result>;
  /** Whether it is one statement, and no batch itself. */
  fitsInBatch?: boolean | undefined;
}

/** One connection, until it is released. What is sent on it goes out in order, without waiting for answers. */
export interface Lease {
  send<Result>(send: Send<Result>): Promise<Result>;
  /** A connection that is still in a transaction is closed, and not used again. */
  release(): void;
}

/** The connections for the app's own queries. */
export class ConnectionPool {
  readonly queue: ConnectionQueue;
  readonly driver: MonitoredPool;
  readonly #waitingReads = new WeakMap<Call, ReadBatch>();

  constructor(probe: Probe, size: number, options: PoolOptions) {
    const queue = new ConnectionQueue(size);
    this.queue = queue;
    this.driver = new MonitoredPool(
      probe,
      // One stays open, so that the first call after a rest does not wait for a connection.
      { ...options, max: size, min: 1, idle_timeout: IDLE_TIMEOUT_SECONDS },
      { isWaiting: () => queue.waiting > 0, giveUp: () => queue.rejectAll(databaseUnresponsiveError) },
    );
  }

  async query<Result>(
    call: Call | undefined,
    cancellation: Cancellation,
    send: Send<Result>,
  ): Promise<Result> {
    const isJob = call?.root.type === "task";
    const turn = this.#acquire(isJob, cancellation);
    if (turn) await turn;
    try {
      return await this.driver.use(send);
    } finally {
      this.queue.release(isJob);
    }
  }

  /** As `query`, for a statement that `isPlainRead` accepts. */
  read<Result>(call: Call, cancellation: Cancellation, send: Send<Result>): Promise<Result> {
    const waiting = this.#waitingReads.get(call);
    if (waiting?.hasRoom) return waiting.add(send);
    if (waiting) return this.query(call, cancellation, send);
    const batch = new ReadBatch();
    const result = batch.add(send);
    this.#sendInTurn(call, cancellation, batch).catch((error) => batch.fail(error));
    return result;
  }

  async #sendInTurn(call: Call, cancellation: Cancellation, batch: ReadBatch): Promise<void> {
    const isJob = call.root.type === "task";
    const turn = this.#acquire(isJob, cancellation);
    if (turn) {
      this.#waitingReads.set(call, batch);
      try {
        await turn;
      } finally {
        this.#waitingReads.delete(call);
      }
    }
    try {
      await batch.send((send) => this.driver.use(send));
    } finally {
      this.queue.release(isJob);
    }
  }

  async lease(call: Call | undefined, cancellation: Cancellation): Promise<Lease> {
    const isJob = call?.root.type === "task";
    await this.#acquire(isJob, cancellation);
    let sql: ReservedSql;
    try {
      cancellation.throwIfCancelled();
      sql = await this.driver.use((pool) => pool.reserve());
    } catch (error) {
      this.queue.release(isJob);
      throw error;
    }
    return {
      send: (send) => this.driver.use(() => send(sql)),
      release: () => {
        sql.release();
        this.queue.release(isJob);
      },
    };
  }

  #acquire(isJob: boolean, cancellation: Cancellation): Promise<void> | undefined {
    this.driver.throwIfUnresponsive();
    return this.queue.acquire(isJob, cancellation);
  }

  get stats(): { idle: number; used: number; waiting: number } {
    return { idle: this.driver.stats.idle, used: this.queue.used, waiting: this.queue.waiting };
  }
}

/** The query may have ended meanwhile, and a cancel that is lost closes the connection by itself. */
export function cancelQuietly(query: SentQuery<unknown>): void {
  query.cancel().catch(() => {});
}
