import {
  aliasedTable,
  aliasedTableColumn,
  and,
  getOrderByOperators,
  mapColumnsInSQLToAlias,
  type SQL,
  sql,
} from "drizzle-orm";
import type { PgSelectConfig } from "drizzle-orm/pg-core";
import { mapValues } from "../../core/index.ts";
import { type FindMany, partsOfFindMany, withOptions } from "../../stores/db/index.ts";
import { type OrderTerm, orderBy } from "./order.ts";
import { keySelection } from "./ranges.ts";
import { KEY, type KeyedRow, takeKey } from "./select-ranges.ts";

/** The select that has the table, order and limits of a relational query, under the alias that Drizzle gives it. */
export function selectConfigOf<Row>(query: FindMany<Row>): PgSelectConfig {
  const { table, tableConfig, config } = partsOfFindMany(query);
  const alias = tableConfig.tsName;
  const columns = mapValues(tableConfig.columns, (column) => aliasedTableColumn(column, alias));
  const { orderBy: given = [], limit, offset } = config;
  const items = typeof given === "function" ? given(columns, getOrderByOperators()) : given;
  return {
    table: aliasedTable(table, alias),
    fields: {},
    setOperators: [],
    orderBy: [items].flat().map((item) => mapColumnsInSQLToAlias(sql`${item}`, alias)),
    ...(limit !== undefined && { limit }),
    ...(offset !== undefined && { offset }),
  };
}

/** The first rows of the ranges. A relational query has no `union`, so each range that is needed is one statement. */
export async function findRanges<Row extends object>(
  query: FindMany<Row>,
  order: OrderTerm[],
  ranges: (SQL | undefined)[],
  maxRows: number,
): Promise<KeyedRow<Row>[]> {
  const { where, extras } = partsOfFindMany(query).config;
  const found: KeyedRow<Row>[] = [];
  for (const range of ranges) {
    const rows = await withOptions(query, {
      where: (...args) => {
        const own = typeof where === "function" ? where(...args) : where;
        // The parentheses keep an `or` in a hand-written condition from swallowing the range.
        return and(own && sql`(${own})`, range);
      },
      extras: (...args) => ({
        ...(typeof extras === "function" ? extras(...args) : extras),
        [KEY]: keySelection(order).as(KEY),
      }),
      orderBy: orderBy(order),
      limit: maxRows - found.length,
    });
    for (const row of rows) found.push(takeKey(row));
    if (found.length === maxRows) break;
  }
  return found;
}
