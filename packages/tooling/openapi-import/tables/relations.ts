import {
  type Entry,
  type Import,
  member,
  moduleFile,
  multilineObject,
  type NewFile,
  object,
  pathFrom,
  quote,
} from "../../scaffold/index.ts";
import type { StoredColumn, StoredTable } from "./stored.ts";

/** In a file of their own, since two related tables would otherwise import each other. */
export function relationsFile(table: StoredTable, tables: readonly StoredTable[]): NewFile | undefined {
  const path = table.resource.files.table.replace(/\.ts$/, ".relations.ts");
  const imports: Import[] = [["relations as related", "drizzle-orm"]];
  const use = ({ entity, resource }: StoredTable): string => {
    imports.push([entity.exportName, pathFrom(path, resource.files.table)]);
    return entity.exportName;
  };
  const taken = new Set(table.columns.map(({ key }) => key));
  const free = (wanted: string): string => {
    let name = wanted;
    while (taken.has(name)) name += "Row";
    taken.add(name);
    return name;
  };

  const own = use(table);
  const ones = table.columns.flatMap((column): Entry[] => {
    if (!column.target) return [];
    const other = use(column.target);
    const options = object([
      ["fields", `[${member(own, column.key)}]`],
      ["references", `[${member(other, column.target.primary.key)}]`],
      ...nameOf(table, column),
    ]);
    return [[free(column.key.replace(/Id\d*$/, "")), `one(${other}, ${options})`]];
  });
  const manies = tables.flatMap((other) =>
    other.columns
      .filter(({ target }) => target === table)
      .map((column): Entry => {
        const name = nameOf(other, column);
        return [
          free(other.resource.plural),
          `many(${use(other)}${name.length > 0 ? `, ${object(name)}` : ""})`,
        ];
      }),
  );
  if (ones.length + manies.length === 0) return undefined;

  const isShadowed = imports.some(([name]) => name === "relations");
  if (!isShadowed) imports[0] = ["relations", "drizzle-orm"];
  const helpers = [ones.length > 0 && "one", manies.length > 0 && "many"].filter(Boolean).join(", ");
  const call = `${isShadowed ? "related" : "relations"}(${own}, ({ ${helpers} }) => (${multilineObject([...ones, ...manies])}))`;
  return moduleFile(path, imports, `export const ${own}Relations = ${call};`);
}

/** Drizzle needs a name where two tables are related in more than one way. */
function nameOf(table: StoredTable, column: StoredColumn): Entry[] {
  const isOnly =
    column.target !== table && table.columns.filter(({ target }) => target === column.target).length === 1;
  return isOnly ? [] : [["relationName", quote(`${table.entity.tableName}_${column.name}`)]];
}
