import { badRequest } from "../../../core/index.ts";
import { snakeCase } from "../code/names.ts";
import { isSecretName } from "../code/secret-names.ts";
import type { OnDelete } from "../code/table.ts";
import { suggest } from "./suggest.ts";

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

/** It has a "=" so that it is never the name of a table: `post:references:cascade` refers to `cascade`. */
const ON_DELETE = /^on[-_]?delete=/i;
const ON_DELETE_ACTIONS: ReadonlyMap<string, OnDelete> = new Map([
  ["cascade", "cascade"],
  ["restrict", "restrict"],
  ["set-null", "set null"],
  ["no-action", "no action"],
]);

export interface Field {
  name: string;
  type: FieldType;
  /** An enum's values. */
  choices?: string[];
  /** The table that a reference names. */
  target?: string;
  onDelete?: OnDelete;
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
  const [name = "", typeName = "string", ...words] = unmarked.split(":");
  const rest = words.filter((word) => !ON_DELETE.test(word));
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
    const hint = onDeleteHint(unknown) || suggest(unknown, [...MODIFIERS, "onDelete=ACTION"]);
    throw badRequest(`The field "${name}" has the unknown modifier ${JSON.stringify(unknown)}.${hint}`);
  }
  modifiers.push(...rest);
  const field: Field = {
    name,
    type,
    ...(choices && { choices }),
    ...(target && { target }),
    isOptional: modifiers.includes("optional"),
    isArray: modifiers.includes("array"),
    isUnique: modifiers.includes("unique"),
    isIndexed: modifiers.includes("index"),
  };
  const [rule, another] = words.filter((word) => ON_DELETE.test(word));
  if (another) throw badRequest(`The field "${name}" has onDelete twice. Give it once.`);
  return rule ? { ...field, onDelete: readOnDelete(field, rule.replace(ON_DELETE, "")) } : field;
}

function readOnDelete({ name, type, isOptional }: Field, text: string): OnDelete {
  if (type !== "references") throw badRequest(`onDelete is for references. Take it off the field "${name}".`);
  const action = ON_DELETE_ACTIONS.get(snakeCase(text).replaceAll("_", "-"));
  if (!action) {
    const hint = suggest(text, [...ON_DELETE_ACTIONS.keys()]);
    throw badRequest(`The field "${name}" has the unknown onDelete action ${JSON.stringify(text)}.${hint}`);
  }
  if (action === "set null" && !isOptional) {
    throw badRequest(
      `"${name}" is required, so onDelete cannot set it to null. Add :optional, or choose another action.`,
    );
  }
  return action;
}

/** For an action of `onDelete` that was written by itself. */
export function onDeleteHint(word: string): string {
  if (word === "onDelete") return " Write it with an action, as in onDelete=cascade.";
  return ON_DELETE_ACTIONS.has(word) ? ` Did you mean onDelete=${word}?` : "";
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
