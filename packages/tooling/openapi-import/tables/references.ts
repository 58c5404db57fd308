import { snakeCase } from "../../scaffold/index.ts";
import { type ImportOptions, propertiesOf, resolved } from "../model/index.ts";
import { creatorsOf, freeName } from "./columns.ts";
import { scalarOf } from "./shapes.ts";
import { columnFor, type StoredColumn, type StoredTable, scalarIn, storageOf } from "./stored.ts";

/**
 * Gives a nested resource the columns that hold what its path says: its parent, and parameters that name no stored row.
 *
 * A parameter that names no table, as in `/regions/{region}/orders`, becomes a column that keeps those rows apart.
 */
export function linkToPath(table: StoredTable, parent: StoredTable | undefined, options: ImportOptions) {
  const { resource, entity, columns, links } = table;
  const [creating, [{ parentInputs = [], path = "" } = {}]] = [creatorsOf(entity), resource.operations];
  const link = (wanted: string, place: number, holdsIt: (column: StoredColumn) => boolean): StoredColumn => {
    const free = columns.filter(
      (each) => isPlain(each, table) && !links.some((link) => link.column === each),
    );
    const added: StoredColumn = { ...freeName(wanted, columns, options), type: "text", isNullable: true };
    const column = free.find((each) => each.holds === wanted || holdsIt(each)) ?? { ...added, holds: wanted };
    if (!columns.includes(column)) columns.splice(1, 0, column);
    const isNullable = column.isNullable && creating.some((each) => each !== resource);
    const isLink = column.isLink || creating.includes(resource);
    links.push({ column, place, ...(place === parent?.resource.depth && { parent }) });
    return Object.assign(column, { default: undefined, isIndexed: true, isNullable, isLink });
  };
  if (parent) {
    const column = link(`${parent.entity.home.singular} id`, parent.resource.depth, (each) =>
      namesIdOf(each, parent),
    );
    const isRing = leadsTo(parent, table);
    if (isRing) column.isNullable = true;
    refer(column, parent, column.isNullable ? "set null" : "cascade");
    if (isRing && parent.entity !== entity) column.references = undefined;
  }
  for (const [place, { name, schema }] of [...parentInputs.entries()].slice(
    parent ? parent.resource.depth + 1 : 0,
  )) {
    const wanted = name === "id" ? `${/(\w*?)s?\/\{id\}/.exec(path)?.[1]}Id` : name;
    const own = columnFor(table, wanted);
    const holdsIt = own && !own.choices && own.type !== "timestamp" && scalarIn(own) === scalarOf(schema);
    const column = link(wanted, place, (each) => each === own && Boolean(holdsIt));
    if (column.holds && !column.target && scalarOf(schema) === "number")
      Object.assign(column, storageOf(schema));
  }
}

/**
 * Finds references in names such as `petId`, and in properties whose schema is another table's.
 *
 * `petId` and `pet_id` are foreign keys, and `petSlug` is plain data.
 */
export function referToOthers(table: StoredTable, tables: StoredTable[], options: ImportOptions): void {
  // Tables that refer to each other in a ring have no types that TypeScript can infer.
  const candidates = (): StoredTable[] => tables.filter((other) => other === table || !leadsTo(other, table));
  for (const column of table.columns.filter((each) => !each.target && isPlain(each, table))) {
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
    const name = freeName(`${property.name} id`, table.columns, options);
    const copy: StoredColumn = {
      ...name,
      type: "integer",
      isNullable: true,
      copies: { column, field: id.name },
    };
    refer(copy, owner);
    table.columns.splice(table.columns.indexOf(column) + 1, 0, copy);
  }
}

function isPlain(column: StoredColumn, { key, owner }: StoredTable): boolean {
  return !column.role && !column.isArray && !column.isHashed && column !== key && column !== owner?.shown;
}

function namesIdOf(column: StoredColumn, { entity, primary }: StoredTable): boolean {
  const isNamed = snakeCase(column.property?.name ?? "") === `${snakeCase(entity.home.singular)}_id`;
  // The app's own ids are shown to no caller, so none can send one.
  return (
    isNamed && !column.choices && scalarIn(column) === scalarIn(primary) && primary.property !== undefined
  );
}

function refer(column: StoredColumn, target: StoredTable, onDelete?: "cascade" | "set null"): void {
  const [{ home, exportName }, { key, type, isNumber }] = [target.entity, target.primary];
  const references = { file: home.files.table, exportName, key, onDelete };
  Object.assign(column, { type, isNumber, default: undefined, isIndexed: true, target, references });
}

function leadsTo(from: StoredTable, to: StoredTable, seen = new Set<StoredTable>()): boolean {
  if (from.entity === to.entity) return true;
  if (seen.has(from)) return false;
  seen.add(from);
  return from.columns.some(({ target }) => target && leadsTo(target, to, seen));
}
