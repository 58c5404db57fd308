import type { ColumnDetails, DatabaseObject, SequenceOptions } from "./objects.ts";
import { qualifiedName, quoteName, quoteText } from "./sql-text.ts";

const SERIALS: Record<string, string> = { smallint: "smallserial", integer: "serial", bigint: "bigserial" };

export const MAX_VALUES: Record<string, string> = {
  smallint: "32767",
  integer: "2147483647",
  bigint: "9223372036854775807",
};

export function tableOf({ schema, table }: DatabaseObject): string {
  return qualifiedName(schema, table);
}

export function nameOf({ schema, name }: DatabaseObject): string {
  return qualifiedName(schema, name);
}

export function keywordOf({ kind, keyword }: DatabaseObject): string {
  return keyword ?? (kind === "enum" ? "TYPE" : kind === "partition" ? "TABLE" : kind.toUpperCase());
}

export function sequenceClauses(options: SequenceOptions): string[] {
  const { increment, minValue, maxValue, startWith, cache, cycle } = options;
  const range = [`MINVALUE ${minValue}`, `MAXVALUE ${maxValue}`, `START WITH ${startWith}`];
  return [`INCREMENT BY ${increment}`, ...range, `CACHE ${cache}`, cycle ? "CYCLE" : "NO CYCLE"];
}

export function identityClause({ type, identity }: ColumnDetails): string {
  if (!identity) return "";
  const usual = {
    increment: "1",
    minValue: "1",
    maxValue: MAX_VALUES[type] ?? "",
    startWith: "1",
    cache: "1",
  };
  const defaults = sequenceClauses({ ...usual, cycle: false });
  const all = sequenceClauses(identity);
  // One option's default depends on the others, so all are written or none.
  const options = all.every((clause) => defaults.includes(clause)) ? [] : all;
  if (identity.name) options.unshift(`SEQUENCE NAME ${identity.name}`);
  const list = options.length > 0 ? ` (${options.join(" ")})` : "";
  return `GENERATED ${identity.always ? "ALWAYS" : "BY DEFAULT"} AS IDENTITY${list}`;
}

export function columnDefinition(column: ColumnDetails): string {
  const words = [
    (column.serial !== undefined && SERIALS[column.type]) || column.type,
    column.collation && `COLLATE ${column.collation}`,
    identityClause(column),
    column.generated && `GENERATED ALWAYS AS (${column.generated}) STORED`,
    column.default !== undefined && `DEFAULT ${column.default}`,
    column.notNull && "NOT NULL",
  ];
  return words.filter(Boolean).join(" ");
}

export function enumDefinition(values: string[]): string {
  return `AS ENUM (${values.map(quoteText).join(", ")})`;
}

/** The definition to write, which for a declared object is the schema file's. */
function textOf(object: DatabaseObject): string {
  return (object.declared ?? object).definition;
}

/** `parts` are the columns and constraints to create with a table. */
export function createStatement(object: DatabaseObject, parts: DatabaseObject[] = []): string {
  const [name, text] = [quoteName(object.name), textOf(object)];
  switch (object.kind) {
    case "schema":
      return `CREATE SCHEMA ${name}`;
    case "extension":
      return `CREATE EXTENSION IF NOT EXISTS ${name} ${text}`;
    case "function":
    case "trigger":
      return text;
    case "table": {
      const lines = parts.map(
        (part) => `\n  ${part.kind === "column" ? "" : "CONSTRAINT "}${quoteName(part.name)} ${textOf(part)}`,
      );
      return `CREATE ${keywordOf(object)} ${nameOf(object)} (${lines.join(",")}\n) ${text}`.trimEnd();
    }
    case "column":
      return `ALTER TABLE ${tableOf(object)} ADD COLUMN ${name} ${text}`;
    case "constraint":
    case "foreign key":
      return `ALTER TABLE ${tableOf(object)} ADD CONSTRAINT ${name} ${text}`;
    case "index":
    case "policy":
      return `CREATE ${keywordOf(object)} ${name} ON ${tableOf(object)} ${text}`;
    default:
      return `CREATE ${keywordOf(object)} ${nameOf(object)} ${text}`;
  }
}

export function dropStatement(object: DatabaseObject): string {
  const name = quoteName(object.name);
  switch (object.kind) {
    case "schema":
    case "extension":
      return `DROP ${keywordOf(object)} ${name}`;
    case "function":
      // Its name is quoted already, and has its arguments.
      return `DROP ROUTINE ${quoteName(object.schema)}.${object.name}`;
    case "column":
      return `ALTER TABLE ${tableOf(object)} DROP COLUMN ${name}`;
    case "constraint":
    case "foreign key":
      return `ALTER TABLE ${tableOf(object)} DROP CONSTRAINT ${name}`;
    case "policy":
    case "trigger":
      return `DROP ${keywordOf(object)} ${name} ON ${tableOf(object)}`;
    default:
      return `DROP ${keywordOf(object).replace(/^(UNIQUE|UNLOGGED) /, "")} ${nameOf(object)}`;
  }
}

export function rowSecurityStatement(table: DatabaseObject): string {
  return `ALTER TABLE ${nameOf(table)} ${table.hasRowSecurity ? "ENABLE" : "DISABLE"} ROW LEVEL SECURITY`;
}
