import { snakeCase } from "../../scaffold/index.ts";
import type { Api, ImportOptions, Resource } from "../model/index.ts";
import { ownColumns } from "./columns.ts";
import { referToOthers, referToParent } from "./references.ts";
import type { StoredColumn, StoredTable } from "./stored.ts";

export type Tables = ReadonlyMap<Resource, StoredTable>;

/** The table of each resource that stores anything, parents first. */
export function planTables(api: Api, options: ImportOptions): Tables {
  const tables = new Map<Resource, StoredTable>();
  for (const resource of api.resources) {
    if (!resource.entity) continue;
    const table = ownColumns(resource, resource.entity, options);
    const parent = resource.parent && tables.get(resource.parent);
    if (parent) referToParent(table, parent, options);
    else if (table.key !== table.primary) table.key.isUnique = true;
    tables.set(resource, table);
  }
  const all = [...tables.values()];
  for (const table of all) {
    referToOthers(table, all, options);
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
  const visible = table.columns.filter((each) => each.property && !each.isHashed && each.type !== "jsonb");
  for (const [spelling, operator] of FILTER_NAME_PATTERNS) {
    const stem = spelling.exec(snakeCase(parameter))?.slice(1).find(Boolean);
    if (stem === undefined) continue;
    const names = operator === "eq" ? [stem] : [stem, ...["at", "on", "date"].map((end) => `${stem}_${end}`)];
    const column = visible.find(({ property }) => names.includes(snakeCase(property?.name ?? "")));
    if (column && (operator === "eq" || !(column.isArray || column.choices))) return { column, operator };
  }
  return undefined;
}
