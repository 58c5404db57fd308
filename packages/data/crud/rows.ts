import { type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { z } from "zod";
import { ErrorType, mapValues, TypedError, useService } from "../../core/index.ts";
import { type Database, databaseKey } from "../../stores/db/index.ts";
import { columnOutput, selectLossless } from "../column-schemas/index.ts";

/** By their names in TypeScript. */
export type Columns = Record<string, PgColumn>;
export type Values = Record<string, unknown>;

export const database = (): Database["db"] => useService(databaseKey).db;

export function selectionOf({ readable }: { readable: Columns }): Record<string, PgColumn | SQL> {
  return mapValues(readable, selectLossless);
}

export function rowSchema({ readable }: { readable: Columns }): z.ZodObject {
  return z.object(
    mapValues(readable, (column) =>
      column.notNull ? columnOutput(column) : columnOutput(column).nullable(),
    ),
  );
}

/** Another user's row gets the same error as a missing row, so that a caller cannot tell which keys are in use. */
export function firstRowOrThrow<Row>([row]: Row[], { name }: { name: string }): Row {
  if (row) return row;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message: `Not found in ${name}.` });
}

/** The params that were given for these columns. */
export function valuesToWrite(columns: Columns, params: Values): Values {
  const given = Object.entries(columns).filter(([key]) => params[key] !== undefined);
  return Object.fromEntries(
    given.map(([key, column]) => {
      // Drizzle sends SQL's null, where only JSON's can be meant.
      const isJsonNull = params[key] === null && column.notNull && column.dataType === "json";
      return [key, isJsonNull ? sql`'null'` : params[key]];
    }),
  );
}
