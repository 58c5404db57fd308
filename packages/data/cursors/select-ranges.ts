import { and, type SQL, sql } from "drizzle-orm";
import type { PgSelectConfig } from "drizzle-orm/pg-core";
import { type OrderTerm, orderBy } from "./order.ts";
import { keySelection } from "./ranges.ts";

export interface Select<Row> {
  _: { config: PgSelectConfig };
  execute(): Promise<Row[]>;
  getSQL(): SQL;
}

export interface KeyedRow<Row> {
  row: Row;
  /** As JSON text. */
  key: string;
}

export const KEY = "~cursor";

/** One more than the usual sizes of a page. Few, since each is one more statement on every connection. */
const INLINED_LIMITS = [11, 21, 26, 51, 101];

/**
 * The first rows of the ranges, in one statement: a `union all` of the query in each range. Postgres runs parts
 * that have a limit one after another, never in parallel, and starts none that it does not need.
 */
export async function selectRanges<Row extends object>(
  query: Select<Row>,
  order: OrderTerm[],
  ranges: (SQL | undefined)[],
  maxRows: number,
): Promise<KeyedRow<Row>[]> {
  if (ranges.length === 0) return [];
  const [nearest, ...others] = ranges;
  const select = query._.config;
  const clause = select.groupBy?.length ? "having" : "where";
  // The parentheses keep an `or` in a hand-written condition from swallowing the range.
  const own = select[clause] && sql`(${select[clause]})`;
  // As a parameter, the limit makes Postgres plan the statement anew each time.
  const limit = INLINED_LIMITS.includes(maxRows) ? sql.raw(String(maxRows)) : maxRows;
  const page = { fields: { ...select.fields, [KEY]: keySelection(order) }, orderBy: orderBy(order), limit };
  const within = (range: SQL | undefined) => ({ ...page, [clause]: and(own, range) });

  const setOperators = others.map((range, index) => ({
    type: "union",
    isAll: true,
    rightSelect: withTemporaryConfig(select, within(range), () => query.getSQL()),
    limit: index === others.length - 1 ? limit : undefined,
  }));
  const rows = await withTemporaryConfig(select, { ...within(nearest), setOperators }, () => query.execute());
  return rows.map(takeKey);
}

export function takeKey<Row extends object>(row: Row): KeyedRow<Row> {
  const key = Reflect.get(row, KEY) as string; // `keySelection` selects text.
  Reflect.deleteProperty(row, KEY);
  return { row, key };
}

/** Drizzle has no way to copy a query. It builds the SQL before `use` returns, so nothing else sees the change. */
function withTemporaryConfig<Result>(select: PgSelectConfig, changes: object, use: () => Result): Result {
  const before = Object.fromEntries(Object.keys(changes).map((key) => [key, Reflect.get(select, key)]));
  try {
    Object.assign(select, changes);
    return use();
  } finally {
    Object.assign(select, before);
  }
}
