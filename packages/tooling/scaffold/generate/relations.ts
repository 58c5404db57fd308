import { getTableColumns } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { propertyName } from "../code/names.ts";
import type { Relation } from "../code/relations.ts";
import { type Column, isSameTable, type Table, type TableExport } from "../code/table.ts";
import type { Project } from "./project.ts";

/**
 * Both sides of each of the table's references. They all go in the table's own file, since Drizzle merges the
 * `relations()` of a table, so no other file is edited.
 *
 * A `unique` reference to the table itself, or one of several references to one table, is still a list when seen from
 * the other side.
 */
export function relationsOf(table: Table, project: Project): Relation[] {
  const relations: Relation[] = [];
  // With `--force`, those in the table's file are about to be replaced.
  const existing = project.relations.filter(({ source }) => source !== table.file);
  const loaded = (wanted: TableExport): PgTable | undefined =>
    project.tables.find((each) => isSameTable(each, wanted))?.table;

  /** Drizzle lets a relation silently replace another, or a column, of the same name. */
  function freeName(owner: TableExport, first: string, second: string): string {
    const found = loaded(owner);
    const columns = found && !isSameTable(owner, table) ? getTableColumns(found) : undefined;
    const taken = new Set([
      ...(columns ? Object.keys(columns) : table.columns.map(({ key }) => key)),
      ...existing.filter(({ from }) => from === found).map(({ name }) => name),
      ...relations.filter(({ from }) => isSameTable(from, owner)).map(({ name }) => name),
    ]);
    let name = propertyName(taken.has(propertyName(first)) ? second : first);
    for (let count = 2; taken.has(name); count++) name = `${propertyName(second)}${count}`;
    return name;
  }

  for (const column of table.columns) {
    const { references: target } = column;
    if (!target) continue;
    // The app relates them in another file, and a second relation would make that one ambiguous.
    if (existing.some(({ from, to }) => from === loaded(table) && to === loaded(target))) continue;
    const role = roleOf(column);
    const isSelf = isSameTable(target, table);
    const isRepeated =
      table.columns.filter(({ references }) => references && isSameTable(references, target)).length > 1;
    const isAmbiguous = isSelf || isRepeated;
    const relationName = isAmbiguous ? `${table.name}_${column.name}` : undefined;
    relations.push({
      name: freeName(table, role, `${role}_row`),
      kind: "one",
      from: table,
      to: target,
      keys: { field: column.key, reference: target.key },
      relationName,
    });

    // Drizzle has no way to name the reverse `one` and also type it as nullable.
    const kind = column.isUnique && !relationName ? "one" : "many";
    const short = kind === "one" ? singular(table.name) : table.name;
    const long = `${role}_${short}`;
    const wanted = isSelf && role === "parent" ? "children" : isAmbiguous ? long : short;
    relations.push({ name: freeName(target, wanted, long), kind, from: target, to: table, relationName });
  }
  return relations;
}

/** The line that tells the user what the relations are called. */
export function describeRelations({ relations = [] }: Table): string[] {
  const names = relations.map(({ from, name }) => `${from.exportName}.${name}`);
  return names.length > 0 ? [`Load related rows with db.query: ${names.join(", ")}.`] : [];
}

function roleOf({ name }: Column): string {
  return name.replace(/_id$/, "");
}

function singular(name: string): string {
  return name.replace(/ies$/, "y").replace(/(?<=ss|x|ch|sh|tus)es$|(?<=[^su])s$/, "");
}
