import { z } from "zod";
import { isRecord } from "../../../core/index.ts";
import { type Json, type NumberShape, type ObjectShape, resolved, type Schema } from "../model/index.ts";
import { FORMATS } from "./formats.ts";
import { regExpOf } from "./patterns.ts";

/** Whether a value can be the default of an input. Zod does not check a default, and tsc refuses one of another type. */
export function fits(value: Json, given: Schema): boolean {
  const schema = resolved(given);
  if (value === null && schema.nullable) return true;
  switch (schema.kind) {
    case "any":
      return true;
    case "null":
      return value === null;
    case "boolean":
      return typeof value === "boolean";
    case "enum":
      return schema.values.some((each) => each === value);
    case "number":
      return typeof value === "number" && fitsNumber(value, schema);
    case "string":
      return (
        typeof value === "string" &&
        schema.format !== "binary" &&
        isWithin(value.length, schema.minLength, schema.maxLength) &&
        (schema.pattern === undefined || regExpOf(schema.pattern).test(value)) &&
        (FORMATS.get(schema.format)?.schema.safeParse(value).success ?? true)
      );
    case "array":
      return (
        Array.isArray(value) &&
        isWithin(value.length, schema.minItems, schema.maxItems) &&
        value.every((item) => fits(item, schema.items))
      );
    case "object":
      return isRecord(value) && fitsObject(value, schema);
    case "union":
      return schema.members.some((member) => fits(value, member));
    case "intersection":
      return schema.members.every((member) => fits(value, member));
  }
}

function isWithin(value: number, least = -Infinity, most = Infinity): boolean {
  return value >= least && value <= most;
}

function fitsNumber(value: number, shape: NumberShape): boolean {
  const { exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = shape;
  if (shape.integer && !Number.isSafeInteger(value)) return false;
  if (shape.format === "int32" && !z.int32().safeParse(value).success) return false;
  if (shape.multipleOf && !z.number().multipleOf(shape.multipleOf).safeParse(value).success) return false;
  return (
    isWithin(value, shape.minimum, shape.maximum) && value > exclusiveMinimum && value < exclusiveMaximum
  );
}

function fitsObject(value: Record<string, Json>, { properties, additional }: ObjectShape): boolean {
  const taken = properties.filter(({ schema }) => !resolved(schema).readOnly);
  const others = additional ?? properties.length === 0;
  return (
    taken.every(({ name, required }) => !required || Object.hasOwn(value, name)) &&
    Object.entries(value).every(([key, item]) => {
      const schema = taken.find(({ name }) => name === key)?.schema ?? others;
      return typeof schema === "boolean" ? schema : fits(item, schema);
    })
  );
}
