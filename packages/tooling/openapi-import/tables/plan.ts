import { snakeCase } from "../../scaffold/index.ts";
import { type Api, byName, type ImportOptions, propertiesOf, type Resource } from "../model/index.ts";
import { creatorsOf, inputsFor, isSelfLink, operationsOf, ownColumns, payloadOf } from "./columns.ts";
import { ownerOf } from "./owner.ts";
import { linkToPath, referToOthers } from "./references.ts";
import { columnFor, isMandatory, type StoredColumn, type StoredTable } from "./stored.ts";

/** How each resource that stores anything is kept, parents first. */
export function planTables(api: Api, options: ImportOptions): ReadonlyMap<Resource, StoredTable> {
  const tables = new Map<Resource, StoredTable>();
  for (const resource of api.resources) {
    const { entity, key, parent } = resource;
    if (!entity || !key) continue;
    const { columns, primary } = tables.get(entity.home) ?? ownColumns(entity, options);
    const keyColumn = columnFor({ columns }, key.name) ?? primary;
    const table = { resource, entity, columns, primary, key: keyColumn, links: [] };
    linkToPath(table, parent && tables.get(parent), options);
    tables.set(resource, table);
  }
  const all = [...tables.values()];
  const homes = all.filter(({ resource, entity }) => entity.home === resource);
  for (const home of homes) {
    const paths = all.filter(({ entity }) => entity === home.entity);
    const owner = options.auth ? ownerOf(home, paths, options) : undefined;
    for (const table of paths) table.owner = owner;
    referToOthers(home, homes, options);
    // A row can do without its own path, and without what nothing fills and only its list demands.
    const shown = operationsOf(home.entity, "view", "create").flatMap((each) => payloadOf(each) ?? []);
    const demanded = shown.flatMap(propertiesOf).filter((each) => each.required && !isSelfLink(each));
    for (const column of creatorsOf(home.entity)[0] ? home.columns.filter(isMandatory) : []) {
      const { property: { name = "" } = {}, role, clock, isLink } = column;
      const isKey = name === "slug" || paths.some((each) => each.key === column);
      const isFilled = role || clock || isLink || isKey || column === owner?.shown;
      column.isNullable = !isFilled && !byName(demanded, name) && !inputsFor(home.entity, name, "create")[0];
    }
  }
  for (const table of all) {
    if (table.links.length === 0 && table.key !== table.primary) table.key.isUnique = true;
    const lists = table.resource.operations.filter(({ kind }) => kind === "list");
    for (const input of lists.flatMap(({ inputs }) => inputs)) {
      const column = input.in === "query" ? filterOf(table, input.name)?.column : undefined;
      // A B-tree does not help to look inside an array.
      if (column && column !== table.primary && !column.isArray) column.isIndexed = true;
    }
  }
  return tables;
}

export interface Filter {
  column: StoredColumn;
  /** Drizzle's name for it. */
  operator: "eq" | "gt" | "gte" | "lt" | "lte";
}

const FILTER_NAME_PATTERNS: [RegExp, Filter["operator"]][] = [
  [/^(?:filter_)?(.+)$/, "eq"],
  [/^(.+?)e?s$/, "eq"],
  [/^min_(.+)$|^(.+)_(?:min|gte|from|since)$/, "gte"],
  [/^max_(.+)$|^(.+)_(?:max|lte|to|until)$/, "lte"],
  [/^(.+)_(?:gt|after)$/, "gt"],
  [/^(.+)_(?:lt|before)$/, "lt"],
];

/** What a query parameter such as `status`, `ids`, `minPrice` or `created_after` compares. */
export function filterOf(table: StoredTable, parameter: string): Filter | undefined {
  const { owner } = table;
  if (owner && owner.shown.property?.name === parameter) return { column: owner.column, operator: "eq" };
  const visible = table.columns.filter((each) => each.property && !each.isHashed && each.type !== "jsonb");
  for (const [spelling, operator] of FILTER_NAME_PATTERNS) {
    const stem = spelling.exec(snakeCase(parameter))?.slice(1).find(Boolean);
    if (stem === undefined) continue;
    const names = (operator === "eq" ? ["", "s", "_list"] : ["", "_at", "_on", "_date"]).map(
      (end) => stem + end,
    );
    const [column] = names.flatMap((name) =>
      visible.filter(({ property }) => snakeCase(property?.name ?? "") === name),
    );
    if (column && (operator === "eq" || !(column.isArray || column.choices))) return { column, operator };
  }
  return undefined;
}
