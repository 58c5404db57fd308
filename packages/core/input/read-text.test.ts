import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { paginationInputs, TextTree, toJson, zBooleanFromString } from "../index.ts";
import { echoOf, query, testPipeline } from "../test-pipeline.fixture.ts";

const read = (schema, text) => echoOf(z.object({ v: schema }))(query(text));
const ABSENT = undefined;
const shapes = z.discriminatedUnion("is", [
  z.object({ is: z.literal("dot"), at: z.date() }),
  z.object({ is: z.literal("line"), length: z.number() }),
]);
const split = z.preprocess((text) => String(text).split(","), z.array(z.string()));

describe("text means what the schema says", () => {
  test.each([
    ["v=3", z.number(), 3],
    ["v=+3+", z.number(), 3],
    ["v=-1.5", z.number(), -1.5],
    ["v=", z.number().optional(), ABSENT],
    ["v=", z.number().default(7), 7],
    ["v=", z.boolean().optional(), ABSENT],
    ["v=", z.boolean().default(true), true],
    ["v=", z.date().optional(), ABSENT],
    ["v=", z.bigint().optional(), ABSENT],
    ["v=", z.enum(["a"]).optional(), ABSENT],
    ["v=", z.array(z.string()).optional(), ABSENT],
    ["v=", z.object({}).optional(), ABSENT],
    ["v=", z.number().nullable(), null],
    ["v=null", z.number().nullish(), null],
    ["v=null", z.string().nullable(), "null"],
    ...["false", "FALSE", "0", "off", "no"].map((word) => [`v=${word}`, z.boolean(), false]),
    ...["true", "1", "on", "yes"].map((word) => [`v=${word}`, z.boolean(), true]),
    ["v=0&v=1", z.boolean(), true],
    ["v=true&v=false", z.boolean(), true],
    ...["007", "true", "null", '{"a":1}', ""].map((text) => [`v=${text}`, z.string(), text]),
    ["v=a", z.array(z.string()), ["a"]],
    ["v=a&v=b", z.array(z.string()), ["a", "b"]],
    ["v[]=a", z.array(z.string()), ["a"]],
    ["v=a,b", z.array(z.string()), ["a,b"]],
    ["v[10]=2&v[9]=1", z.array(z.number()), [1, 2]],
    ["v=[1,2]", z.array(z.number()), [1, 2]],
    ["v=a&v=2", z.tuple([z.string(), z.number()]), ["a", 2]],
    ["v[age]=3", z.object({ age: z.number() }), { age: 3 }],
    ['v={"at":"2026-03-04"}', z.object({ at: z.date() }), { at: new Date("2026-03-04") }],
    ["v[a]=1&v[b]=2", z.record(z.string(), z.number()), { a: 1, b: 2 }],
    ["v[a]=1&v[b]=2", z.looseObject({ a: z.number() }), { a: 1, b: "2" }],
    ["v[a]=1&v[b]=2", z.object({ a: z.number() }), { a: 1 }],
    ["v=2026-03-04", z.date(), new Date("2026-03-04T00:00:00Z")],
    ["v=2026-03-04T10:00:00%2B01:00", z.date(), new Date("2026-03-04T09:00:00Z")],
    ["v=2026-03-04T10:00:00+01:00", z.date(), new Date("2026-03-04T09:00:00Z")],
    ["v=9007199254740993", z.bigint(), 9007199254740993n],
    ["v=2", z.literal(2), 2],
    ["v=2", z.enum({ One: 1, Two: 2 }), 2],
    ["v=2", z.union([z.number(), z.string()]), "2"],
    ["v=2", z.union([z.uuid(), z.number()]), 2],
    ["v=2", z.union([z.literal("all"), z.number()]), 2],
    ["v=2", z.number().or(z.boolean().or(z.string())), "2"],
    ["v=", z.string().or(z.number()).or(z.boolean()), ""],
    ["v[is]=line&v[length]=2", shapes, { is: "line", length: 2 }],
    ['v={"is":"line","length":2}', z.union([z.uuid(), ...shapes.options]), { is: "line", length: 2 }],
    ["v[b]=1", z.union([z.object({ a: z.string().refine(Boolean) }), z.object({ b: z.number() })]), { b: 1 }],
    [
      "v[n]=1&v[is]=line&v[length]=2",
      z.object({ n: z.number() }).and(shapes),
      { n: 1, is: "line", length: 2 },
    ],
    [
      "v[p][x]=1&v[p][y]=2",
      z.object({ p: z.object({ x: z.number() }) }).and(z.object({ p: z.object({ y: z.number() }) })),
      { p: { x: 1, y: 2 } },
    ],
    ["v=3", z.coerce.number(), 3],
    ["v=", z.coerce.number().optional(), ABSENT],
    ["v=false", z.coerce.boolean(), false],
    ["v=enabled", z.stringbool(), true],
    ["v=", z.stringbool().default(true), true],
    ["v=", z.string().pipe(z.coerce.number()).optional(), ABSENT],
    ["v=", z.preprocess(Number, z.number()).optional(), ABSENT],
    ["v=a,b", split, ["a", "b"]],
    ["v=abc", z.number().catch(5), 5],
    ["v=ON", zBooleanFromString(), true],
    ["v=0&v=1", zBooleanFromString().describe("A checkbox."), true],
  ])("%s (%#)", async (text, schema, value) => {
    expect(await read(schema, text)).toEqual({ v: value });
  });

  test.each([
    ["v=abc", z.number(), /a number/],
    ["v=0x10", z.number(), /a number/],
    ["v=0x10", z.coerce.number(), /a number/],
    ["v=1,5", z.number(), /a number/],
    ["v=9007199254740993", z.number(), /Too large/],
    ["v=", z.number(), /Required/],
    ["v=maybe", z.boolean(), /true\/false/],
    ["v=maybe", zBooleanFromString(), /true\/false/],
    ["v=a&v=b", z.string(), /2 times/],
    ["v[a]=1", z.string(), /nested keys/],
    ["v=03/04/2026", z.date(), /ISO 8601/],
    ["v=2026-02-30", z.date(), /ISO 8601/],
    ["v=2026-03-04T10:00", z.date(), /offset/],
    ["v=1.5", z.bigint(), /whole number/],
    ["v=3", z.literal(2), /expected 2/],
    ["v=3", z.object({}), /an object/],
    ["v={", z.object({}), /not valid JSON/],
    ["v[a]=1", z.array(z.number()), /a list/],
    ["v[b]=1", z.strictObject({}), /Unrecognized key: "b"/],
    ["v=x", z.union([z.number(), z.date()]), /none of the allowed forms/],
  ])("%s is refused, saying why (%#)", async (text, schema, why) => {
    const issues = [{ path: ["v"], message: expect.stringMatching(why) }];
    expect(await read(schema, text)).toMatchObject({ type: "VALIDATION", key: "v", issues });
  });
});

