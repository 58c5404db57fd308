import { type Entry, literal, member, quote } from "../../scaffold/index.ts";
import { children, type Input, type Property, propertiesOf, resolved, type Schema } from "../model/index.ts";
import { UUID } from "../tables/columns.ts";
import { canBeReturnedAs, formatOf, isFile, isPassword, partsOf, scalarOf } from "../tables/shapes.ts";
import { columnFor, isMandatory, type StoredColumn, type StoredTable, scalarIn } from "../tables/stored.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { checkParent, parentOf } from "./find-row.ts";
import {
  columnCode,
  type Logic,
  mayBeAbsent,
  mayBeNull,
  note,
  param,
  refuseIf,
  rejectInput,
  unsupported,
} from "./function-builder.ts";

const UNHASHED = "holds a password, which would not be hashed";
const passwordsIn = (schema: Schema): Property[] => partsOf(schema).flatMap(propertiesOf).filter(isPassword);

/** The entries of `values` or `set`, and whether all may be undefined. A field that is not stored is refused. */
export function assignments(logic: Logic): { entries: Entry[]; mayBeEmpty: boolean } {
  const { table, operation, writes } = logic;
  // The path says which row it is, and the caller whose. They win over the body.
  const fixed = [table.owner?.shown, ...table.links.map(({ column }) => column)];
  if (operation.kind !== "create") fixed.push(table.primary);
  const entries: Entry[] = [];
  let mayBeEmpty = true;
  for (const input of operation.fields.filter((each) => each.in === "body" && each !== operation.keyInput)) {
    const column = columnFor(table, input.name);
    if (column && fixed.includes(column)) continue;
    const isFree = column && !writes.some((each) => each.column === column);
    const why = whyNotStored(table, input, isFree ? column : undefined);
    if (why) rejectInput(logic, input, why);
    if (why || !column) continue;
    for (const name of new Set(passwordsIn(input.schema).map((each) => each.name))) {
      const isUsed = `JSON.stringify([${param(input)}]).includes(${quote(`${JSON.stringify(name)}:`)})`;
      refuseIf(logic, isUsed, `${name} in ${input.key}`, UNHASHED);
    }
    const { value, mayBeUndefined } = valueFor(logic, input, column);
    writes.push({ input, column });
    // Nobody may put a row under another's parent, or refer to a private row, by naming it in the body.
    if (column.isLink || column.target?.owner?.isPrivate)
      checkParent(logic, parentOf(table, column), param(input), !input.required || mayBeNull(input));
    entries.push([column.key, value]);
    mayBeEmpty &&= mayBeUndefined;
    const copy = table.columns.find(({ copies }) => copies?.column === column);
    if (!copy?.copies) continue;
    const step = member("", copy.copies.field).replace(/^\.?/, "?.");
    const id = `${param(input)}${step} ?? null`;
    entries.push([copy.key, mayBeUndefined ? `${param(input)} === undefined ? undefined : (${id})` : id]);
  }
  for (const { key, clock } of table.columns) {
    if (clock && (clock.isRenewed || operation.kind === "create")) entries.push([key, clock.code]);
  }
  return writes.length > 0 ? { entries, mayBeEmpty } : unsupported("it takes nothing that can be stored");
}

/**
 * The code of a new key that no input gives: a slug, or random text of the form that the document asks for.
 *
 * A slug is the row's title or name with a random ending.
 */
