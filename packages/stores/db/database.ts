import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import {
  type Call,
  type Defaults,
  type Logger,
  type Scope,
  type ServiceKey,
  type Services,
  scopeOfApp,
} from "../../core/index.ts";
import { AbandonedWork } from "./connections/abandoned-work.ts";
import type { PoolSizes } from "./connections/budget.ts";
import { ConnectionPool, cancelQuietly, type Send } from "./connections/connection-pool.ts";
import { drizzleTypes } from "./connections/driver.ts";
import { ElasticPool } from "./connections/elastic-pool.ts";
import type { PoolOptions } from "./connections/monitored-pool.ts";
import { Probe } from "./connections/probe.ts";
import { columnNamer, createDrizzle } from "./drizzle/create-drizzle.ts";
import { ExactDialect } from "./drizzle/dialect.ts";
import { LiveDatabase } from "./live/live-database.ts";
import { Migrator } from "./migrations/migrator.ts";
import { isOutdated, type Prepared, PreparedStatements } from "./queries/prepared-statements.ts";
import { type ColumnNamer, translateDatabaseError } from "./queries/translate-error.ts";
import { forgetUsers } from "./rows/user-cache.ts";
import type { DatabaseSettings } from "./settings.ts";
import { Outbox, type StoredForm } from "./system/outbox.ts";
import { SystemDatabase } from "./system/system-database.ts";
import { belongsToTenants } from "./tenants/placeholder.ts";
import { statementFor } from "./tenants/statement.ts";
import type { TransactionOptions } from "./transactions/options.ts";
import { systemQuery } from "./transactions/system-query.ts";
import { Transaction } from "./transactions/transaction.ts";
import { Transactions } from "./transactions/transactions.ts";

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
  sizes: PoolSizes;
  /** Everything that the app's schema files export. */
  schema: Record<string, unknown>;
  services: Services;
  defaults: Defaults;
  atRest: StoredForm;
  logger: Logger;
  observers: ((event: QueryEvent) => void)[];
}

