import Ajv from "ajv/dist/2020.js";
import { integer, pgTable } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { z } from "zod";
import { paginationInputs, secret, toJson, zBooleanFromString } from "../../core/index.ts";
import { zIdOrModel } from "../../stores/db/index.ts";
import { Definitions, JsonSchemaConverter } from "./index.ts";

function wire(schema, side = "input") {
  const definitions = new Definitions();
  const json = new JsonSchemaConverter(side, definitions).of(schema);
  const $defs = definitions.all();
  return Object.keys($defs).length > 0 ? { ...json, $defs } : json;
}

const text = { type: "string" };
const date = { ...text, format: "date-time" };
const password = { ...text, format: "password", writeOnly: true };
const rows = pgTable("rows", { id: integer().primaryKey() });

test.each([
  ["a date", z.date(), date],
  ["a bigint", z.bigint().default(2n), { ...text, pattern: "^-?\\d+$", default: "2" }],
  ["a bigint literal", z.literal(5n), { ...text, const: "5" }],
  ["a file", z.file().mime("image/png"), { ...text, format: "binary", contentMediaType: "image/png" }],
  ["a transform, whose default is not a caller's", z.string().transform(Number).default(3), text],
  ["a prefault", z.string().transform(Number).prefault("3"), { ...text, default: "3" }],
  ["a preprocess", z.preprocess(String, z.string()), text],
  ["a default from the clock", z.date().default(() => new Date()), date],
  ["a random default", z.string().default(() => crypto.randomUUID()), text],
  ["a pattern with flags", z.string().regex(/^a$/i), text],
  ["a readonly list", z.array(z.string()).max(2).readonly(), { type: "array", items: text, maxItems: 2 }],
  ["a row", zIdOrModel(rows).describe("Which."), { type: "integer", description: "Which." }],
  ["a boolean or its text", zBooleanFromString().default(true), { type: "boolean", default: true }],
  ["a secret", secret(z.string().meta({ examples: ["x"] })).default("x"), password],
  ["a secret choice", secret(z.literal("x")).optional(), password],
  ["a list of secrets", z.array(secret(z.string())).default(["x"]), { type: "array", items: password }],
  ["a secret list", secret(z.array(z.enum(["x"]))), { type: "array", items: text, writeOnly: true }],
])("as an input, %s shows what a caller sends", (_, schema, expected) => {
  expect(wire(schema)).toEqual(expected);
});

test("z.json() is any value, since a union that holds itself breaks generated types", () => {
  expect(wire(z.json().describe("Anything."))).toEqual({ description: "Anything." });
  const texts = z.lazy(() => z.union([z.string(), z.array(texts)]));
  expect(wire(texts)).toHaveProperty("$ref");
});

test("a secret output is not write-only, since the caller gets it", () => {
  expect(wire(secret(z.string()), "output")).toEqual({ ...text, format: "password" });
});

test("a default makes an input optional and an output certain", () => {
  expect(wire(paginationInputs()).required).toBeUndefined();
  expect(wire(paginationInputs(), "output").required).toEqual(["page", "limit"]);
});

test("two schemas with one id get a name each", () => {
  const pair = z.tuple([z.string().meta({ id: "A b" }), z.date().meta({ id: "A/b" })]);
  expect(wire(pair, "output").$defs).toEqual({ A_b: text, A_b2: date });
});

const Chain = z.lazy(() => z.object({ at: z.date(), next: Chain.nullable() }));
const at = new Date();

test.each([
  ["recursion", Chain, { at, next: { at, next: null } }, { at, next: { at: 1, next: null } }],
  ["holes in a list", z.array(z.string().optional()), [undefined], [1]],
  [
    "a field that is undefined",
    z.object({ a: z.union([z.int(), z.undefined()]) }),
    { a: undefined },
    { a: "" },
  ],
  ["a pipe", z.string().transform(Number).pipe(z.int()), "3", "3"],
  ["a set", z.set(z.int()).max(1), new Set([1]), [1, 2]],
  ["a map", z.map(z.int(), z.date()), new Map([[1, new Date(0)]]), { 1: 0 }],
  ["a nullable choice", z.enum(["a", "b"]).nullable(), null, "c"],
  ["a partial record", z.partialRecord(z.enum(["a", "b"]), z.int()), { a: 1 }, { c: 1 }],
  ["a record with number keys", z.record(z.number(), z.bigint()), { 1: 2n }, { 1: 2 }],
  [
    "two strict objects",
    z.strictObject({ a: z.int() }).and(z.strictObject({ b: z.int() })),
    { a: 1, b: 2 },
    { a: 1 },
  ],
])("as an output, %s fits what is sent and no more", (_, schema, result, wrong) => {
  const fits = new Ajv({ strict: false, validateFormats: false }).compile(wire(schema, "output"));
  expect([schema.parse(result), wrong].map((value) => fits(JSON.parse(toJson(value))))).toEqual([
    true,
    false,
  ]);
});
