import { z } from "zod";
import { type Json, type NumberShape, resolved, type Schema, type StringShape } from "../model/index.ts";

const FORMATS: ReadonlyMap<string | undefined, z.ZodType> = new Map<string, z.ZodType>([
  ["uuid", z.uuid()],
  ["email", z.email()],
  ["uri", z.url()],
  ["url", z.url()],
  ["date", z.iso.date()],
  ["time", z.iso.time()],
  ["date-time", z.iso.datetime({ offset: true })],
  ["duration", z.iso.duration()],
  ["hostname", z.hostname()],
  ["ipv4", z.ipv4()],
  ["ipv6", z.ipv6()],
  ["byte", z.base64()],
  ["binary", z.never()],
]);

/** Whether a caller may send this value. */
export function fits(schema: Schema, value: Json): boolean {
  const shape = resolved(schema);
  if (value === null && shape.nullable) return true;
  switch (shape.kind) {
    case "any":
      return true;
    case "null":
      return value === null;
    case "boolean":
      return typeof value === "boolean";
    case "enum":
      return shape.values.some((each) => each === value);
    case "string":
      return typeof value === "string" && fitsString(shape, value);
    case "number":
      return typeof value === "number" && fitsNumber(shape, value);
    case "intersection":
      return shape.members.every((member) => fits(member, value));
    case "union": {
      const { length } = shape.members.filter((member) => fits(member, value));
      return shape.exclusive ? length === 1 : length > 0;
    }
    case "array":
      return (
        Array.isArray(value) &&
        value.length >= (shape.minItems ?? 0) &&
        value.length <= (shape.maxItems ?? Infinity) &&
        (!shape.uniqueItems || new Set(value.map((item) => JSON.stringify(item))).size === value.length) &&
        value.every((item) => fits(shape.items, item))
      );
    case "object": {
      if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
      const { properties, additional = true } = shape;
      const needed = properties.filter((each) => each.required && !resolved(each.schema).readOnly);
      return (
        needed.every(({ name }) => Object.hasOwn(value, name)) &&
        Object.entries(value).every(([key, each]) => {
          const expected = properties.find(({ name }) => name === key)?.schema ?? additional;
          return typeof expected === "boolean" ? expected : fits(expected, each);
        })
      );
    }
  }
}

/** The schema's default, unless the schema itself would refuse it. */
export function defaultOf(schema: Schema): Json | undefined {
  const value = resolved(schema).default;
  return value !== undefined && value !== null && fits(schema, value) ? value : undefined;
}

function fitsString({ format, minLength = 0, maxLength = Infinity, pattern }: StringShape, text: string) {
  return (
    text.length >= minLength &&
    text.length <= maxLength &&
    (FORMATS.get(format)?.safeParse(text).success ?? true) &&
    (pattern === undefined || new RegExp(pattern).test(text))
  );
}

function fitsNumber(shape: NumberShape, number: number): boolean {
  return (
    (!shape.integer || Number.isSafeInteger(number)) &&
    (shape.format !== "int32" || Math.abs(number) < 2 ** 31) &&
    number >= (shape.minimum ?? -Infinity) &&
    number <= (shape.maximum ?? Infinity) &&
    number > (shape.exclusiveMinimum ?? -Infinity) &&
    number < (shape.exclusiveMaximum ?? Infinity) &&
    (shape.multipleOf === undefined || z.number().multipleOf(shape.multipleOf).safeParse(number).success)
  );
}
