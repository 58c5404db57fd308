import { type DBQueryConfig, is, type TableRelationalConfig } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { PgRelationalQuery } from "drizzle-orm/pg-core/query-builders/query";

/** What `db.query.posts.findMany(…)` returns. */
export type FindMany<Row> = PgRelationalQuery<Row[]>;

/** The fields of a relational query that Drizzle's types make private. */
export interface FindManyParts {
  table: PgTable;
  tableConfig: TableRelationalConfig;
  config: DBQueryConfig<"many", true>;
  mode: "many" | "first";
}

export function isRelational<Row>(query: FindMany<Row> | object): query is FindMany<Row> {
  return is(query, PgRelationalQuery);
}

export function partsOfFindMany<Row>(query: FindMany<Row>): FindManyParts {
  const parts: FindManyParts = query as never; // Its constructor stores each under this name.
  if (parts.mode === "first")
    throw new TypeError("findFirst gives one row, so it has no pages. Use findMany.");
  return parts;
}

/** A copy of the query with these options replaced. */
export function withOptions<Row>(query: FindMany<Row>, options: FindManyParts["config"]): FindMany<Row> {
  return Object.assign(Object.create(query), { config: { ...partsOfFindMany(query).config, ...options } });
}