/** With no parameters, the driver would not prepare it, in case it holds several statements. */
const PLAIN_READ = { prepare: true, simple: false };
const SELECT = /^\s*select\b/i;
const SET_LOCAL_ROLE = /\bset\s+local\s+role\b|\bset_config\s*\(\s*'role'/i;

/** The app's database: a pool, and the transaction that the current call is in. */
export class Database {
  readonly db: PostgresJsDatabase;
  /** The same for Nuncio's own tables, on which a role that the transaction has taken needs no rights. */
  readonly systemDb: PostgresJsDatabase;
  readonly pool: ConnectionPool;
  readonly system: SystemDatabase;
  readonly outbox: Outbox;
  readonly migrator: Migrator;
  readonly live: LiveDatabase;
  /** Until this is set, no query is searched for the tenant's placeholder. */
  hasTenants: boolean;
  readonly #host: DatabaseHost;
  readonly #probe: Probe;
  /** The same, unless the app's queries go through a pooler. */
  readonly #directProbe: Probe;
  readonly #abandoned = new AbandonedWork();
  readonly #transactions: Transactions;
  readonly #nameOf: ColumnNamer;
  readonly #prepared = new PreparedStatements();
  /** Counted apart, so that many tenants do not crowd out the shared statements. */
  readonly #preparedForTenants = new PreparedStatements();

  constructor(host: DatabaseHost) {
    const { url, settings, sizes, schema, services, defaults, atRest, logger } = host;
    this.#host = host;
    this.hasTenants = Object.values(schema).some(belongsToTenants);
    const session: Record<string, string> = defaults.rules.utcConnections ? { TimeZone: "UTC" } : {};
    const directUrl = settings.directUrl ?? url;
    this.#probe = new Probe(url);
    this.#directProbe = directUrl === url ? this.#probe : new Probe(directUrl);
    this.pool = new ConnectionPool(this.#probe, sizes.app, {
      prepare: settings.prepare,
      types: drizzleTypes,
      connection: session,
      // Behind a pooler, a transaction that meets an enum would wait for a second server, and others may hold them all.
      eager_types: directUrl !== url,
    });
    this.#nameOf = columnNamer(schema);
    this.db = createDrizzle(
      this,
      schema,
      new ExactDialect(defaults.rules.exactNestedExtras, settings.casing),
    );
    this.systemDb = createDrizzle(
      {
        query: (text, parameters, asArrays) => this.query(text, parameters, asArrays, true),
        transaction: (work, options) => this.transaction(work, options),
      },
      {},
      new ExactDialect(true, undefined),
    );
    this.system = new SystemDatabase(this.#directProbe, sizes.system);
    this.outbox = new Outbox({
      system: this.system,
      join: (work) => this.#join(work),
      write: (transaction, text, parameters) => this.#systemQueryIn(transaction, text, parameters),
      atRest,
      logger,
    });
    this.#transactions = new Transactions({
      ...{ services, defaults, pool: this.pool, abandoned: this.#abandoned, outbox: this.outbox },
      translate: (thrown, transaction) => this.#translate(thrown, transaction),
    });
    this.live = new LiveDatabase({
      ...{ services, system: this.system, isInTransaction: () => this.isInTransaction },
      transaction: (work) => this.transaction(work, {}, scopeOfApp(services).call?.signal),
      readCatalog: (text, parameters) => this.#readCatalog(text, parameters),
      systemQuery: (text, parameters) => this.systemQuery(text, parameters),
    });
    this.migrator = settings.directUrl
      ? new Migrator(settings.directUrl, { session })
      : new Migrator(url, { session, borrow: (work) => this.pool.driver.use(work) });
  }

  /** Whether the app's queries take another URL than Nuncio's own. */
  get hasPooler(): boolean {
    return this.#probe !== this.#directProbe;
  }

  /** The job queue's share of the connections. Its caller closes it. */
  openQueuePool(options: PoolOptions): ElasticPool {
    return new ElasticPool(this.#directProbe, { ...options, max: this.#host.sizes.queue });
  }

  /** The app's pool is asked on the probe's connection, since a node whose connections are all busy is still ready. */
  async isReady(): Promise<boolean> {
    const { driver } = this.pool;
    const isInDoubt = driver.hasMetStandby || this.hasPooler;
    return (await Promise.all([this.system.isReady(), !isInDoubt || driver.reachesPrimary()])).every(Boolean);
  }

  query(text: string, parameters: unknown[], asArrays: boolean, isSystem = false): Promise<unknown> {
    const scope = scopeOfApp(this.#host.services);
    return Transaction.join(transactionOf(scope), async (transaction) => {
      const liveCall = !transaction && scope.call?.root.live?.reads ? scope.call.root : undefined;
      // An `around` may add what it reads to the result.
      if (liveCall?.stage === "run" && !liveCall.isFinished && SELECT.test(text))
        return this.live.snapshot(() => this.query(text, parameters, asArrays, isSystem));
      this.#trackRole(scope, transaction, text);
      const startedAt = performance.now();
      const statement = this.hasTenants ? statementFor(text, scope.tenant) : text;
      if (liveCall?.stage === "guards") this.live.noteGuardQuery(liveCall, statement, parameters);
      const statements = statement === text ? this.#prepared : this.#preparedForTenants;
      const prepared = this.#host.settings.prepare
        ? statements.find(statement, parameters.length)
        : undefined;
      const send = (as: Prepared | undefined): Promise<unknown> => {
        if (isSystem && transaction) {
          const batch = systemQuery(as?.text ?? statement, parameters, as !== undefined, asArrays);
          return this.#send(scope, transaction, batch).then(([, rows]) => rows);
        }
        const options = as?.isPlainRead && !transaction ? PLAIN_READ : { prepare: as !== undefined };
        const sendOne: Send<unknown> = (sql) => {
          const query = sql.unsafe(as?.text ?? statement, parameters as never[], options);
          return asArrays ? query.values() : query;
        };
        sendOne.fitsInBatch = as !== undefined && parameters.length > 0;
        return this.#send(scope, transaction, sendOne, as?.isPlainRead);
      };
      let error: Error | undefined;
      try {
        try {
          return await send(prepared);
        } catch (thrown) {
          if (!prepared || !isOutdated(thrown)) throw thrown;
          statements.renew(statement, prepared);
          // The refusal has ended the transaction, so only its caller can try again.
          if (transaction) throw thrown;
          return await send(undefined);
        }
      } catch (thrown) {
        error = parameters.some((each) => each instanceof Promise)
          ? new Error("A query was given a Promise as a value. Add the missing `await`.")
          : this.#translate(thrown, transaction);
        throw error;
      } finally {
        if (scope.call && !SELECT.test(text)) {
          this.#abandoned.noteWrite(scope.call);
          forgetUsers(scope.call, text);
        }
        for (const observe of this.#host.observers) {
          observe({ sql: text, durationMs: performance.now() - startedAt, error });
        }
      }
    });
  }

  /** A streamed body, for one, is read after the commit, where row-level security would no longer hold. */
  #trackRole(scope: Scope, open: Transaction | undefined, text: string): void {
    const first = transactionOf(scope)?.outermost;
    if (!first || !this.#host.defaults.rules.queriesStayInRole) return;
    if (open) first.hasTakenRole ||= SET_LOCAL_ROLE.test(text);
    else if (first.hasTakenRole) {
      throw new Error(
        "This query outlived a transaction that had taken a role, and would run without it. " +
          "Make it before the commit, or begin another transaction and take the role again.",
      );
    }
  }

  async #send<Result>(
    { call }: Scope,
    transaction: Transaction | undefined,
    send: Send<Result>,
    isPlainRead = false,
  ): Promise<Result> {
    // A cancel fails the transaction that the query is in, so only the call that began that can give it up.
    using cancellation = this.#abandoned.watchQuery(transaction ? transaction.call : call);
    const sendWatched: Send<Result> = (sql) => {
      cancellation.throwIfCancelled();
      const query = send(sql);
      cancellation.onCancel = () => cancelQuietly(query);
      return query;
    };
    sendWatched.fitsInBatch = send.fitsInBatch;
    try {
      if (transaction) return await transaction.query(call, sendWatched);
      return await (call && isPlainRead
        ? this.pool.read(call, cancellation, sendWatched)
        : this.pool.query(call, cancellation, sendWatched));
    } catch (thrown) {
      throw cancellation.reason ?? thrown;
    }
  }

  /** A query on Nuncio's own tables that is part of the current transaction, whatever role that has taken. */
  systemQuery<Row>(text: string, parameters: unknown[]): Promise<Row[]> {
    return this.#join((transaction) =>
      transaction ? this.#systemQueryIn(transaction, text, parameters) : this.system.query(text, parameters),
    );
  }

  async #systemQueryIn<Row>(transaction: Transaction, text: string, parameters: unknown[]): Promise<Row[]> {
    const { services, settings } = this.#host;
    try {
      const send = systemQuery(text, parameters, settings.prepare);
      const [, rows] = await this.#send(scopeOfApp(services), transaction, send);
      return rows as Row[]; // Each statement names its columns.
    } catch (thrown) {
      throw this.#translate(thrown, transaction);
    }
  }

  #readCatalog<Row>(text: string, parameters: unknown[] = []): Promise<Row[]> {
    const { services, settings } = this.#host;
    return this.#join((transaction) =>
      this.#send(scopeOfApp(services), transaction, (sql) =>
        sql.unsafe<Row[] & []>(text, parameters as never[], { prepare: settings.prepare, simple: false }),
      ).catch((thrown) => Promise.reject(this.#translate(thrown, transaction))),
    );
  }

  /** Runs `work` in a transaction, or in a savepoint if one is open. An abort of `signal` rolls it back. */
  transaction<Result>(
    work: () => Promise<Result>,
    options: TransactionOptions = {},
    signal?: AbortSignal,
  ): Promise<Result> {
    const { live } = this;
    return this.#join((parent) => {
      if (!live.isRunning) return this.#transactions.run(parent, work, options, signal);
      if (!parent) return this.#transactions.run(parent, work, live.snapshotOptions(options), signal);
      return this.#transactions.run(parent, () => live.notingReadsOnFailure(work), options, signal);
    });
  }

  /** The transaction or savepoint on whose commit the current work still depends. It may have been rolled back. */
  get currentTransaction(): Transaction | undefined {
    return transactionOf(scopeOfApp(this.#host.services))?.uncommitted;
  }

  /** Whether this call, or one that it made, has a query or a transaction under way. */
  hasWorkOf(root: Call): boolean {
    return this.#abandoned.hasWorkOf(root);
  }

  get isInTransaction(): boolean {
    return this.currentTransaction?.isActive ?? false;
  }

  #join<Result>(work: (transaction: Transaction | undefined) => Promise<Result>): Promise<Result> {
    return Transaction.join(transactionOf(scopeOfApp(this.#host.services)), work);
  }

  #translate(thrown: unknown, transaction: Transaction | undefined): Error {
    return translateDatabaseError(thrown, this.#nameOf, transaction?.isReadOnly);
  }

  async close(): Promise<void> {
    this.live.setPolling(false);
    await Promise.all([this.pool.driver.close(), this.system.close()]);
    await Promise.all([this.#probe.close(), this.#directProbe.close()]);
  }
}

function transactionOf({ transaction }: Scope): Transaction | undefined {
  return transaction instanceof Transaction ? transaction : undefined;
}
