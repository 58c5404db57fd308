import { getTableColumns } from "drizzle-orm";
import { getTableConfig, type PgColumn, type PgTable } from "drizzle-orm/pg-core";

const known = new WeakMap<PgTable, PgColumn[]>();

/** The columns of a table's primary key, in its order. None if it has no key. */
export function primaryKeyOf(table: PgTable): PgColumn[] {
  const key = known.get(table) ?? find(table);
  known.set(table, key);
  return key;
}

function find(table: PgTable): PgColumn[] {
  const columns: PgColumn[] = Object.values(getTableColumns(table));
  const composite = getTableConfig(table).primaryKeys[0]?.columns;
  // A composite key holds placeholder objects, not the real columns.
  return composite
    ? composite.flatMap(({ name }) => columns.filter((column) => column.name === name))
    : columns.filter((column) => column.primary);
}
