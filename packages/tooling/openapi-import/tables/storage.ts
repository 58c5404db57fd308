import type { Column } from "../../scaffold/index.ts";
import { resolved, type Schema } from "../model/index.ts";
import { formatOf, scalarOf } from "./shapes.ts";

export type Storage = Pick<Column, "type" | "choices" | "isArray" | "isNumber">;

const STRINGS = new Map<string | undefined, Column["type"]>([
  ["uuid", "uuid"],
  ["date", "date"],
  ["date-time", "timestamp"],
]);

/** What Postgres takes as an enum's label, and drizzle-kit writes without harm. */
const LABEL = /^[\w .:/+-]{1,63}$/;

/** The Postgres type that holds a schema's values. */
export function storageOf(schema: Schema): Storage {
  const shape = resolved(schema);
  if (shape.kind === "array") {
    const items = resolved(shape.items);
    const { choices: _, ...storage } = storageOf(items);
    const isPlain = scalarOf(items) && !items.nullable && storage.type !== "timestamp";
    return isPlain ? { ...storage, isArray: true } : { type: "jsonb" };
  }
  switch (scalarOf(schema)) {
    case "boolean":
      return { type: "boolean" };
    case "number":
      if (shape.kind === "number" ? !shape.integer : !isWholeEnum(schema)) return { type: "doublePrecision" };
      return formatOf(schema) === "int32" || isSmall(schema)
        ? { type: "integer" }
        : { type: "bigint", isNumber: true };
    case "string": {
      if (shape.kind !== "enum") return { type: STRINGS.get(formatOf(schema)) ?? "text" };
      const choices = shape.values.map(String);
      return choices.every((each) => LABEL.test(each)) ? { type: "text", choices } : { type: "text" };
    }
    default:
      return { type: "jsonb" };
  }
}

function isSmall(schema: Schema): boolean {
  const shape = resolved(schema);
  return (
    shape.kind === "number" &&
    [shape.minimum, shape.maximum].every((bound) => Math.abs(bound ?? Infinity) < 2 ** 31)
  );
}

function isWholeEnum(schema: Schema): boolean {
  const shape = resolved(schema);
  return shape.kind === "enum" && shape.values.every(Number.isSafeInteger);
}

/** The JavaScript type of a column's values, or of its items, as they travel. */
export function scalarIn({ type }: Storage): "string" | "number" | "boolean" | undefined {
  if (type === "jsonb") return undefined;
  if (type === "boolean") return type;
  return type === "integer" || type === "bigint" || type === "doublePrecision" ? "number" : "string";
}
