import { type Column, getTableColumns, is, Table } from "drizzle-orm";
import { toCamelCase, toSnakeCase } from "drizzle-orm/casing";

export const CASINGS = ["snake_case", "camelCase"] as const;
export type Casing = (typeof CASINGS)[number];

/** The copies of a table's columns that its indexes and constraints are declared with. */
const CONFIG_COLUMNS = Symbol.for("drizzle:ExtraConfigColumns");

/**
 * Gives each column that was declared without a name the name that it has in Postgres. Drizzle converts a name only as
 * it writes a query, while migrations, errors, imports and encryption all read `column.name`.
 */
export function applyCasing(exports: Record<string, unknown>, casing: Casing | undefined): void {
  if (!casing) return;
  const convert = casing === "snake_case" ? toSnakeCase : toCamelCase;
  for (const table of Object.values(exports).filter((value) => is(value, Table))) {
    const columns: Column[] = [getTableColumns(table), Reflect.get(table, CONFIG_COLUMNS)].flatMap(
      Object.values,
    );
    for (const column of columns) {
      if (column.keyAsName) Object.assign(column, { name: convert(column.name), keyAsName: false });
    }
  }
}
