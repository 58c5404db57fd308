import { badRequest } from "../../../core/index.ts";
import { member, stringList } from "../code/literals.ts";
import { type Field, type FieldType, isSecretField } from "./fields.ts";

const SCHEMAS: Partial<Record<FieldType, string>> = {
  int: "z.int()",
  number: "z.number()",
  bigint: "z.bigint()",
  boolean: "z.boolean()",
  date: "z.date()",
  uuid: "z.uuid()",
  email: "z.email()",
  // An object, since with `z.json()` the text of a flag or a query would stay text.
  json: "z.record(z.string(), z.json())",
  file: "z.file()",
};

export function checkInput({ name, type, isUnique, isIndexed }: Field): void {
  if (name === "__proto__") {
    throw badRequest(
      'No caller could give the input "__proto__": Nuncio drops that key. Did you mean "proto"?',
    );
  }
  if (type === "references") {
    throw badRequest(`"references" is for tables. Write ${name}:int, and see zIdOrModel to load the row.`);
  }
  if (type === "money") {
    throw badRequest(`"money" is for tables. Leave "${name}" out, and add it with schemaOf(table.column).`);
  }
  if (isUnique || isIndexed) {
    throw badRequest(`"${isUnique ? "unique" : "index"}" is for tables. Take it off the input "${name}".`);
  }
}

/** The input's Zod schema, as code. */
export function schemaOf(field: Field): string {
  const { type, choices, isArray, isOptional } = field;
  let schema = choices ? `z.enum(${stringList(choices)})` : (SCHEMAS[type] ?? "z.string()");
  if (isArray) schema = `z.array(${schema})`;
  if (isSecretField(field)) schema = `secret(${schema})`;
  return isOptional ? `${schema}.optional()` : schema;
}

/** What `run` returns for the input, as code. */
export function echoOf({ name, type, isArray, isOptional }: Field): string {
  const value = member("params", name);
  if (type !== "file") return value;
  return `${value}${isOptional ? "?." : "."}${isArray ? "map((file) => file.name)" : "name"}`;
}
