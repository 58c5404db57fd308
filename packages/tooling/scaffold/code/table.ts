import type { NewFile } from "../files.ts";
import { indent, LINE_WIDTH, lines } from "./layout.ts";
import { type Entry, literal, member, multilineObject, quote, stringList } from "./literals.ts";
import { type Import, moduleFile, pathFrom } from "./module.ts";
import { camelCase, identifier } from "./names.ts";
import { type Relation, relationsCode } from "./relations.ts";

/** Each is also the name of the function that makes such a column. */
export type ColumnType =
  | "text"
  | "integer"
  | "bigint"
  | "doublePrecision"
  | "boolean"
  | "date"
  | "timestamp"
  | "uuid"
  | "jsonb"
  | "money";

/** Where a table is declared. */
export interface TableExport {
  /** From the app's folder. */
  file: string;
  exportName: string;
}

export interface Column {
  /** Its property in TypeScript. */
  key: string;
  /** Its name in Postgres. */
  name: string;
  type: ColumnType;
  /** Makes it a Postgres enum of these. */
  choices?: readonly string[] | undefined;
  /** Reads a bigint as a number. */
  isNumber?: boolean;
  isArray?: boolean;
  isNullable?: boolean;
  isUnique?: boolean;
  isIndexed?: boolean;
  /** A column that fills itself: the primary key, or the time of the insert or of the last update. */
  role?: "id" | "created" | "updated";
  /** Who gives a primary key its value, if not the database alone. */
  chosenBy?: "caller" | "either" | undefined;
  /** A JSON value. */
  default?: unknown;
  references?: Reference | undefined;
}

export type OnDelete = "cascade" | "restrict" | "set null" | "no action";

interface Reference extends TableExport {
  key: string;
  onDelete?: OnDelete | undefined;
}

export interface Table extends TableExport {
  name: string;
  columns: readonly Column[];
  /** The keys of columns that are unique together. */
  uniques?: readonly (readonly string[])[];
  /** The keys of the columns of a composite primary key. */
  primaryKey?: readonly string[];
  /** Whether each tenant has a table of its own. */
  isPerTenant?: boolean;
  relations?: readonly Relation[];
}

export function isSameTable(a: TableExport, b: TableExport): boolean {
  return a.file === b.file && a.exportName === b.exportName;
}

const PG_CORE = "drizzle-orm/pg-core";
const OPTIONS: Partial<Record<ColumnType, string>> = {
  bigint: ', { mode: "bigint" }',
  timestamp: ", { withTimezone: true }",
};

/** The schema file that declares a table. `rowRule` is code that calls `restrictRows`. */
export function tableFile(table: Table, rowRule: readonly string[] = []): NewFile {
  const imports: Import[] = [table.isPerTenant ? ["tenantSchema", "nuncio/data"] : ["pgTable", PG_CORE]];
  if (rowRule.length > 0) imports.push(["restrictRows", "nuncio/data"]);
  const declared = new Set([table.exportName]);
  const enums: string[] = [];
  const parents = new Map<string, string>();

  function builder({ name, type, choices, isNumber }: Column): string {
    if (!choices) {
      imports.push([type, type === "money" ? "nuncio/data" : PG_CORE]);
      return `${type}(${quote(name)}${isNumber ? ', { mode: "number" }' : (OPTIONS[type] ?? "")})`;
    }
    const typeName = `${table.name}_${name}`;
    const local = identifier(camelCase(typeName), "enum", declared);
    if (!table.isPerTenant) imports.push(["pgEnum", PG_CORE]);
    const declare = table.isPerTenant ? "tenantSchema.enum" : "pgEnum";
    enums.push(`export const ${local} = ${declare}(${quote(typeName)}, ${stringList(choices)});`);
    return `${local}(${quote(name)})`;
  }

  function localName({ file, exportName }: TableExport): string {
    if (file === table.file) return exportName;
    const place = `${file}#${exportName}`;
    const local = parents.get(place) ?? identifier(exportName, "table", declared);
    parents.set(place, local);
    imports.push([local === exportName ? local : `${exportName} as ${local}`, pathFrom(table.file, file)]);
    return local;
  }

  function reference(target: Reference): string {
    const options = target.onDelete ? `, { onDelete: ${quote(target.onDelete)} }` : "";
    const isSelf = target.file === table.file;
    // Without it, the table's type would depend on itself.
    if (isSelf) imports.push(["type AnyPgColumn", PG_CORE]);
    return `.references(()${isSelf ? ": AnyPgColumn" : ""} => ${member(localName(target), target.key)}${options})`;
  }

  const columns = table.columns.map((column): Entry => {
    const calls = [builder(column), ...modifiers(column)];
    if (column.references) calls.push(reference(column.references));
    // As formatters lay out a chain that holds a function.
    const isMultiline = calls.length > 2 && calls.some((call) => call.includes("=>"));
    return [column.key, calls.join(isMultiline ? "\n  " : "")];
  });
  const indexes = table.columns
    .filter(({ isIndexed, isUnique }) => isIndexed && !isUnique)
    .map(({ key }) => `index().on(${member("table", key)})`);
  if (indexes.length > 0) imports.push(["index", PG_CORE]);
  const columnList = (keys: readonly string[]): string => keys.map((key) => member("table", key)).join(", ");
  if (table.primaryKey) {
    imports.push(["primaryKey", PG_CORE]);
    indexes.unshift(`primaryKey({ columns: [${columnList(table.primaryKey)}] })`);
  }
  for (const keys of table.uniques ?? []) {
    imports.push(["unique", PG_CORE]);
    indexes.push(`unique().on(${columnList(keys)})`);
  }

  const args = [quote(table.name), multilineObject(columns)];
  const call =
    indexes.length > 0 ? `\n${indent([...args, indexList(indexes)].join(",\n"))},\n` : args.join(", ");
  const { exportName, relations = [] } = table;
  return moduleFile(
    table.file,
    imports,
    lines(...enums),
    `export const ${exportName} = ${table.isPerTenant ? "tenantSchema.table" : "pgTable"}(${call});`,
    ...relationsCode(relations, { exportName, imports, declared, localName }),
    ...rowRule,
  );
}

function modifiers(column: Column): string[] {
  const { role, isArray, isNullable, isUnique } = column;
  if (role === "id")
    return column.chosenBy === "caller" ? [".primaryKey()"] : [".primaryKey()", newId(column)];
  return [
    isArray && ".array()",
    !isNullable && ".notNull()",
    isUnique && ".unique()",
    role && ".defaultNow()",
    column.default !== undefined && defaultCall(column.default),
    role === "updated" && ".$onUpdate(() => new Date())",
  ].filter((call) => typeof call === "string");
}

function newId({ type, chosenBy }: Column): string {
  if (type === "uuid") return ".defaultRandom()";
  if (type === "text") return ".$defaultFn(() => crypto.randomUUID())";
  return chosenBy === "either" ? ".generatedByDefaultAsIdentity()" : ".generatedAlwaysAsIdentity()";
}

/** drizzle-kit writes a default into SQL with too little escaping, so only a plain one goes there. */
function defaultCall(value: unknown): string {
  const code = literal(value);
  if (/^([\w.+-]+|"[\w .-]*"|\[\])$/.test(code)) return `.default(${code})`;
  return `.$defaultFn(() => ${code.startsWith("{") ? `(${code})` : code})`;
}

function indexList(indexes: string[]): string {
  const inline = `(table) => [${indexes.join(", ")}]`;
  return `  ${inline},`.length <= LINE_WIDTH ? inline : `(table) => [\n${indent(indexes.join(",\n"))},\n]`;
}
