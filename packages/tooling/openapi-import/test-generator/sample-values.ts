import { isRecord } from "../../../core/index.ts";
import { literal, snakeCase } from "../../scaffold/index.ts";
import {
  type Json,
  type NumberShape,
  type Resolved,
  resolved,
  type Schema,
  type StringShape,
} from "../model/index.ts";
import { isPassword } from "../tables/shapes.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { textMatching } from "./regex-sample.ts";

/** A placeholder for a file, which JSON cannot hold. */
const FILE = "\0file";
const MAX_ITEMS = 50;
const OPTIONAL_DEPTH = 2;
const MAX_DEPTH = 8;

const FORMATTED: Record<string, (count: number) => string> = {
  uuid: (count) => `3f2b8c1e-7a54-4d09-9c6e-${String(count).padStart(12, "0")}`,
  email: (count) => `user${count}@example.com`,
  uri: (count) => `https://example.com/${count}`,
  url: (count) => `https://example.com/${count}`,
  hostname: (count) => `host${count}.example.com`,
  ipv4: (count) => `192.0.2.${count}`,
  ipv6: (count) => `2001:db8::${count}`,
  date: (count) => `${2029 + count}-01-02`,
  "date-time": (count) => `${2029 + count}-01-02T03:04:05.000Z`,
  time: (count) => `03:04:${String(count).padStart(2, "0")}Z`,
  duration: (count) => `P${count}D`,
  byte: (count) => btoa(`sample ${count}`),
};

export interface SampleOptions {
  /** Of the property, to make the text readable. */
  name: string;
  /** Different variants give different values, where the schema has that many. */
  variant?: number;
  /** As a response has it, with what is `readOnly`. */
  isStored?: boolean;
  /** A service refuses a password within an object. */
  noPasswords?: boolean;
  /** Other schemas that a scalar must fit too. */
  also?: readonly Schema[];
}

/** A value that the schema takes, or undefined if none was found. */
export function sampleOf(schema: Schema, wanted: SampleOptions, depth = 0): Json | undefined {
  const shape = resolved(schema);
  const { variant = 0, also = [] } = wanted;
  if (depth > MAX_DEPTH) return undefined;
  if (shape.kind === "string" && shape.format === "binary") return FILE;
  if (shape.kind === "array") {
    const count = Math.max(
      shape.minItems ?? 0,
      Math.min(depth > OPTIONAL_DEPTH ? 0 : 1, shape.maxItems ?? 1),
    );
    if (count > MAX_ITEMS) return undefined;
    const others = also.map(resolved).flatMap((other) => (other.kind === "array" ? other.items : []));
    const items = Array.from({ length: count }, (_, index) =>
      sampleOf(shape.items, { ...wanted, variant: variant + index, also: others }, depth + 1),
    ).filter((item) => item !== undefined);
    const kept = shape.uniqueItems
      ? [...new Map(items.map((item) => [JSON.stringify(item), item])).values()]
      : items;
    return kept.length >= (shape.minItems ?? 0) ? kept : undefined;
  }
  if (shape.kind === "object") {
    const entries: [string, Json][] = [];
    for (const { name, required, schema } of shape.properties) {
      const isHidden = name === "__proto__" || resolved(schema)[wanted.isStored ? "writeOnly" : "readOnly"];
      if (isHidden || (!required && depth >= OPTIONAL_DEPTH)) continue;
      const isRefused = wanted.noPasswords && isPassword({ name, schema });
      const value = isRefused ? undefined : sampleOf(schema, { ...wanted, name, also: [] }, depth + 1);
      if (value !== undefined) entries.push([name, value]);
      else if (required) return shape.nullable ? null : undefined;
    }
    return Object.fromEntries(entries);
  }
  if (shape.kind === "union" || shape.kind === "intersection") {
    const values = shape.members
      .map((member) => sampleOf(member, wanted, depth + 2))
      .filter((value) => value !== undefined);
    const takers = (value: Json): number => shape.members.filter((member) => fits(value, member)).length;
    if (shape.kind === "union") return values.find((value) => takers(value) <= 1) ?? values[0];
    return values.every(isRecord) ? Object.assign({}, ...values) : values.find((value) => fits(value, shape));
  }
  const schemas = [shape, ...also.map(resolved)];
  const candidates = new Set(schemas.flatMap((each) => scalarsFor(each, wanted)));
  const good = [...candidates].filter((value) => schemas.every((each) => fits(value, each)));
  return good[variant % good.length];
}

function scalarsFor(shape: Resolved, { name, variant = 0 }: SampleOptions): Json[] {
  const counts = Array.from({ length: variant + 2 }, (_, index) => index + 1);
  switch (shape.kind) {
    case "enum":
      return shape.values;
    case "boolean":
      return [true, false];
    case "null":
      return [null];
    case "number":
      return numbersFor(shape, counts);
    case "string": {
      const make =
        shape.format && Object.hasOwn(FORMATTED, shape.format) ? FORMATTED[shape.format] : undefined;
      // An example must be able to travel in a path or a header.
      const examples = shape.examples.filter(
        (each) => typeof each === "string" && /^\w[ -~]{0,60}(?<! )$/.test(each),
      );
      return make ? [...counts.map(make), ...examples] : [...examples, ...textsFor(shape, name, counts)];
    }
    default:
      return shape.kind === "any" ? counts.map((count) => `value ${count}`) : [];
  }
}

function numbersFor(shape: NumberShape, counts: number[]): number[] {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf: step = 1 } = shape;
  const [low, high] = [minimum ?? exclusiveMinimum, maximum ?? exclusiveMaximum];
  const near = (bound: number | undefined, sign: number): number[] =>
    bound === undefined
      ? []
      : [0, ...counts].map((count) => (Math.round(bound / step) + sign * count) * step);
  const between =
    low === undefined || high === undefined ? [] : counts.map((count) => low + (high - low) / 2 ** count);
  const all = [...counts.map((count) => count * step), ...near(low, 1), ...near(high, -1), ...between];
  return all.map((number) => Number(number.toPrecision(15)) + 0);
}

function textsFor(shape: StringShape, name: string, counts: number[]): string[] {
  const { minLength = 0, maxLength = Infinity, pattern } = shape;
  const stem = snakeCase(name).replaceAll("_", "-") || "text";
  const length = Math.min(minLength, 10_000);
  const plain = counts.map((count) =>
    `${stem}-${count}`.padStart(length, "x").slice(-Math.min(maxLength, 10_000)),
  );
  if (pattern === undefined) return [...plain, ""];
  const repeats = [3, 1, length, Math.ceil(length / 2), 0];
  return [
    ...plain,
    ...repeats.flatMap((times) => counts.map((count) => textMatching(pattern, count - 1, times))),
  ];
}

/** A value that the schema refuses: by a constraint if it has one, and else by its type. */
export function invalidSampleOf(schema: Schema): Json | undefined {
  const shape = resolved(schema);
  const outside = shape.kind === "number" ? [(shape.minimum ?? 0) - 1, (shape.maximum ?? 0) + 1] : [];
  return [...outside, "not valid", "", 42.5, true].find((value) => !fits(value, schema));
}

export function sampleCode(value: Json): string {
  return literal(value).replaceAll(literal(FILE), 'new File(["Hello"], "hello.txt")');
}
