import {
  ANY_CHANGE,
  type Call,
  type ChangeListener,
  ErrorType,
  isRecord,
  type LiveStore,
  refreshKey,
  type Services,
  scopeOfApp,
  TypedError,
} from "../../../core/index.ts";
import { READ_ONLY } from "../connections/driver.ts";
import { forgetAllUsers } from "../rows/user-cache.ts";
import type { SystemDatabase } from "../system/system-database.ts";
import { tenantsKey } from "../tenants/tenants.ts";
import { isStricter, type TransactionOptions } from "../transactions/options.ts";
import { ChangeFeed } from "./change-feed.ts";
import { requireWatched, TABLES_READ, type TableRead } from "./tables-read.ts";
import { CHANGES_CHANNEL } from "./triggers.ts";

const READ = /^\s*(select|with)\b/i;

interface LiveDatabaseHost {
  services: Services;
  system: SystemDatabase;
  isInTransaction(): boolean;
  transaction(work: () => Promise<unknown>): Promise<unknown>;
  /** In the current transaction, as whatever role that has taken. */
  readCatalog<Row>(text: string, parameters?: unknown[]): Promise<Row[]>;
  systemQuery(text: string, parameters: unknown[]): Promise<unknown>;
}

/** The database's part in live actions: what a run has read, and what has changed since. */
export class LiveDatabase implements LiveStore {
  readonly feed: ChangeFeed;
  readonly #host: LiveDatabaseHost;
  readonly #guardQueries = new WeakMap<Call, Map<string, unknown[]>>();

  constructor(host: LiveDatabaseHost) {
    this.#host = host;
    this.feed = new ChangeFeed(host.system);
  }

  listen(listener: ChangeListener): Promise<void> {
    return this.feed.listen(listener);
  }

  setPolling(isWanted: boolean): void {
    this.feed.setPolling(isWanted);
  }

  /** Whether the current work is part of a run whose tables are noted. */
  get isRunning(): boolean {
    return scopeOfApp(this.#host.services).call?.root.live?.reads !== undefined;
  }

  /** Reaches every node. Inside a transaction, only if that commits. */
  async refresh(action: string): Promise<void> {
    await this.#host.systemQuery("select pg_notify($1, $2)", [CHANGES_CHANNEL, refreshKey(action)]);
  }

  async snapshot(work: () => Promise<unknown>): Promise<unknown> {
    const { call, tenant } = scopeOfApp(this.#host.services);
    // What the guards have read is from before the snapshot, and its table has not been noted.
    if (call) forgetAllUsers(call);
    const tracked = async (): Promise<unknown> => {
      const result = await work();
      if (call?.live?.usesLocals) await this.#lockTablesOfGuards(call);
      await this.#noteReads();
      return result;
    };
    try {
      return await (this.#host.isInTransaction() ? tracked() : this.#host.transaction(tracked));
    } catch (cause) {
      // A shared run, and one under `--tenant`, stay in their tenant without entering it again.
      if (tenant) await this.#host.services.get(tenantsKey).throwIfDropped(tenant, cause);
      if (!isRecord(cause) || cause["code"] !== READ_ONLY) throw cause;
      const message = `The live action "${call?.action}" may not write, enqueue or broadcast, since it runs again at each change.`;
      throw new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message, cause });
    }
  }

  /** For a query that middleware makes before the snapshot begins. */
  noteGuardQuery(call: Call, statement: string, parameters: unknown[]): void {
    if (READ.test(statement))
      this.#guardQueries.getOrInsertComputed(call, () => new Map()).set(statement, parameters);
  }

  /** Planning a query locks its tables, so they count as read. */
  async #lockTablesOfGuards(call: Call): Promise<void> {
    const queries = this.#guardQueries.get(call) ?? [];
    this.#guardQueries.delete(call);
    for (const [statement, parameters] of queries)
      await this.#host.readCatalog(`explain ${statement}`, parameters);
  }

  /** In a run, the outermost transaction is the snapshot, also where middleware begins it to take a role. */
  snapshotOptions({ isolationLevel }: TransactionOptions): TransactionOptions {
    const level = isStricter(isolationLevel, "repeatable read") ? "serializable" : "repeatable read";
    return { isolationLevel: level, accessMode: "read only" };
  }

  /** A savepoint that rolls back gives up its locks, so its tables are noted before it does. */
  async notingReadsOnFailure<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (thrown) {
      await this.#noteReads().catch((error) => {
        if (error?.type === ErrorType.NOT_IMPLEMENTED) throw error;
        // After a failed query, the locks are already gone.
        scopeOfApp(this.#host.services).call?.root.live?.reads?.add(ANY_CHANGE);
      });
      throw thrown;
    }
  }

  async #noteReads(): Promise<void> {
    const root = scopeOfApp(this.#host.services).call?.root;
    const tables = await this.#host.readCatalog<TableRead>(TABLES_READ);
    requireWatched(root?.action ?? "", tables);
    for (const { key } of tables) root?.live?.reads?.add(key);
  }
}
