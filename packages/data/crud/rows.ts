import { and, eq, type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { z } from "zod";
import { type Connection, ErrorType, TypedError, useService } from "../../core/index.ts";
import { type Database, databaseKey } from "../../db/index.ts";
import { traitsOf } from "../columns/traits.ts";
import { columnOutput, selectExactly } from "../wire/index.ts";
import type { Columns, Resource } from "./resource.ts";

export type Values = Record<string, unknown>;

export const database = (): Database["db"] => useService(databaseKey).db;

export function mapColumns<Result>(
  columns: Columns,
  map: (column: PgColumn, key: string) => Result,
): Record<string, Result> {
  return Object.fromEntries(Object.entries(columns).map(([key, column]) => [key, map(column, key)]));
}

export function selectionOf({ readable }: Resource): Record<string, PgColumn | SQL> {
  return mapColumns(readable, selectExactly);
}

export function rowSchema({ readable }: Resource): z.ZodObject {
  return z.object(
    mapColumns(readable, (column) =>
      column.notNull ? columnOutput(column) : columnOutput(column).nullable(),
    ),
  );
}

/** What the scope's columns hold in this caller's rows. */
export async function scopeValues({ scope }: Resource, connection: Connection): Promise<Values> {
  const values: Values = {};
  for (const { key, valueFor } of scope) {
    values[key] = await valueFor(connection);
    // Drizzle would leave the column out of an insert, and the row would be nobody's.
    if (values[key] === undefined || values[key] === null)
      throw new TypedError({ type: ErrorType.FORBIDDEN, message: `This caller has no ${key}.` });
  }
  return values;
}

export async function inScope(resource: Resource, connection: Connection): Promise<SQL | undefined> {
  const values = await scopeValues(resource, connection);
  return and(...resource.scope.map(({ key, column }) => equals(column, values[key])));
}

/** The row that the params name, if it is in the caller's scope. */
export async function namedRow(
  resource: Resource,
  params: Values,
  connection: Connection,
): Promise<SQL | undefined> {
  const named = Object.entries(resource.key).map(([key, column]) => equals(column, params[key]));
  return and(...named, await inScope(resource, connection));
}

function equals(column: PgColumn, value: unknown): SQL {
  return traitsOf(column)?.compare("eq", value) ?? eq(column, value);
}

/** Another's row gets the same answer as none, so that a caller cannot tell which keys are in use. */
export function found<Row>([row]: Row[], { name }: Resource): Row {
  if (row) return row;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message: `Not found in ${name}.` });
}

/** The params that were given for these columns. */
export function written(columns: Columns, params: Values): Values {
  const given = Object.entries(columns).filter(([key]) => params[key] !== undefined);
  return Object.fromEntries(
    given.map(([key, column]) => {
      // Drizzle sends SQL's null, where only JSON's can be meant.
      const isJsonNull = params[key] === null && column.notNull && column.dataType === "json";
      return [key, isJsonNull ? sql`'null'` : params[key]];
    }),
  );
}
