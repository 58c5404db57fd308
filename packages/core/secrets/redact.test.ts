import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { ErrorType, errorBody, MASK, Scrubber, secret, TypedError, toJson } from "../index.ts";
import { query, testPipeline } from "../test-pipeline.fixture.ts";

const SECRET = "hunter2hunter2";
const password = secret(z.string());

/** Fails, quoting its params in every place that an error has. */
function blurt(params) {
  const quote = Bun.inspect(params, { depth: 50 });
  const cause = new Error(quote, { cause: { quote } });
  if (params.crash) throw cause;
  throw new TypedError({ type: ErrorType.CONFLICT, message: quote, details: { quote }, cause });
}

/** All that a call shows to its caller, its log and its plugins. */
async function shown(inputs, input, run = blurt) {
  const app = testPipeline([{ name: "a", inputs, run }]);
  const events = [];
  app.observers.push(({ params, error }) => void events.push({ params, error }));
  const { error } = await app.call("a", input);
  const causes = [];
  for (let cause = error; cause; cause = cause.cause) causes.push(cause.message, cause.stack ?? cause);
  const lines = app.logs.map((line) => ({ ...line, err: line.err?.stack }));
  const all = [lines, events.map(({ params }) => params), error && errorBody(error), causes];
  return { error, line: app.logs[0], text: Bun.inspect(all, { depth: 100 }) };
}

const quoting = z.string().min(99, { error: (issue) => `${issue.input} is too short` });
const leaves = [
  { schema: password, value: SECRET },
  { schema: secret(quoting), value: SECRET },
  { schema: secret(z.number()), value: SECRET },
  { schema: secret(z.object({ pin: z.string() })).partial(), value: { pin: SECRET } },
  { schema: z.record(password, z.number()), value: { [SECRET]: 1 } },
  { schema: secret(z.record(z.string(), z.number())), value: { [SECRET]: "wrong" } },
];
const same = (value) => value;
const wrappers = {
  object: (s, v) => [z.object({ n: z.number(), s }), { n: 1, s: v }],
  strict: (s, v) => [z.strictObject({ s }), { s: v }],
  catchall: (s, v) => [z.object({}).catchall(s), { s: v }],
  array: (s, v) => [z.array(s), [v]],
  set: (s, v) => [z.set(s), new Set([v])],
  tuple: (s, v) => [z.tuple([z.number(), s]), [1, v]],
  record: (s, v) => [z.record(z.string(), s), { k: v }],
  map: (s, v) => [z.map(z.string(), s), new Map([["k", v]])],
  union: (s, v) => [z.union([z.number(), s]), v],
  twin: (s, v) => [z.union([z.object({ s: z.any() }), z.object({ s })]), { s: v }],
  tagged: (s, v) => [
    z.discriminatedUnion("t", [z.object({ t: z.literal("a") }), z.object({ t: z.literal("b"), s })]),
    { t: "b", s: v },
  ],
  intersection: (s, v) => [z.object({ s }).and(z.object({ s: z.any() })), { s: v }],
  withRecord: (s, v) => [z.object({ s: z.any() }).and(z.record(z.string(), s)), { s: v }],
  recursion: (s, v) => {
    const node = z.object({ next: z.lazy(() => node).optional() }).and(z.object({ s: s.optional() }));
    return [node, { next: { next: { s: v } } }];
  },
  recursiveUnion: (s, v) => {
    const node = z.lazy(() => z.union([z.array(node), z.object({ s })]));
    return [node, [[{ s: v }]]];
  },
  transform: (s, v) => [s.transform((moved) => ({ moved })), v],
  pipe: (s, v) => [z.any().pipe(s), v],
  preprocess: (s, v) => [z.preprocess((given) => given?.inner, s), { inner: v }],
  codec: (s, v) => [z.codec(z.array(z.any()), s, { decode: ([item]) => item, encode: same }), [v]],
  default: (s, v) => [s.nullable().default(null), v],
  catch: (s, v) => [s.catch(null), v],
};

