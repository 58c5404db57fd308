import { type Entry, member, multilineObject, object, quote } from "./literals.ts";
import type { Import } from "./module.ts";
import { identifier, pascalCase } from "./names.ts";
import type { TableExport } from "./table.ts";

/** One key of Drizzle's `with`. */
export interface Relation {
  name: string;
  kind: "one" | "many";
  from: TableExport;
  to: TableExport;
  /** The keys of the two columns, on the side that holds the foreign key. */
  keys?: { field: string; reference: string };
  /** Pairs the two sides, where two tables are related in more than one way. */
  relationName?: string | undefined;
}

/** The file of the table that the relations are declared beside. */
interface TableModule {
  exportName: string;
  imports: Import[];
  declared: Set<string>;
  /** Imports a table if need be, and returns its name in this file. */
  localName(table: TableExport): string;
}

/** A call of `relations()` for each table that has any. */
export function relationsCode(relations: readonly Relation[], module: TableModule): string[] {
  if (relations.length === 0) return [];
  const { exportName, imports, declared, localName } = module;
  const byTable = Map.groupBy(relations, ({ from }) => localName(from));
  // A table may have any of these names.
  const call = identifier("relations", "function", declared);
  const helpers = {
    one: identifier("one", "helper", declared),
    many: identifier("many", "helper", declared),
  };
  imports.push([call === "relations" ? call : `relations as ${call}`, "drizzle-orm"]);

  function entry({ name, kind, from, to, keys, relationName }: Relation): Entry {
    const options: Entry[] = [];
    if (keys) {
      options.push(["fields", `[${member(localName(from), keys.field)}]`]);
      options.push(["references", `[${member(localName(to), keys.reference)}]`]);
    }
    if (relationName) options.push(["relationName", quote(relationName)]);
    const config = options.length > 0 ? `, ${(keys ? multilineObject : object)(options)}` : "";
    return [name, `${helpers[kind]}(${localName(to)}${config})`];
  }

  return [...byTable].map(([table, own]) => {
    // `usersRelations` is left for the app's own relations of `users`.
    const stem = table === exportName ? table : `${table}${pascalCase(exportName)}`;
    const name = identifier(`${stem}Relations`, "relations", declared);
    const used = object([...new Set(own.map(({ kind }) => kind))].map((kind) => [kind, helpers[kind]]));
    return `export const ${name} = ${call}(${table}, (${used}) => (${multilineObject(own.map(entry))}));`;
  });
}
