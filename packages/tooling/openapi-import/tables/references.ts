import { snakeCase } from "../../scaffold/index.ts";
import { type ImportOptions, resolved } from "../model/index.ts";
import { freeName } from "./columns.ts";
import { propertiesOf } from "./shapes.ts";
import { scalarIn } from "./storage.ts";
import type { StoredColumn, StoredTable } from "./stored.ts";

/** Gives a nested resource the column that ties it to its parent. */
export function referToParent(table: StoredTable, parent: StoredTable, options: ImportOptions): void {
  let column = table.columns.find((each) => canBecomeReference(each, table) && namesIdOf(each, parent));
  if (!column) {
    column = { ...freeName(`${parent.resource.singular} id`, table.columns, options), type: "integer" };
    table.columns.splice(1, 0, column);
  }
  refer(column, parent, true);
  column.isNullable = false;
  table.parent = { table: parent, column };
}

/** Finds references in names such as `petId`, and in properties whose schema is another table's. */
export function referToOthers(
  table: StoredTable,
  tables: readonly StoredTable[],
  options: ImportOptions,
): void {
  // Tables that refer to each other in a ring have no types that TypeScript can infer.
  const candidates = (): StoredTable[] => tables.filter((other) => other === table || !leadsTo(other, table));
  for (const column of table.columns.filter((each) => canBecomeReference(each, table))) {
    const { property } = column;
    if (!property) continue;
    const named = candidates().filter((other) => namesIdOf(column, other));
    const [target] = named;
    if (target && named.length === 1 && (target !== table || column.isNullable)) refer(column, target);

    const { schema } = property;
    if (schema.kind !== "ref" || resolved(schema).readOnly) continue;
    const [owner, ...others] = candidates().filter(({ entity }) => entity.named === schema.target);
    const id = propertiesOf(schema).find(({ name }) => name === owner?.primary.property?.name);
    if (!owner || others.length > 0 || !id || resolved(id.schema).readOnly) continue;
    const copy: StoredColumn = {
      ...freeName(`${property.name} id`, table.columns, options),
      type: "integer",
      isNullable: true,
      copies: { column, field: id.name },
    };
    refer(copy, owner);
    table.columns.splice(table.columns.indexOf(column) + 1, 0, copy);
  }
}

function canBecomeReference(column: StoredColumn, table: StoredTable): boolean {
  return !column.target && !column.role && column !== table.key && !column.isArray && !column.isHashed;
}

function namesIdOf(column: StoredColumn, { resource, primary }: StoredTable): boolean {
  return (
    snakeCase(column.property?.name ?? "") === `${snakeCase(resource.singular)}_id` &&
    !column.choices &&
    scalarIn(column) === scalarIn(primary) &&
    // The app's own ids are shown to no caller, so none can send one.
    primary.property !== undefined
  );
}

function refer(column: StoredColumn, target: StoredTable, cascades = false): void {
  const { resource, entity, primary } = target;
  column.type = primary.type;
  column.isNumber = primary.isNumber ?? false;
  column.default = undefined;
  column.isIndexed = true;
  column.target = target;
  column.references = {
    file: resource.files.table,
    exportName: entity.exportName,
    key: primary.key,
    onDelete: cascades ? "cascade" : undefined,
  };
}

function leadsTo(from: StoredTable, to: StoredTable, seen = new Set<StoredTable>()): boolean {
  if (from === to) return true;
  if (seen.has(from)) return false;
  seen.add(from);
  return from.columns.some(({ target }) => target && leadsTo(target, to, seen));
}