test("every invalid input is listed once, in the schema's order", async () => {
  const taken = z.string().refine(async (name) => name !== "ada", "Taken");
  const echo = echoOf(z.object({ name: taken, age: z.number(), at: z.array(z.date()), shape: shapes }));
  const error = await echo(query("at=2026-01-01&at=soon&age=x&name=ada&shape[is]=blob"));
  expect(error.issues.map((issue) => issue.path)).toEqual([["name"], ["age"], ["at", 1], ["shape", "is"]]);
  expect(error).toMatchObject({ key: "name", message: "name: Taken (and 3 more)" });
});

test("one input gives at most 100 issues", async () => {
  const error = await echoOf(z.object({ v: z.array(z.string()) }))({ json: { v: Array(5000).fill(1) } });
  expect(error.issues).toHaveLength(100);
});

test("JSON is taken as typed, but for dates and bigints", async () => {
  const echo = echoOf(z.object({ n: z.number(), at: z.date(), big: z.bigint() }).partial());
  expect(await echo({ json: { n: "3" } })).toMatchObject({ type: "VALIDATION", key: "n" });
  expect(await echo({ json: { big: 2 ** 60 } })).toMatchObject({ type: "VALIDATION", key: "big" });
  const params = await echo({ json: { at: "2026-03-04", big: "9007199254740993" } });
  expect(toJson(params)).toBe('{"at":"2026-03-04T00:00:00.000Z","big":"9007199254740993"}');
});

test("text wins over JSON, which is then not read", async () => {
  const echo = echoOf(z.object({ at: z.date(), n: z.number() }));
  const params = await echo({ ...query("at=2026-03-04"), json: { at: "never", n: 1 } });
  expect(params).toEqual({ at: new Date("2026-03-04"), n: 1 });
});

test("an input named like a member of Object.prototype is absent until given", async () => {
  const echo = echoOf(z.object({ constructor: z.string().optional(), n: z.number() }));
  expect(Object.keys(await echo(query("n=1&__proto__[n]=2")))).toEqual(["n"]);
  expect(Object.keys(await echo({ json: { n: 1 } }))).toEqual(["n"]);
});

test("a file field that was left alone is absent", async () => {
  const echo = echoOf(z.object({ kept: z.file(), left: z.file().optional() }));
  const text = new TextTree();
  text.add("kept", new File(["hi"], "a.txt"), 1);
  text.add("left", new File([], ""), 1);
  expect(Object.keys(await echo({ text }))).toEqual(["kept"]);
});

test("a default is not worked out at load", async () => {
  let calls = 0;
  const echo = echoOf(z.object({ n: z.number().default(() => ++calls) }));
  expect(await echo({})).toEqual({ n: 1 });
});

test("only a loose object takes other keys", () => {
  const takes = (inputs) =>
    testPipeline([{ name: "a", inputs, run() {} }]).registry.get("a").inputs.takesOtherKeys;
  expect([z.object({}), z.strictObject({}), z.looseObject({})].map(takes)).toEqual([false, false, true]);
});

