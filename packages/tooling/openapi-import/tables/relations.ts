import {
  type Import,
  moduleFile,
  type NewFile,
  pathFrom,
  type Relation,
  relationsCode,
} from "../../scaffold/index.ts";
import type { StoredColumn, StoredTable } from "./stored.ts";

/** In a file of their own, since two related tables would otherwise import each other. */
export function relationsFile(table: StoredTable, tables: readonly StoredTable[]): NewFile | undefined {
  const path = table.resource.files.table.replace(/\.ts$/, ".relations.ts");
  const taken = new Set(table.columns.map(({ key }) => key));
  const free = (name: string): string => (taken.has(name) ? free(`${name}Row`) : taken.add(name) && name);
  const exportOf = ({ entity }: StoredTable) => ({
    file: entity.home.files.table,
    exportName: entity.exportName,
  });
  const from = exportOf(table);
  const ones = table.columns.flatMap((column): Relation[] => {
    if (!column.target) return [];
    const keys = { field: column.key, reference: column.target.primary.key };
    const name = free(column.key.replace(/Id\d*$/, ""));
    return [
      { name, kind: "one", from, to: exportOf(column.target), keys, relationName: nameOf(table, column) },
    ];
  });
  const manies = tables.flatMap((other) =>
    other.columns.flatMap((column): Relation[] => {
      if (column.target?.entity !== table.entity) return [];
      const name = free(other.resource.plural);
      return [{ name, kind: "many", from, to: exportOf(other), relationName: nameOf(other, column) }];
    }),
  );
  const imports: Import[] = [];
  const code = relationsCode([...ones, ...manies], {
    exportName: from.exportName,
    imports,
    declared: new Set(tables.map(({ entity }) => entity.exportName)),
    localName({ file, exportName }) {
      imports.push([exportName, pathFrom(path, file)]);
      return exportName;
    },
  });
  return code.length > 0 ? moduleFile(path, imports, ...code) : undefined;
}

/** Drizzle needs a name where two tables are related in more than one way. */
function nameOf({ entity, columns }: StoredTable, { name, target }: StoredColumn): string | undefined {
  const ways = [
    ...columns.filter((each) => each.target?.entity === target?.entity),
    ...(target?.columns ?? []).filter((each) => each.target?.entity === entity),
  ];
  return ways.length > 1 ? `${entity.tableName}_${name}` : undefined;
}
