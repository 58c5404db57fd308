import type { Column } from "drizzle-orm";

/**
 * `table.column`, after its schema if it has one, whatever alias a query gives the table.
 * Encrypted values are stored with it, so its form must not change.
 */
export function columnLabel(column: Column): string {
  const named = (symbol: string): unknown => Reflect.get(column.table, Symbol.for(`drizzle:${symbol}`));
  return [named("Schema"), named("OriginalName"), column.name].filter(Boolean).join(".");
}
