import { getTableColumns } from "drizzle-orm";
import { badRequest, didYouMean } from "../../../core/index.ts";
import { propertyName, snakeCase } from "../code/names.ts";
import type { Column, ColumnType, Table } from "../code/table.ts";
import { type Field, type FieldType, onDeleteHint } from "./fields.ts";
import type { ExistingTable } from "./project.ts";

const COLUMN_TYPES: Partial<Record<FieldType, ColumnType>> = {
  int: "integer",
  number: "doublePrecision",
  bigint: "bigint",
  boolean: "boolean",
  date: "timestamp",
  uuid: "uuid",
  json: "jsonb",
  money: "money",
};

const KEY_TYPES: [sqlType: RegExp, type: ColumnType][] = [
  [/^(integer|serial|smallint|smallserial)$/, "integer"],
  [/^(bigint|bigserial)$/, "bigint"],
  [/^uuid$/, "uuid"],
  [/^(text|varchar|char)\b/, "text"],
];

const SYSTEM_COLUMNS = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/** The table that is being made, and its `id`, which a join table lacks. */
export type NewTable = Omit<Table, "columns"> & { id: Column | undefined };

/** A required input for the column's values. */
export function inputOf({ name, type, choices, references, isArray = false }: Column): Field {
  // The keys are field types.
  const plain =
    (Object.keys(COLUMN_TYPES) as FieldType[]).find((each) => COLUMN_TYPES[each] === type) ?? "text";
  const fieldType = references ? "references" : choices ? "enum" : plain;
  return { name, type: fieldType, isArray, isOptional: false, isUnique: false, isIndexed: false };
}

export function idColumn(field: Field | undefined): Column {
  const type = field ? COLUMN_TYPES[field.type] : "integer";
  if (field?.isArray || field?.isOptional || !(type === "integer" || type === "bigint" || type === "uuid")) {
    throw badRequest('"id" is the primary key. Leave it out for an integer, or write id:uuid or id:bigint.');
  }
  return { key: "id", name: "id", type, role: "id" };
}

export function columnOf(field: Field, owner: NewTable, tables: readonly ExistingTable[]): Column {
  const { type, choices, isArray, isOptional, isUnique } = field;
  if (type === "secret") {
    throw badRequest(
      `A column would hold the secret "${field.name}" in the clear. Store a hash: ${field.name}Hash:text.`,
    );
  }
  if (type === "file")
    throw badRequest(`A column cannot hold a file. Store where it is: ${field.name}Path:text.`);
  if (type === "money" && isArray) {
    throw badRequest(`"${field.name}" cannot be an array of money. Make a table with a row for each amount.`);
  }
  const isReference = type === "references";
  const name = isReference ? snakeCase(field.name).replace(/(_id)?$/, "_id") : snakeCase(field.name);
  if (SYSTEM_COLUMNS.includes(name)) {
    throw badRequest(`Postgres has a column "${name}" of its own in every table. Choose another name.`);
  }
  const isIndexed = field.isIndexed || isReference;
  // Postgres cuts names at 63 bytes, and indexes, constraints and enums are named after the table and column.
  const longest = isIndexed || isUnique || choices ? 55 - owner.name.length : 63;
  if (name.length > longest) {
    throw badRequest(
      `The column "${name}" would give a name longer than Postgres keeps. Shorten it, or the table's.`,
    );
  }
  const key = propertyName(name);
  const column = { key, name, choices, isArray, isNullable: isOptional, isUnique, isIndexed };
  return {
    ...column,
    ...(isReference ? referenceOf(field, owner, tables) : { type: COLUMN_TYPES[type] ?? "text" }),
  };
}

function referenceOf(
  field: Field,
  owner: NewTable,
  tables: readonly ExistingTable[],
): Pick<Column, "type" | "references"> {
  if (field.isArray)
    throw badRequest(
      `"${field.name}" cannot be an array of references. Make a table that joins the two, with --join.`,
    );
  const singular = snakeCase(field.name).replace(/_id$/, "");
  const plural = singular
    .replace(/(?<![aeiou])y$/, "ie")
    .replace(/(?<=s|x|ch|sh)$/, "e")
    .concat("s");
  const names = field.target ? [field.target, snakeCase(field.target)] : [plural, singular];
  const { onDelete } = field;
  if (names.includes(owner.name)) {
    if (!owner.id)
      throw badRequest(`"${field.name}" cannot refer to the join table itself, which has no id.`);
    if (!field.isOptional) {
      throw badRequest(
        `The first row would have nothing to refer to. Write ${field.name}:references:${owner.name}:optional.`,
      );
    }
    return {
      type: owner.id.type,
      references: { file: owner.file, exportName: owner.exportName, key: "id", onDelete },
    };
  }
  const target = tables.find(({ name, exportName }) => names.includes(name) || names.includes(exportName));
  if (!target) {
    const wanted = field.target ?? plural;
    const hint =
      onDeleteHint(wanted) ||
      didYouMean(
        wanted,
        tables.map(({ name }) => name),
      ) ||
      ` Make it first with \`nuncio generate table\`, or name another: ${field.name}:references:TABLE.`;
    throw badRequest(
      `"${field.name}" refers to the table ${JSON.stringify(wanted)}, which is not in schema/.${hint}`,
    );
  }
  const [key, primary] = Object.entries(getTableColumns(target.table)).find(([, each]) => each.primary) ?? [];
  const [, type] = KEY_TYPES.find(([sqlType]) => sqlType.test(primary?.getSQLType() ?? "")) ?? [];
  if (!key || !type) {
    throw badRequest(
      `"${field.name}" cannot refer to "${target.name}", which has no integer, uuid or text primary key.`,
    );
  }
  return { type, references: { file: target.file, exportName: target.exportName, key, onDelete } };
}
