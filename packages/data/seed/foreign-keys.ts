import { getTableColumns } from "drizzle-orm";
import { getTableConfig, type PgColumn, type PgTable } from "drizzle-orm/pg-core";

/** One column of a foreign key and the column that it refers to, each with its name in code. */
interface Link {
  key: string;
  column: PgColumn;
  targetKey: string;
  target: PgColumn;
}

export interface Reference {
  name: string;
  parent: PgTable;
  links: Link[];
}

/** A table's foreign keys. Drizzle declares them with copies of the columns, so the real ones are found by name. */
export function referencesOf(table: PgTable): Reference[] {
  return getTableConfig(table).foreignKeys.map((foreignKey) => {
    const { columns, foreignTable: parent, foreignColumns } = foreignKey.reference();
    const links = columns.flatMap(({ name }, index) => {
      const [own, other] = [fieldNamed(table, name), fieldNamed(parent, foreignColumns[index]?.name)];
      return own && other ? [{ key: own[0], column: own[1], targetKey: other[0], target: other[1] }] : [];
    });
    return { name: foreignKey.getName(), parent, links };
  });
}

/** The column that has this name in Postgres, after its name in code. */
export function fieldNamed(table: PgTable, name: string | undefined): [string, PgColumn] | undefined {
  return Object.entries(getTableColumns(table)).find(([, column]) => column.name === name);
}

export function hasSequence(column: PgColumn): boolean {
  return column.generatedIdentity !== undefined || column.columnType.includes("Serial");
}
