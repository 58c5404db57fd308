import { is, View } from "drizzle-orm";
import { PgTable } from "drizzle-orm/pg-core";
import { SetupError } from "../../../core/index.ts";

class WatchedTables {
  readonly tables: PgTable[];

  constructor(tables: PgTable[]) {
    this.tables = tables;
  }
}

/**
 * Names the tables that live actions may read.
 *
 * Export the result from a file in `schema/`, and `nuncio db generate` writes their triggers.
 *
 * Each table gets the trigger `nuncio_watch`, and loses it when you remove the table from this list. A table with
 * partitions or inheritance also gets `nuncio_watch_rows`, and the tables below it are watched too. Generate again
 * after a migration of your own partitions a watched table or inherits from one. `db status` reports a disabled
 * trigger, also on a tenant's table.
 *
 * Only one writer of a table at a time sends a NOTIFY, since that takes a lock at commit. The others insert a row in
 * `nuncio.changes`. Attaching, dropping or truncating a partition is noticed within two seconds. So are writes made
 * while a trigger was off, once it is on again, unless a run has already failed because it was off.
 *
 * @example
 * ```ts
 * import { pgTable, text } from "drizzle-orm/pg-core";
 * import { watchTables } from "nuncio/data";
 *
 * export const messages = pgTable("messages", { body: text("body").notNull() });
 * export const watched = watchTables(messages);
 * ```
 */
export function watchTables(...tables: PgTable[]): object {
  for (const [index, table] of tables.entries()) {
    if (!is(table, PgTable))
      throw new SetupError(`watchTables() takes tables, but argument ${index + 1} ${whyNoTable(table)}`);
  }
  return new WatchedTables(tables);
}

function whyNoTable(value: unknown): string {
  if (value === undefined)
    return "is undefined. If schema files import each other, move the call to a file that no other imports.";
  if (is(value, View)) return "is a view. Pass the tables that it reads.";
  if (Array.isArray(value)) return "is an array. Write watchTables(...tables).";
  return "is not one. Pass what pgTable() returns.";
}

/** The tables of every `watchTables` among the schema files' exports. */
export function watchedTablesIn(exports: Record<string, unknown>): PgTable[] {
  return Object.values(exports).flatMap((value) => (value instanceof WatchedTables ? value.tables : []));
}
