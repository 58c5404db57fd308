import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import type { TransactionSql } from "postgres";
import {
  activeScope,
  inScope,
  type Logger,
  type ServiceKey,
  type Services,
  scopeOfApp,
} from "../core/index.ts";
import { columnNamer, createDrizzle } from "./drizzle.ts";
import { Migrator } from "./migrator.ts";
import { Outbox } from "./outbox.ts";
import { OwnStore } from "./own-store.ts";
import { drizzleTypes } from "./pool.ts";
import type { DatabaseSettings } from "./settings.ts";
import { isOutdated, Statements } from "./statements.ts";
import { belongsToTenants } from "./tenants/placeholder.ts";
import { statementFor } from "./tenants/statement.ts";
import { begin, type Settled, Transaction, type TransactionOptions } from "./transaction.ts";
import { type ColumnNamer, translateDatabaseError } from "./translate-error.ts";
import { WatchedPool } from "./watched-pool.ts";

export const databaseKey: ServiceKey<Database> = { name: "database" };

/** One of the app's queries, for a plugin's `onQuery`. It never holds the parameters. */
export interface QueryEvent {
  sql: string;
  durationMs: number;
  error: Error | undefined;
}

export interface DatabaseHost {
  url: string;
  settings: DatabaseSettings;
  /** Everything that the app's schema files export. */
  schema: Record<string, unknown>;
  services: Services;
  logger: Logger;
  observers: ((event: QueryEvent) => void)[];
}

const THROUGH_A_POOLER = {
  // PgBouncer can hand a server on while pipelined queries are under way, and their answers are then lost.
  max_pipeline: 1,
  // Otherwise a transaction that meets an enum waits for a second server, and transactions may hold them all.
  eager_types: true,
};

/** The app's database: a pool, and the transaction that the current call is in. */
export class Database {
  readonly db: PostgresJsDatabase;
  readonly own: OwnStore;
  readonly outbox: Outbox;
  readonly migrator: Migrator;
  /** Until this is set, no query is searched for the tenant's placeholder. */
  hasTenants: boolean;
  readonly #host: DatabaseHost;
  readonly #pool: WatchedPool;
  readonly #nameOf: ColumnNamer;
  readonly #prepared = new Statements();
  /** Counted apart, so that many tenants do not crowd out the shared statements. */
  readonly #preparedForTenants = new Statements();

  constructor(host: DatabaseHost) {
    const { url, settings, schema, logger } = host;
    this.#host = host;
    this.hasTenants = Object.values(schema).some(belongsToTenants);
    const isPooled = (settings.directUrl ?? url) !== url;
    this.#pool = new WatchedPool(url, {
      max: settings.pool,
      prepare: settings.prepare,
      types: drizzleTypes,
      ...(isPooled && THROUGH_A_POOLER),
    });
    this.#nameOf = columnNamer(schema);
    this.db = createDrizzle(this, schema);
    this.own = new OwnStore(settings.directUrl ?? url);
    this.outbox = new Outbox(this.own, (work) => this.#join(work), logger);
    this.migrator = settings.directUrl
      ? new Migrator(settings.directUrl)
      : new Migrator(url, (work) => this.#pool.use(work));
  }

  query(text: string, parameters: unknown[], asArrays: boolean): Promise<unknown> {
    const tenant = this.hasTenants ? scopeOfApp(this.#host.services).tenant : undefined;
    return this.#join(async (transaction) => {
      const startedAt = performance.now();
      const statement = this.hasTenants ? statementFor(text, tenant) : text;
      const prepared = statement === text ? this.#prepared : this.#preparedForTenants;
      const preparedText = this.#host.settings.prepare
        ? prepared.preparedText(statement, parameters.length)
        : undefined;
      let query: { cancel(): unknown } | undefined;
      let error: Error | undefined;
      const send = (named: string | undefined): Promise<unknown> =>
        this.#pool.use<unknown>((pool) => {
          const options = { prepare: named !== undefined };
          const sent = (transaction?.sql ?? pool).unsafe(named ?? statement, parameters as never[], options);
          query = sent;
          transaction?.running.add(sent);
          return asArrays ? sent.values() : sent;
        });
      try {
        try {
          return await send(preparedText);
        } catch (thrown) {
          if (preparedText === undefined || !isOutdated(thrown)) throw thrown;
          prepared.renew(statement, preparedText);
          // The refusal has ended the transaction, so only its caller can try again.
          if (transaction) throw thrown;
          return await send(undefined);
        }
      } catch (thrown) {
        error = translateDatabaseError(thrown, this.#nameOf, transaction?.isReadOnly);
        throw error;
      } finally {
        if (query) transaction?.running.delete(query);
        for (const observe of this.#host.observers) {
          observe({ sql: text, durationMs: performance.now() - startedAt, error });
        }
      }
    });
  }

  /** Runs `work` in a transaction, or in a savepoint if one is open. An abort of `signal` rolls it back. */
  transaction<Result>(work: () => Promise<Result>, options: TransactionOptions = {}, signal?: AbortSignal) {
    return this.#join(async (parent): Promise<Result> => {
      const scope = { ...activeScope(), services: this.#host.services };
      let transaction: Transaction | undefined;
      let outcome: Settled<Result> | undefined;
      let handOver: (() => Promise<void>) | undefined;
      const body = async (sql: TransactionSql): Promise<void> => {
        const open = new Transaction(sql, parent, options);
        transaction = open;
        const working = inScope({ ...scope, transaction: open }, async () => work());
        outcome = await open.settle(working, signal);
        if ("thrown" in outcome) throw outcome.thrown;
        await open.close();
        if (!parent) handOver = await this.outbox.stage(open);
      };
      try {
        await (parent ? parent.savepoint(body) : this.#pool.use((pool) => begin(pool, options, body)));
      } catch (thrown) {
        transaction?.end("rolled back");
        if (outcome && "thrown" in outcome) throw outcome.thrown;
        throw translateDatabaseError(thrown, this.#nameOf, transaction?.isReadOnly);
      }
      for (const post of transaction?.posted ?? []) parent?.posted.push(post);
      transaction?.end("committed");
      await handOver?.();
      return (outcome as { value: Result }).value; // Any other outcome was thrown above.
    });
  }

  get poolStats(): { idle: number; used: number; waiting: number } {
    const { connections, idle, waiting } = this.#pool.stats;
    return { idle, used: connections - idle, waiting };
  }

  get isInTransaction(): boolean {
    return this.#current()?.isUnderWay ?? false;
  }

  /** Inside a transaction, tells whether it has committed, once it ends. */
  commitOfCurrent(): Promise<boolean> | undefined {
    return this.#current()?.stands();
  }

  #join<Result>(work: (transaction: Transaction | undefined) => Promise<Result>): Promise<Result> {
    return Transaction.join(this.#current(), work);
  }

  #current(): Transaction | undefined {
    const current = scopeOfApp(this.#host.services).transaction;
    return current instanceof Transaction ? current : undefined;
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.close(), this.own.close()]);
  }
}