describe("a recursive union, 40 deep, reads each value a bounded number of times", () => {
  const tagged = (a, b) => {
    const member = (tag) => z.object({ next: z.lazy(() => node).optional(), tag, at: z.date() });
    const node = z.union([member(a), member(b)]);
    return node;
  };
  test.each([
    ["with text tags", tagged(z.literal("a"), z.literal("b")), "b"],
    ["with number tags", tagged(z.literal(1), z.literal(2)), 2],
    ["with no tags", tagged(z.boolean(), z.number()), 7],
  ])("%s", async (_name, node, tag) => {
    const nest = (at) =>
      Array.from({ length: 40 }).reduce((next) => ({ ...(next && { next }), tag, at }), undefined);
    const keys = Array.from({ length: 40 }, (_, depth) => `v${"[next]".repeat(depth)}`);
    const text = query(keys.map((key) => `${key}[tag]=${tag}&${key}[at]=2026-03-04`).join("&"));
    const echo = echoOf(z.object({ v: node }));
    expect(await echo(text)).toEqual({ v: nest(new Date("2026-03-04")) });
    expect(await echo({ json: { v: nest("2026-03-04") } })).toEqual({ v: nest(new Date("2026-03-04")) });
    expect(await echo({ json: { v: nest("soon") } })).toMatchObject({ type: "VALIDATION" });
  });
});

test("an intersection may be recursive", async () => {
  const node = z
    .object({ n: z.number() })
    .and(z.object({ next: z.lazy(() => node).optional(), m: z.number() }));
  const params = await read(node, "v[n]=1&v[m]=2&v[next][n]=3&v[next][m]=4");
  expect(params).toEqual({ v: { n: 1, m: 2, next: { n: 3, m: 4 } } });
});

describe("paginationInputs", () => {
  const echo = echoOf(paginationInputs().extend({ q: z.string().optional() }));

  test("takes numbers, their text, or nothing", async () => {
    expect(await echo(query("page=&limit="))).toEqual({ page: 1, limit: 25 });
    expect(await echo(query("page=2&limit=5&q=a"))).toEqual({ page: 2, limit: 5, q: "a" });
    expect(await echo({ json: { page: "2", limit: 100 } })).toEqual({ page: 2, limit: 100 });
    expect(paginationInputs({ defaultLimit: 10 }).parse({ page: "3" })).toEqual({ page: 3, limit: 10 });
  });

  test.each(["page=0", "page=1.5", "limit=101", "page=1e18", "limit=x"])("refuses %s", async (text) => {
    expect(await echo(query(text))).toMatchObject({ type: "VALIDATION", key: text.split("=")[0] });
  });

  test("refuses a default above the maximum", () => {
    expect(() => paginationInputs({ defaultLimit: 20, maxLimit: 10 })).toThrow(/from 1 to maxLimit \(10\)/);
  });
});

test("zBooleanFromString also works outside a call", () => {
  const parsed = [true, "No", "1", "maybe", 1, ""].map((given) => zBooleanFromString().safeParse(given).data);
  expect(parsed).toEqual([true, false, true, undefined, undefined, undefined]);
});

test("keys, JSON text and JSON give the same params", async () => {
  const leaf = (schema, values) => values.map((value) => ({ schema, value }));
  const { node } = fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        leaf(z.string(), fc.string({ unit: "grapheme" })),
        leaf(z.number(), fc.double({ noNaN: true, min: 1e-9, max: 1e15 })),
        leaf(z.int(), fc.integer()),
        leaf(z.boolean(), fc.boolean()),
        leaf(z.bigint(), fc.bigInt()),
        leaf(z.date(), fc.date({ min: new Date(0), max: new Date("9999-01-01"), noInvalidDate: true })),
        leaf(z.literal([1, "one"]), fc.constantFrom(1, "one")),
      ),
      tie("node").map(({ schema, value }) => ({ schema: schema.optional(), value })),
      tie("node").map(({ schema, value }) => ({ schema: z.array(schema), value: [value, value] })),
      tie("node").map(({ schema, value }) => ({ schema: z.record(z.string(), schema), value: { k: value } })),
      fc.tuple(tie("node"), tie("node")).map(([a, b]) => ({
        schema: z.object({ a: a.schema, b: b.schema }),
        value: { a: a.value, b: b.value },
      })),
    ),
  }));
  const pairs = (key, value) =>
    typeof value === "object"
      ? Object.entries(value).flatMap(([step, item]) => pairs(`${key}[${step}]`, item))
      : [[key, String(value)]];
  const property = fc.asyncProperty(node, async ({ schema, value }) => {
    const echo = echoOf(z.object({ v: z.object({ w: schema }) }));
    const wire = JSON.parse(toJson({ w: value }));
    for (const input of [{ json: { v: wire } }, query(pairs("v", wire)), query([["v", toJson(wire)]])]) {
      expect(await echo(input)).toEqual({ v: { w: value } });
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
