import { type Entry, literal, quote } from "../../scaffold/index.ts";
import type { NumberShape, StringShape } from "../model/index.ts";
import { FORMATS } from "./formats.ts";
import { patternCode } from "./patterns.ts";

/** A schema's code, and what it adds to the one `.meta()` that follows. */
export interface SchemaCode {
  code: string;
  meta?: Entry[];
}

/** A call for each bound that is set. */
export function bounds(calls: Record<string, number | undefined>): string {
  return Object.entries(calls)
    .map(([method, value]) => (value === undefined ? "" : `.${method}(${literal(value)})`))
    .join("");
}

function shown(format: string | undefined): Entry[] {
  return format === undefined ? [] : [["format", quote(format)]];
}

export function stringCode({ format, minLength, maxLength, pattern }: StringShape): SchemaCode {
  const known = FORMATS.get(format);
  const length = bounds({ min: minLength || undefined, max: maxLength });
  return {
    code: `${known?.code ?? "z.string()"}${length}${pattern === undefined ? "" : `.regex(${patternCode(pattern)})`}`,
    meta: (known && !known.isRenamed) || format === "password" ? [] : shown(format),
  };
}

export function numberSchemaCode(shape: NumberShape): SchemaCode {
  // `z.int()` already stops where JavaScript's integers do.
  const near = (bound: number | undefined): number | undefined =>
    shape.integer && Math.abs(bound ?? 0) > Number.MAX_SAFE_INTEGER ? undefined : bound;
  const base = shape.integer ? (shape.format === "int32" ? "z.int32()" : "z.int()") : "z.number()";
  const limits = bounds({
    min: near(shape.minimum),
    gt: near(shape.exclusiveMinimum),
    max: near(shape.maximum),
    lt: near(shape.exclusiveMaximum),
    multipleOf: shape.multipleOf,
  });
  return { code: base + limits, meta: shown(shape.format) };
}

export function enumCode(values: (string | number | boolean)[]): string {
  const [only, second] = values;
  if (only !== undefined && second === undefined) return `z.literal(${literal(only)})`;
  const isWords = values.every((value) => typeof value === "string" && !/^(__proto__|\d+)$/.test(value));
  return `z.${isWords ? "enum" : "literal"}(${literal(values)})`;
}
