import { type Defaults, inScope, type Services, scopeOfApp } from "../../../core/index.ts";
import type { AbandonedWork } from "../connections/abandoned-work.ts";
import type { ConnectionPool } from "../connections/connection-pool.ts";
import type { Outbox } from "../system/outbox.ts";
import { beginStatement, isStricter, type TransactionOptions } from "./options.ts";
import { Transaction } from "./transaction.ts";
import { TransactionConnection } from "./transaction-connection.ts";

const MAX_RETRY_DELAY_MS = 200;

interface TransactionsHost {
  services: Services;
  defaults: Defaults;
  pool: ConnectionPool;
  abandoned: AbandonedWork;
  outbox: Outbox;
  translate(thrown: unknown, transaction: Transaction | undefined): Error;
}

/** Begins and ends an app's transactions, and puts each in the scope of its work. */
export class Transactions {
  readonly #host: TransactionsHost;

  constructor(host: TransactionsHost) {
    this.#host = host;
  }

  /** Runs `work` in a transaction, or in a savepoint of `parent`. An abort of `signal` rolls it back. */
  async run<Result>(
    parent: Transaction | undefined,
    work: () => Promise<Result>,
    options: TransactionOptions,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    if (!parent) return this.#outermost(work, options, signal);
    const { call } = scopeOfApp(this.#host.services);
    const isChecked = this.#host.defaults.rules.checkNestedTransactions;
    return parent.queueSavepoint(async () => {
      if (isChecked) await this.#refuseStricterLevel(parent, options);
      return this.#runIn(new Transaction(parent, call, isChecked ? options : {}), work, signal);
    });
  }

  async #outermost<Result>(
    work: () => Promise<Result>,
    options: TransactionOptions,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    const { services, pool, abandoned, translate } = this.#host;
    const { call } = scopeOfApp(services);
    using _work = abandoned.noteWork(call);
    const fail = (thrown: unknown): Promise<never> => Promise.reject(translate(thrown, undefined));
    for (let attempt = 0; ; attempt++) {
      const waiting = abandoned.watchQuery(call);
      const lease = await pool
        .lease(call, waiting)
        .catch(fail)
        .finally(() => waiting[Symbol.dispose]());
      const connection = new TransactionConnection(lease, beginStatement(options));
      const transaction = new Transaction(connection, call, options);
      let result: Result;
      try {
        result = await this.#runIn(transaction, work, signal);
      } catch (error) {
        lease.release();
        if (!connection.hadConflict || attempt >= (options.retries ?? 0) || signal?.aborted) throw error;
        // At random, so that the transactions which clashed do not meet again.
        await Bun.sleep(Math.random() * Math.min(5 * 2 ** attempt, MAX_RETRY_DELAY_MS));
        continue;
      }
      lease.release();
      for (const step of transaction.afterCommit) await step();
      return result;
    }
  }

  async #runIn<Result>(
    transaction: Transaction,
    work: () => Promise<Result>,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    const { services, abandoned, outbox, translate } = this.#host;
    const { call, parent } = transaction;
    const givenUp = Promise.withResolvers<never>();
    const abort = (): void => givenUp.reject(signal?.reason);
    using cancellation = abandoned.watchTransaction(
      signal ? undefined : call,
      !!parent && parent.call !== call,
    );
    cancellation.onCancel = () => givenUp.reject(cancellation.reason);
    signal?.addEventListener("abort", abort, { once: true });
    let ofWork: { thrown: unknown } | undefined;
    const scoped = async (): Promise<Result> => {
      try {
        signal?.throwIfAborted();
        // Awaited inside, since a Drizzle query runs only then.
        return await inScope({ ...scopeOfApp(services), transaction }, async () => await work());
      } catch (thrown) {
        ofWork = { thrown };
        throw thrown;
      }
    };
    try {
      return await transaction.run(
        scoped,
        givenUp.promise,
        parent ? undefined : () => outbox.stage(transaction),
      );
    } catch (thrown) {
      throw ofWork && ofWork.thrown === thrown ? thrown : translate(thrown, transaction);
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  /** A savepoint cannot change the level, and running at a weaker one would lose the guarantee without a word. */
  async #refuseStricterLevel(parent: Transaction, { isolationLevel }: TransactionOptions): Promise<void> {
    if (!isStricter(isolationLevel, parent.outermost.options.isolationLevel)) return;
    // The server, the role or the app's own SQL may have set a stricter one.
    const [row] = await parent
      .query(parent.call, (sql) => sql.unsafe("show transaction_isolation"))
      .catch((thrown) => Promise.reject(this.#host.translate(thrown, parent)));
    const actual = row?.["transaction_isolation"];
    if (!isStricter(isolationLevel, actual)) return;
    throw new Error(
      `A "${isolationLevel}" transaction cannot run inside a "${actual}" one. Give the outer one that level, ` +
        `as with the middleware transactionWith({ isolationLevel: "${isolationLevel}" }).`,
    );
  }
}
