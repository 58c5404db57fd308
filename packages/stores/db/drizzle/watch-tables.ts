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
 * Names the tables that live actions may read. Export the result from a file in `schema/`, and `nuncio db generate`
 * writes their triggers.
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