test("a secret shows nowhere, wherever it is nested and however it is given", async () => {
  const layer = fc.record({ wrap: fc.constantFrom(...Object.keys(wrappers)), bend: fc.nat(15) });
  // Each of these loses a level, adds one or garbles one.
  const bends = [() => SECRET, (v) => [v], (v) => ({ typo: v }), (v) => toJson(v).slice(0, -1)];
  const parts = [fc.constantFrom(...leaves), fc.array(layer, { maxLength: 4 }), fc.nat(2), fc.boolean()];
  const outcomes = new Set();
  const property = fc.asyncProperty(...parts, async (leaf, layers, form, crash) => {
    let { schema, value } = leaf;
    for (const { wrap, bend } of layers) {
      [schema, value] = wrappers[wrap](schema, value);
      if (bend < bends.length) value = bends[bend](value);
    }
    const inputs = z.object({ v: schema, crash: z.boolean().optional() });
    const input = form > 0 ? { json: { v: value, crash, pasword: SECRET } } : query([["v", toJson(value)]]);
    const { text, error } = await shown(inputs, input);
    outcomes.add(error.type);
    expect(text.includes(SECRET), toJson([leaves.indexOf(leaf), layers, form])).toBe(false);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
  expect([...outcomes].sort()).toEqual(["CONFLICT", "INTERNAL", "VALIDATION"]);
});

test("the log keeps plain inputs, masks secrets and their repeats, and drops undeclared keys", async () => {
  const inputs = z.looseObject({ name: z.string(), password, again: z.string(), keys: z.array(password) });
  const json = { name: "ada", password: SECRET, again: SECRET, keys: ["k1"], pasword: "typo" };
  const { line } = await shown(inputs, { json }, () => {});
  expect(line.params).toEqual({ name: "ada", password: MASK, again: MASK, keys: [MASK] });
});

test("the log does not name the keys that a strict object refuses", async () => {
  const { error, line } = await shown(z.strictObject({}), { json: { pasword: SECRET } });
  expect(error.message).toContain("pasword");
  expect(toJson(line)).not.toContain("pasword");
});

test("a long input is logged by its size", async () => {
  const inputs = z.object({ text: z.string(), list: z.array(z.number()), file: z.file() });
  const json = { text: "x".repeat(501), list: Array(52).fill(1), file: new File(["abc"], "a") };
  const { line } = await shown(inputs, { json }, () => {});
  const list = [...Array(50).fill(1), "[[2 more]]"];
  expect(line.params).toEqual({ text: "[[501 characters]]", list, file: "[[file of 3 bytes]]" });
});

test("a secret is masked as an error's key, its code or a key of its details", async () => {
  const run = ({ password: key }) => {
    throw new TypedError({
      type: ErrorType.CONFLICT,
      message: "No.",
      key,
      code: key,
      details: { [key]: 1n },
    });
  };
  const { error } = await shown(z.object({ password }), { json: { password: SECRET } }, run);
  expect(error).toMatchObject({ key: MASK, code: MASK, details: { [MASK]: "1" } });
});

test('the password "password" leaves the name of its input readable', async () => {
  const { error, line } = await shown(z.object({ password: password.min(9) }), {
    json: { password: "password" },
  });
  expect(error).toMatchObject({ key: "password", message: expect.stringMatching(/^password: Too small/) });
  expect(line.params).toEqual({ password: MASK });
});

test("inputs that loop still get an answer and a log line, with no secret", async () => {
  const node = z.object({ password, next: z.lazy(() => node).optional() });
  const json = { password: SECRET };
  json.next = json;
  const { error, line, text } = await shown(node, { json });
  expect([error.type, line.outcome]).toEqual(["INTERNAL", "INTERNAL"]);
  expect(text).not.toContain(SECRET);
});

test("a secret output reaches the caller, and is hidden where results are kept", async () => {
  const outputs = z.object({ id: z.number(), key: password });
  const app = testPipeline([{ name: "a", outputs, run: () => ({ id: 1, key: SECRET }) }]);
  const { value } = await app.call("a");
  expect(value).toEqual({ id: 1, key: SECRET });
  expect(app.registry.get("a").outputs.redact(value)).toEqual({ id: 1, key: MASK });
});

test("a secret is scrubbed as it is, as JSON and in a URL, and scrubbing again changes nothing", async () => {
  const property = fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (end) => {
    const value = `QZQZQZ${end}`;
    const scrubber = new Scrubber([value, "secret", "["]);
    const clean = scrubber.text([value, JSON.stringify(value), encodeURIComponent(value)].join("\n"));
    expect(clean).toBe(`${MASK}\n"${MASK}"\n${MASK}`);
    expect(scrubber.text(clean)).toBe(clean);
  });
  await fc.assert(property, { seed: 1 });
});

test("overlapping secrets leave no end showing, and a short one is masked only as a word", () => {
  expect(new Scrubber(["abcdefgh", "efghijkl"]).text("<abcdefghijkl>")).toBe(`<${MASK}>`);
  expect(new Scrubber(["a", ""]).text("a bad pin [a]")).toBe(`${MASK} bad pin [${MASK}]`);
  const many = new Scrubber(Array.from({ length: 50_000 }, (_, pin) => String(pin)));
  expect(many.text("pin 49999, not 50000")).toBe(`pin ${MASK}, not 50000`);
});
