import { getTableColumns, getTableName, is, sql } from "drizzle-orm";
import { getTableConfig, PgTable } from "drizzle-orm/pg-core";
import { ErrorType, messageOf, SetupError, TypedError } from "../../core/index.ts";
import { type Database, TENANT_SCHEMA } from "../../stores/db/index.ts";
import { createRowFactory, type Row } from "./fake-rows.ts";
import { type Generators, loadGenerators } from "./generators.ts";

type Db = Database["db"];

/** Postgres takes 65,535 parameters in a statement, and Drizzle builds small statements faster. */
const VALUES_PER_INSERT = 5000;
/** Filling a table stops after Postgres rejects this many consecutive rows. */
const MAX_CONSECUTIVE_FAILURES = 500;

interface Options {
  root: string;
  /** Everything that the schema files export. */
  schema: Record<string, unknown>;
  count: number;
  /** Fills the tables that each tenant has, and not the shared ones. */
  inTenant?: boolean;
}

/**
 * Adds `count` fake rows to each table of `schema`, all or nothing. Returns the number added to each.
 *
 * Serial, identity and generated columns, primary keys with a default, `$defaultFn` columns and unknown types get their
 * default. Parents are filled first. A self-reference names a row from before this run, or is null. Numbers are never
 * negative, and a nullable column is null in about one row of four.
 */
export async function seedFake(
  db: Db,
  { root, schema, count, inTenant = false }: Options,
): Promise<Record<string, number>> {
  const all = [...new Set(Object.values(schema).filter((each) => is(each, PgTable)))];
  const tables = parentsFirst(
    all.filter((table) => (getTableConfig(table).schema === TENANT_SCHEMA) === inTenant),
  );
  if (tables.length === 0) {
    const hint = all.length === 0 ? "" : inTenant ? " Leave out --tenant." : " Name a tenant with --tenant.";
    throw new SetupError(`There are no such tables in schema/ to fill.${hint}`);
  }
  const generators = await loadGenerators(root);
  return db.transaction(async () => {
    const added: [string, number][] = [];
    for (const table of tables) {
      const name = [!inTenant && getTableConfig(table).schema, getTableName(table)].filter(Boolean).join(".");
      try {
        added.push([name, await fill(db, table, generators, count)]);
      } catch (cause) {
        throw new SetupError(`Cannot fill ${name}, so no table was changed. ${messageOf(cause)}`, { cause });
      }
    }
    return Object.fromEntries(added);
  });
}

/** Where tables refer to each other, the one whose reference may be null goes first. */
function parentsFirst(tables: PgTable[]): PgTable[] {
  const waiting = new Set(tables);
  const waitsFor = (table: PgTable) =>
    getTableConfig(table)
      .foreignKeys.map((key) => key.reference())
      .filter(({ foreignTable }) => foreignTable !== table && waiting.has(foreignTable));
  return tables.map((fallback) => {
    const left = [...waiting];
    const next =
      left.find((table) => waitsFor(table).length === 0) ??
      left.find((table) =>
        waitsFor(table).every(({ columns }) => columns.every(({ notNull }) => !notNull)),
      ) ??
      left[0] ??
      fallback;
    waiting.delete(next);
    return next;
  });
}

/** Rows that break a constraint are replaced by others, since only Postgres can tell which do. */
async function fill(db: Db, table: PgTable, generators: Generators, count: number): Promise<number> {
  // Seeded by the rows that are there: the same database gets the same rows, and a second run gets new ones.
  const nextRow = await createRowFactory(db, table, generators, { seed: await db.$count(table), count });
  let size = Math.ceil(VALUES_PER_INSERT / Object.keys(getTableColumns(table)).length);
  let [added, failures] = [0, 0];
  let lastError: TypedError | undefined;
  while (added < count && failures < MAX_CONSECUTIVE_FAILURES) {
    const rows = Array.from({ length: Math.min(size, count - added) }, nextRow);
    try {
      const stored = await insert(db, table, rows);
      added += stored;
      failures = stored > 0 ? 0 : failures + rows.length;
    } catch (error) {
      if (!(error instanceof TypedError && error.type === ErrorType.VALIDATION)) throw error;
      [lastError, size, failures] = [error, 1, failures + 1];
    }
  }
  if (added === 0 && lastError) {
    throw new SetupError(
      `${lastError.message} None of ${MAX_CONSECUTIVE_FAILURES} made-up rows passed. Fill the table in seed.ts.`,
    );
  }
  return added;
}

/** In a savepoint, so that a rejected row does not abort the transaction. */
async function insert(db: Db, table: PgTable, rows: Row[]): Promise<number> {
  const stored = await db.transaction(() =>
    db.insert(table).values(rows).onConflictDoNothing().returning({ one: sql`1` }),
  );
  return stored.length;
}
