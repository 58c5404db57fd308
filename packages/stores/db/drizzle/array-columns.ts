import { type Column, is } from "drizzle-orm";
import { PgArray } from "drizzle-orm/pg-core";
import { parseArray } from "./postgres-text.ts";

/**
 * Makes an array column read a null item as null. Drizzle converts it like any other item, which returns
 * an invalid date, the text "NULL" or a throw.
 */
export function keepNullItems(column: Column): void {
  if (!is(column, PgArray)) return;
  const { baseColumn } = column;
  keepNullItems(baseColumn);
  column.mapFromDriverValue = (stored) =>
    (typeof stored === "string" ? parseArray(stored) : stored).map((item) =>
      item === null ? null : baseColumn.mapFromDriverValue(item),
    );
}
