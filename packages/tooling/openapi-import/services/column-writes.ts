import { type Entry, IDENTIFIER, literal, quote } from "../../scaffold/index.ts";
import { type Input, type Operation, type Resolved, resolved } from "../model/index.ts";
import { canBeReturnedAs, isPassword, scalarOf, someResolvedSchema } from "../tables/shapes.ts";
import { scalarIn } from "../tables/storage.ts";
import { columnFor, isMandatory, type StoredColumn, type StoredTable } from "../tables/stored.ts";
import { isFile } from "../zod/input-output-variants.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { type FunctionBuilder, mayBeAbsent, mayBeNull, param, UnsupportedError } from "./function-builder.ts";
import { rejectInput } from "./reject-input.ts";

export interface Write {
  input: Input;
  column: StoredColumn;
  /** As code. */
  value: string;
  mayBeUndefined: boolean;
}

/** The inputs of the body that are stored. Any other is refused. */
export function writesOf(builder: FunctionBuilder, table: StoredTable, operation: Operation): Write[] {
  return operation.inputs.flatMap((input) => {
    if (input.in !== "body" || input.key === operation.keyInput) return [];
    const column = columnFor(table, input.name);
    // The path says which row it is and whose, and wins over the body.
    if (column && column === table.parent?.column) return [];
    if (column === table.primary && operation.kind !== "create") return [];
    const write = builder.attempt(() => {
      if (!column) throw new UnsupportedError("holds a file, which has nowhere to be kept");
      return writeOf(builder, table, operation, input, column);
    });
    if (!(write instanceof UnsupportedError)) return [write];
    rejectInput(builder, operation, input, write.message);
    return [];
  });
}

/** The entries of `values` or `set`. */
export function assignments(table: StoredTable, operation: Operation, writes: readonly Write[]): Entry[] {
  return writes.flatMap(({ input, column, value }): Entry[] => {
    const copy = table.columns.find(({ copies }) => copies?.column === column);
    if (!copy?.copies) return [[column.key, value]];
    const isLoose = mayBeAbsent(input) || mayBeNull(input);
    const { field } = copy.copies;
    const step = IDENTIFIER.test(field)
      ? `${isLoose ? "?" : ""}.${field}`
      : `${isLoose ? "?." : ""}[${quote(field)}]`;
    const id = `${param(input)}${step} ?? null`;
    const isKept = operation.kind === "update" && mayBeAbsent(input);
    return [
      [column.key, value],
      [copy.key, isKept ? `${param(input)} === undefined ? undefined : (${id})` : id],
    ];
  });
}

function writeOf(
  builder: FunctionBuilder,
  table: StoredTable,
  { kind, method, at, actionName }: Operation,
  input: Input,
  column: StoredColumn,
): Write {
  checkFit(table, input, column);
  let value = param(input);
  let [isAbsent, isNull] = [mayBeAbsent(input, kind === "update" || method === "PATCH"), mayBeNull(input)];
  // What no caller can read back, or finds the row by, is kept when a replacement leaves it out.
  const isKept = column.isHashed || column.role || column === table.key || resolved(input.schema).writeOnly;
  const resets = kind === "replace" && !isKept;
  if ((isAbsent || isNull) && isMandatory(column) && (kind === "create" || resets)) {
    value = builder.support("required", quote(input.key), value);
    [isAbsent, isNull] = [false, false];
    const message = `${actionName} refuses a call without ${quote(input.name)}, since a row must have one. A default in the document would fill it in.`;
    builder.notes.push({ kind: "todo", at, message });
  }
  const converted = convert(builder, table, input, column, value);
  const isConditional = converted !== value && (isAbsent || isNull);
  const fallback = resets && isAbsent ? literal(column.default ?? null) : undefined;
  const dropsNull = isNull && !column.isNullable;
  if (dropsNull) {
    const message = `${actionName} takes a null ${quote(input.name)} as not given, since a row must have one.`;
    builder.notes.push({ kind: "unexpressed", at, message });
  }

  let rest = value;
  if (dropsNull) rest = `${value} ?? ${resets ? literal(column.default ?? null) : "undefined"}`;
  else if (fallback !== undefined && fallback !== "null" && isNull)
    rest = `${value} === undefined ? ${fallback} : ${value}`;
  else if (fallback !== undefined) rest = `${value} ?? ${fallback}`;
  if (isConditional) {
    const otherwise = isNull ? rest : (fallback ?? "undefined");
    rest = `typeof ${value} === "string" ? ${converted} : ${otherwise}`;
  } else if (converted !== value) rest = converted;
  return { input, column, value: rest, mayBeUndefined: !resets && (isAbsent || dropsNull) };
}

function checkFit(table: StoredTable, { schema }: Input, column: StoredColumn): void {
  const shape = resolved(schema);
  const hasPassword = (part: Resolved): boolean =>
    part.kind === "object" ? part.properties.some(isPassword) : isPassword({ name: "", schema: part });
  if (!column.isHashed && column !== table.key && someResolvedSchema(schema, hasPassword)) {
    throw new UnsupportedError("holds a password, which would be stored as it is");
  }
  if (someResolvedSchema(schema, isFile)) {
    throw new UnsupportedError("holds a file, which has nowhere to be kept");
  }
  const items = column.isArray && shape.kind === "array" ? shape.items : undefined;
  const isSameType = column.isArray
    ? items !== undefined && !resolved(items).nullable && scalarOf(items) === scalarIn(column)
    : column.type === "jsonb" || scalarOf(schema) === scalarIn(column);
  const isReturnable = column.choices || !column.property || canBeReturnedAs(column.property.schema, schema);
  const isOwnId = column.role === "id" && !column.chosenBy;
  if (!isSameType || !isReturnable || isOwnId)
    throw new UnsupportedError("lacks the shape that responses give it");
}

/** `value`, which is neither null nor undefined, as its column takes it. */
export function convert(
  builder: FunctionBuilder,
  table: StoredTable,
  { key, schema }: Input,
  column: StoredColumn,
  value: string,
): string {
  if (column.isHashed) {
    return `await ${fits("", schema) ? builder.support("hashPassword", quote(key), value) : `Bun.password.hash(${value})`}`;
  }
  if (column.type === "timestamp") return `new Date(${value})`;
  const shape = resolved(schema);
  const { choices } = column;
  if (!choices || (shape.kind === "enum" && shape.values.every((each) => choices.includes(String(each)))))
    return value;
  return builder.support("choice", quote(key), value, `${builder.column(table, column)}.enumValues`);
}
