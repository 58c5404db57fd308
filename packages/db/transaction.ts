import type { Sql, TransactionSql } from "postgres";
import { ErrorType, TypedError } from "../core/index.ts";

export interface TransactionOptions {
  isolationLevel?: "read uncommitted" | "read committed" | "repeatable read" | "serializable";
  accessMode?: "read only" | "read write";
  deferrable?: boolean;
}

export type Settled<Result> = { value: Result } | { thrown: unknown };

/** A transaction, or a savepoint in one. */
export class Transaction {
  readonly sql: TransactionSql;
  readonly parent: Transaction | undefined;
  readonly isReadOnly: boolean;
  /** Jobs and broadcasts that wait for the commit. */
  readonly posted: { kind: string; items: unknown[] }[] = [];
  /** Queries under way, so that an aborted call can stop them. */
  readonly running: Set<{ cancel(): unknown }>;
  #state: "open" | "ending" | "committed" | "rolled back" = "open";
  readonly #ended = Promise.withResolvers<void>();
  #lastSavepoint: Promise<unknown> = Promise.resolve();

  constructor(sql: TransactionSql, parent: Transaction | undefined, { accessMode }: TransactionOptions) {
    this.sql = sql;
    this.parent = parent;
    this.isReadOnly = parent?.isReadOnly ?? accessMode === "read only";
    this.running = parent?.running ?? new Set();
  }

  /**
   * Gives `work` the transaction that it belongs to. Work that was started in one and never awaited may
   * outlive it: that goes on outside after a commit, and fails after a rollback.
   */
  static join<Result>(
    transaction: Transaction | undefined,
    work: (open: Transaction | undefined) => Promise<Result>,
  ): Promise<Result> {
    if (!transaction || transaction.#state === "open") return work(transaction);
    return transaction.#ended.promise.then(() => {
      if (transaction.#state === "committed") return Transaction.join(transaction.parent, work);
      throw new TypedError({ type: ErrorType.CANCELLED, message: "The transaction was rolled back." });
    });
  }

  /** Savepoints on one connection cannot overlap, so those begun at the same time take turns. */
  savepoint<Result>(work: (sql: TransactionSql) => Promise<Result>): Promise<unknown> {
    const result = this.#lastSavepoint.then(() => this.sql.savepoint(work));
    this.#lastSavepoint = result.catch(() => {});
    return result;
  }

  /** Whether it, or one around it, still holds its locks. */
  get isUnderWay(): boolean {
    return this.#state === "open" || this.#state === "ending" || (this.parent?.isUnderWay ?? false);
  }

  /** Once it and those around it have ended, whether its work stands. */
  async stands(): Promise<boolean> {
    await this.#ended.promise;
    return this.#state === "committed" && (this.parent?.stands() ?? true);
  }

  /** How the work ended. An abort ends it early, so that a call that timed out holds no lock or connection. */
  settle<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Settled<Result>> {
    return new Promise((resolve) => {
      const abort = (): void => {
        this.end("rolled back");
        for (const query of this.running) Promise.try(() => query.cancel()).catch(() => {});
        resolve({ thrown: signal?.reason });
      };
      if (signal?.aborted) abort();
      signal?.addEventListener("abort", abort, { once: true });
      const finish = (outcome: Settled<Result>): void => {
        signal?.removeEventListener("abort", abort);
        resolve(outcome);
      };
      work.then(
        (value) => finish({ value }),
        (thrown) => finish({ thrown }),
      );
    });
  }

  /** Takes no more work, and waits for savepoints that were begun and not awaited. */
  close(): Promise<unknown> {
    this.#state = "ending";
    return this.#lastSavepoint;
  }

  end(state: "committed" | "rolled back"): void {
    this.#state = state;
    this.#ended.resolve();
  }
}

export function begin(
  pool: Sql,
  options: TransactionOptions,
  work: (sql: TransactionSql) => Promise<unknown>,
) {
  const { isolationLevel, accessMode, deferrable } = options;
  const mode = [
    isolationLevel && `isolation level ${isolationLevel}`,
    accessMode,
    deferrable && "deferrable",
  ];
  return pool.begin(mode.filter(Boolean).join(" "), work);
}
