import { asc, type Column, desc, type SQL, type SQLWrapper } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import type { z } from "zod";
import { primaryKeyOf } from "../columns/primary-key.ts";
import { traitsOf } from "../columns/traits.ts";
import { nameListSchema } from "./name-list.ts";

export const withoutSign = (name: string): string => name.replace(/^-/, "");

/** The input `sort`, which parses to the arguments of `orderBy`. The primary key ends it, so that pages never overlap. */
export function sortSchema(
  table: PgTable,
  sortable: ReadonlyMap<string, SQLWrapper>,
  fallback: { names: readonly string[]; values: ReadonlyMap<string, SQLWrapper> },
  filtered: ReadonlyMap<string, Column>,
): z.ZodType<SQL[]> {
  function order(chosen: readonly string[]): SQL[] {
    const directions = new Map<SQLWrapper, typeof asc>();
    for (const name of chosen.length > 0 ? chosen : fallback.names) {
      const value = sortable.get(withoutSign(name)) ?? fallback.values.get(withoutSign(name));
      // As in SQL, naming a column again changes nothing.
      if (value && !directions.has(value)) directions.set(value, name.startsWith("-") ? desc : asc);
    }
    const last = [...directions.values()].at(-1) ?? asc;
    for (const column of primaryKeyOf(table)) if (!directions.has(column)) directions.set(column, last);
    return [...directions].map(([value, direction]) => direction(value));
  }
  function whyNot(name: string): string | undefined {
    const column = filtered.get(withoutSign(name));
    return column && traitsOf(column)?.limits;
  }
  const names = [...sortable.keys()].flatMap((name) => [name, `-${name}`]);
  const usual = fallback.names.length > 0 ? ` If none is given: ${fallback.names.join(", ")}.` : "";
  return nameListSchema(names, order, whyNot)
    .prefault([])
    .describe(`What to sort by, each with a minus for descending.${usual}`);
}
