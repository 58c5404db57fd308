import {
  createTableRelationsHelpers,
  DrizzleQueryError,
  extractTablesRelationalConfig,
  getTableColumns,
  getTableName,
  is,
  type TablesRelationalConfig,
} from "drizzle-orm";
import { PgTable, type PgTransactionConfig } from "drizzle-orm/pg-core";
import { PostgresJsDatabase, PostgresJsSession, PostgresJsTransaction } from "drizzle-orm/postgres-js";
import type { ColumnNamer } from "../queries/translate-error.ts";
import { keepNullItems } from "./array-columns.ts";
import type { ExactDialect } from "./dialect.ts";
import { refuseEmptyWrites } from "./empty-writes.ts";
import { CachedSession } from "./query-cache/cached-session.ts";
import { installQueryCache } from "./query-cache/install.ts";

/** What Drizzle runs on in place of a client, so that each query finds its own connection. */
export interface QueryRunner {
  query(text: string, parameters: unknown[], asArrays: boolean): Promise<unknown>;
  transaction<Result>(work: () => Promise<Result>, options?: PgTransactionConfig): Promise<Result>;
}

/** One stable Drizzle object. Its `transaction` is the ambient one too, so `tx` and `db` are the same. */
export function createDrizzle(
  runner: QueryRunner,
  exports: Record<string, unknown>,
  dialect: ExactDialect,
  drizzleVersion?: string,
): PostgresJsDatabase {
  const { tables, tableNamesMap } = extractTablesRelationalConfig(exports, createTableRelationsHelpers);
  for (const { columns } of Object.values(tables)) Object.values(columns).forEach(keepNullItems);
  const schema = { fullSchema: exports, schema: tables, tableNamesMap };
  const client = {
    unsafe: (text: string, parameters: unknown[]) => ({
      values: () => runner.query(text, parameters, true),
      // biome-ignore lint/suspicious/noThenProperty: Drizzle awaits a query, as it would the driver's
      then: (resolve: (rows: unknown) => void, reject: (error: unknown) => void) =>
        runner.query(text, parameters, false).then(resolve, reject),
    }),
  };
  // With `transaction` replaced below, `unsafe` is all that the session asks of its client.
  // The other casts are for the app's tables, which are known only at run time.
  dialect.isCaching = installQueryCache(drizzleVersion);
  const session = dialect.isCaching
    ? new CachedSession((...query) => runner.query(...query), client as never, dialect, schema)
    : new UnwrappingSession(client as never, dialect, schema);
  const db = new PostgresJsDatabase(dialect, session, schema as never);
  const tx = new PostgresJsTransaction(dialect, session, schema);
  db.transaction = (work, options) => runner.transaction(() => work(tx as never), options);
  tx.transaction = (work) => runner.transaction(() => work(tx));
  refuseEmptyWrites(db);
  refuseEmptyWrites(tx);
  return db;
}

/** Drizzle wraps each failure in an error that spells out the query's parameters. This takes it off. */
class UnwrappingSession extends PostgresJsSession<never, Record<string, unknown>, TablesRelationalConfig> {
  override prepareQuery: PostgresJsSession<never, never, never>["prepareQuery"] = (...args) => {
    const query = super.prepareQuery(...args);
    const execute = query.execute.bind(query);
    query.execute = (placeholders) => execute(placeholders).catch(unwrap);
    return query;
  };
}

function unwrap(error: unknown): never {
  throw error instanceof DrizzleQueryError ? error.cause : error;
}

export function columnNamer(exports: Record<string, unknown>): ColumnNamer {
  return (tableName, columnName) => {
    const tables = Object.values(exports).filter((value) => is(value, PgTable));
    const table = tables.find((each) => getTableName(each) === tableName);
    return (
      table && Object.entries(getTableColumns(table)).find(([, column]) => column.name === columnName)?.[0]
    );
  };
}
