import { and, eq, getTableColumns, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { type Connection, didYouMean, ErrorType, TypedError } from "../../core/index.ts";
import type { RowRule } from "../../stores/db/index.ts";
import { traitsOf } from "../columns/traits.ts";

type Columns<Table extends PgTable> = Table["_"]["columns"];
export type Eventually<Value> = Value | Promise<Value>;

/** For each column that holds a row's owner, a function that returns what it holds in the caller's rows. */
export type OwnerColumns<Table extends PgTable> = {
  [Name in keyof Columns<Table> & string]?: (
    connection: Connection,
  ) => Eventually<Columns<Table>[Name]["_"]["data"] | null | undefined>;
};

/** `option` names the functions' place in messages. */
export function columnRule(
  table: PgTable,
  owners: Record<string, (connection: Connection) => unknown>,
  option: string,
): RowRule {
  const columnsOf = (source: PgTable): [key: string, column: PgColumn][] =>
    Object.keys(owners).map((key) => [key, findColumn(getTableColumns(source), key, option, "a column")]);

  async function values(connection: Connection): Promise<Record<string, unknown>> {
    const found: Record<string, unknown> = {};
    for (const [key, valueFor] of Object.entries(owners)) {
      const value = await valueFor(connection);
      // Drizzle would leave the column out of an insert, and the row would be nobody's.
      if (value === undefined || value === null || Number.isNaN(value))
        throw new TypedError({ type: ErrorType.FORBIDDEN, message: `This caller has no ${key}.` });
      found[key] = value;
    }
    return found;
  }

  return {
    columns: Object.fromEntries(columnsOf(table)),
    values,
    async condition(connection, source) {
      const own = await values(connection);
      return and(...columnsOf(source).map(([key, column]) => equals(column, own[key]))) ?? sql`true`;
    },
  };
}

export function findColumn(
  columns: Record<string, PgColumn>,
  key: string,
  option: string,
  what: string,
): PgColumn {
  const column = Object.hasOwn(columns, key) ? columns[key] : undefined;
  if (column) return column;
  throw new Error(`"${key}" in ${option} is not ${what}.${didYouMean(key, Object.keys(columns))}`);
}

/** Drizzle's `eq`, also for an encrypted or a money column. */
export function equals(column: PgColumn, value: unknown): SQL {
  return traitsOf(column)?.compare("eq", value) ?? eq(column, value);
}
