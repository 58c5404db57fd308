import { type Column, is, type SQL, sql } from "drizzle-orm";
import { PgArray, type PgColumn } from "drizzle-orm/pg-core";
import { exactDate } from "./exact-date.ts";

export const elementOf = (column: Column): Column | undefined =>
  is(column, PgArray) ? column.baseColumn : undefined;

export const mayBeNotFinite = ({ columnType }: Column): boolean =>
  ["PgReal", "PgDoublePrecision", "PgNumericNumber"].includes(columnType);

/** Arrays of these reach Drizzle as one text, in which it takes NULL for a word and drops backslashes. */
const UNPARSED_IN_ARRAYS = /^Pg(Numeric|Timestamp|Date|Enum|Real)/;

/**
 * Use it in place of `column` in `select` and `returning`. Drizzle's own reading drops microseconds, turns the nulls
 * in an array into other values, and returns floats that JSON would show as null.
 */
export function selectLossless(column: PgColumn): PgColumn | SQL {
  const leaf = leafOf(column);
  if (leaf === column && column.dataType !== "date" && !mayBeNotFinite(column)) return column;
  const asTexts = leaf !== column && UNPARSED_IN_ARRAYS.test(leaf.columnType);
  return (asTexts ? sql`${column}::text[]` : sql`${column}`).mapWith(readerOf(column));
}

function leafOf(column: Column): Column {
  const element = elementOf(column);
  return element ? leafOf(element) : column;
}

function readerOf(column: Column): (stored: unknown) => unknown {
  const element = elementOf(column);
  if (element) {
    const read = readerOf(element);
    return (stored) =>
      Array.isArray(stored)
        ? stored.map((item) => (item === null ? null : read(item)))
        : column.mapFromDriverValue(stored);
  }
  if (column.dataType === "date") return (stored) => exactDate(String(stored));
  if (!mayBeNotFinite(column)) return (stored) => column.mapFromDriverValue(stored);
  return (stored) => (Number.isFinite(Number(stored)) ? Number(stored) : String(stored));
}