export function generatedKey({ writes }: Logic, { property, key }: StoredColumn): string | undefined {
  const shape = property && resolved(property.schema);
  if (!shape || !/^id(?![a-z])|(id|slug|key|code|token|number|reference)$/i.test(key)) return undefined;
  const randomNumber = (digits: number) => `Math.floor((1 + 8 * Math.random()) * 1e${digits - 1})`;
  if (shape.kind !== "string") return /id$/i.test(key) && fits(1e15, shape) ? randomNumber(15) : undefined;
  const title = writes.find(({ column }) => /^(title|name)$/.test(column.key) && column.type === "text");
  if (title && /slug$/i.test(key) && fits("a-1a".repeat(20), shape)) return `slugOf(${param(title.input)})`;
  const prefix = /^\^([\w:(-]+)\[/.exec(shape.pattern ?? "")?.[1]?.replace(/\(/g, "") ?? "";
  const digits = "0123456789abcdef".repeat(2);
  const lengthOf = (text: string) =>
    [32, 26, 24, 22, 21, 20, 18, 17, 16].find((each) => fits(prefix + text.slice(0, each), shape));
  const length = lengthOf(digits) ?? lengthOf(digits.toUpperCase());
  const cut = `.replaceAll("-", "").slice(-${length})${lengthOf(digits) ? "" : ".toUpperCase()"}`;
  const random = `crypto.randomUUID()${length ? cut : ""}`;
  if (length || fits(prefix + UUID, shape)) return prefix ? `\`${prefix}\${${random}}\`` : random;
  const count = [15, 12, 10, 9].find((each) => fits("1".repeat(each), shape));
  return count === undefined ? undefined : `String(${randomNumber(count)})`;
}

function valueFor(logic: Logic, input: Input, column: StoredColumn) {
  const { kind, method } = logic.operation;
  const { nullable, writeOnly } = resolved(input.schema);
  let value = param(input);
  let [isAbsent, isNull] = [mayBeAbsent(input, kind === "update" || method === "PATCH"), nullable];
  // What no caller can read back, finds the row by, or a row must have, is kept when a replacement leaves it out.
  const isKept = column.isHashed || column.role || column === logic.table.key || writeOnly;
  const resets = kind === "replace" && !isKept && (logic.isUpsert || !isMandatory(column));
  const needsKey = column.role ? column.chosenBy === "caller" : column === logic.table.key;
  const made = kind === "create" && needsKey && generatedKey(logic, column);
  if (made && (isAbsent || isNull)) return { value: `${value} ?? ${made}`, mayBeUndefined: false };
  if ((isAbsent || isNull) && isMandatory(column) && (kind === "create" || resets)) {
    [value, isAbsent, isNull] = [`required(${quote(input.key)}, ${value})`, false, false];
    note(
      logic,
      `refuses a call without ${quote(input.name)}, since a row must have one and it has no default.`,
    );
  }
  const dropsNull = isNull && !column.isNullable;
  if (dropsNull) note(logic, `takes a null ${quote(input.name)} as not given.`, "unexpressed");
  const converted = convert(logic.table, input, column, value);
  const fallback = resets ? literal(column.default ?? null) : "undefined";
  let rest = dropsNull || (resets && isAbsent) ? `${value} ?? ${fallback}` : value;
  if (resets && isAbsent && isNull && !dropsNull && fallback !== "null")
    rest = `${value} === undefined ? ${fallback} : ${value}`;
  if (converted !== value) {
    rest =
      isAbsent || isNull
        ? `typeof ${value} === "string" ? ${converted} : ${isNull ? rest : fallback}`
        : converted;
  }
  return { value: rest, mayBeUndefined: !resets && (isAbsent || dropsNull) };
}

function whyNotStored(table: StoredTable, { schema }: Input, column?: StoredColumn): string | undefined {
  if (partsOf(schema).some(isFile)) return "holds a file, which has nowhere to be kept";
  if (!column) return "is no field of the row";
  // A password that a call may leave out is refused by its name. One in a list or a map has none.
  const unnamed = partsOf(schema).flatMap((part) => children(part).slice(propertiesOf(part).length));
  const isNeeded = propertiesOf(schema).some((each) => each.required && isPassword(each));
  const hasPassword = isNeeded || [schema, ...unnamed].some((part) => formatOf(part) === "password");
  if (hasPassword && !column.isHashed && column !== table.key) return UNHASHED;
  const shape = resolved(schema);
  const isSameType = column.isArray
    ? shape.kind === "array" && !resolved(shape.items).nullable && scalarOf(shape.items) === scalarIn(column)
    : column.type === "jsonb" || scalarOf(schema) === scalarIn(column);
  const isReturnable = column.choices || !column.property || canBeReturnedAs(column.property.schema, schema);
  const isOwnId = column.role === "id" && !column.chosenBy;
  return isSameType && isReturnable && !isOwnId ? undefined : "lacks the shape that responses give it";
}

/** `value`, which is neither null nor undefined, as its column takes it. */
export function convert(table: StoredTable, input: Input, column: StoredColumn, value: string): string {
  const [key, shape, { choices, isHashed }] = [quote(input.key), resolved(input.schema), column];
  if (isHashed) return `await ${fits("", shape) ? `hashPassword(${key}, ` : "Bun.password.hash("}${value})`;
  if (column.type === "timestamp") return `new Date(${value})`;
  const isChoice = shape.kind === "enum" && shape.values.every((each) => choices?.includes(String(each)));
  return !choices || isChoice ? value : `choice(${key}, ${value}, ${columnCode(table, column)}.enumValues)`;
}
