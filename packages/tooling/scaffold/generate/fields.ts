import { isSecretName } from "../code/secret-names.ts";
import { badRequest, suggest } from "./bad-request.ts";

const TYPES = [
  "string",
  "text",
  "int",
  "number",
  "bigint",
  "boolean",
  "date",
  "uuid",
  "email",
  "secret",
  "json",
  "money",
  "file",
  "enum",
  "references",
] as const;

export type FieldType = (typeof TYPES)[number];

const ALIASES: ReadonlyMap<string, FieldType> = new Map([
  ["integer", "int"],
  ["float", "number"],
  ["bool", "boolean"],
  ["datetime", "date"],
  ["timestamp", "date"],
]);

const MODIFIERS = ["optional", "array", "unique", "index"];

export interface Field {
  name: string;
  type: FieldType;
  /** An enum's values. */
  choices?: string[];
  /** The table that a reference names. */
  target?: string;
  isOptional: boolean;
  isArray: boolean;
  isUnique: boolean;
  isIndexed: boolean;
}

export function parseFields(texts: readonly string[]): Field[] {
  const fields = texts.map(parseField);
  const twice = fields.find(({ name }, index) => fields.findIndex((each) => each.name === name) < index);
  if (twice) throw badRequest(`The field "${twice.name}" is given twice. Give it once.`);
  return fields;
}

/** Reads `name:type:modifier`. `[]` and `?` may follow any part. */
export function parseField(text: string): Field {
  const modifiers: string[] = [];
  const unmarked = text.replace(/(\[\]|\?){1,2}(?=:|$)/g, (marks) => {
    if (marks.includes("?")) modifiers.push("optional");
    if (marks.includes("[]")) modifiers.push("array");
    return "";
  });
  const [name = "", typeName = "string", ...rest] = unmarked.split(":");
  if (!/^[\w$][\w$-]*$/.test(name) || !/[a-z0-9]/i.test(name)) {
    throw badRequest(
      `${JSON.stringify(name)} cannot name a field. Use letters and digits, with "_", "$" or "-" among them, ` +
        "as in title:string.",
    );
  }
  const type = TYPES.find((each) => each === typeName) ?? ALIASES.get(typeName);
  if (!type) {
    const hint = MODIFIERS.includes(typeName)
      ? ` Write ${name}:string:${typeName}.`
      : suggest(typeName, TYPES);
    throw badRequest(`The field "${name}" has the unknown type ${JSON.stringify(typeName)}.${hint}`);
  }
  const choices = type === "enum" ? readChoices(name, rest.shift()) : undefined;
  const target = type === "references" && !MODIFIERS.includes(rest[0] ?? "") ? rest.shift() : undefined;
  const unknown = rest.find((word) => !MODIFIERS.includes(word));
  if (unknown !== undefined) {
    throw badRequest(
      `The field "${name}" has the unknown modifier ${JSON.stringify(unknown)}.${suggest(unknown, MODIFIERS)}`,
    );
  }
  modifiers.push(...rest);
  return {
    name,
    type,
    ...(choices && { choices }),
    ...(target && { target }),
    isOptional: modifiers.includes("optional"),
    isArray: modifiers.includes("array"),
    isUnique: modifiers.includes("unique"),
    isIndexed: modifiers.includes("index"),
  };
}

/** By its type, or by its name. */
export function isSecretField({ name, type }: Field): boolean {
  if (["int", "number", "bigint"].includes(type)) return isSecretName(name, "number");
  return (
    type === "secret" || (["string", "text", "uuid", "json"].includes(type) && isSecretName(name, "text"))
  );
}

function readChoices(name: string, text = ""): string[] {
  const choices = text.split(",");
  // Postgres takes labels of up to 63 bytes.
  if (choices.every((choice) => /^[\w./+-]{1,63}$/.test(choice))) return [...new Set(choices)];
  throw badRequest(
    `The enum "${name}" needs its values, as in ${name}:enum:draft,published. ` +
      'Each is up to 63 letters, digits, "_", "-", ".", "/" and "+".',
  );
}
