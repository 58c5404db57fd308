import type { Column } from "../../scaffold/index.ts";
import type { Entity, Json, Property, Resource } from "../model/index.ts";

export interface StoredColumn extends Column {
  default?: Json | undefined;
  /** What it holds. A column without one is the app's own. */
  property?: Property;
  /** It holds a hash of the property. */
  isHashed?: boolean;
  /** The table that it refers to. */
  target?: StoredTable;
  /** It repeats the `field` of an object that `column` holds, so that the two tables can be joined. */
  copies?: { column: StoredColumn; field: string };
}

/** How a resource is kept. Tables, services and tests are all written from this. */
export interface StoredTable {
  resource: Resource;
  entity: Entity;
  columns: StoredColumn[];
  primary: StoredColumn;
  /** What an item's path finds it by. */
  key: StoredColumn;
  parent?: { table: StoredTable; column: StoredColumn };
}

export function columnFor(table: StoredTable, name: string): StoredColumn | undefined {
  return table.columns.find(({ property }) => property?.name === name);
}

/** Whether an insert may leave it out. */
function isAutoFilled(column: StoredColumn): boolean {
  return column.role ? column.chosenBy !== "caller" : column.default !== undefined;
}

export function isMandatory(column: StoredColumn): boolean {
  return !column.isNullable && !isAutoFilled(column);
}
