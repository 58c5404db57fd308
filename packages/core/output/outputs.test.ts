import { expect, test } from "vitest";
import { z } from "zod";
import { Defaults, secret } from "../index.ts";
import { Outputs } from "./outputs.ts";

const seconds = z.codec(z.int(), z.date(), {
  decode: (count) => new Date(count * 1000),
  encode: (date) => date.getTime() / 1000,
});
const at = new Date(60_000);
const later = new Date(120_000);
const outputsOf = (schema, defaults = new Defaults("0.2")) => new Outputs(schema, defaults, 'Action "a"');
const send = async (schema, result) => outputsOf(schema).check(result);

const tree = z.object({
  at: seconds,
  get children() {
    return z.array(tree);
  },
});
const list = z.lazy(() => z.object({ at: seconds, next: list.optional() }));
const span = z
  .object({ is: z.literal("span"), from: seconds, to: seconds, tags: z.array(z.string()).default([]) })
  .refine(({ from, to, tags }) => from.getTime() < to.getTime() + tags.length, "Ends too early");
const timeText = z.codec(z.string(), seconds, { decode: Number, encode: async (count) => `${count}` });

test.each([
  ["alone", seconds, at, 60],
  [
    "beside a transform and a default",
    z.object({ at: seconds, n: z.string().transform(Number), d: z.int().default(1) }),
    { at, n: "2", hidden: 1 },
    { at: 60, n: 2, d: 1 },
  ],
  ["in a tuple", z.tuple([seconds], seconds.nullable()), [at, null, at], [60, null, 60]],
  ["in a record", z.record(z.string(), seconds), { a: at }, { a: 60 }],
  ["in a catchall", z.object({}).catchall(seconds), { a: at }, { a: 60 }],
  [
    "in a Set and a Map",
    z.map(seconds, z.set(seconds)),
    new Map([[at, new Set([at])]]),
    new Map([[60, new Set([60])]]),
  ],
  ["in a union", z.array(z.union([z.string().transform(Number), seconds])), ["1", at], [1, 60]],
  [
    "in an intersection",
    z.object({ a: seconds }).and(z.object({ b: seconds })),
    { a: at, b: at },
    { a: 60, b: 60 },
  ],
  [
    "in a recursive object",
    tree,
    { at, children: [{ at, children: [] }] },
    { at: 60, children: [{ at: 60, children: [] }] },
  ],
  ["in a lazy schema", list, { at, next: { at } }, { at: 60, next: { at: 60 } }],
  ["in another codec", timeText, at, "60"],
  ["in a pipe", z.int().min(0).pipe(seconds).pipe(z.date()), at, 60],
  ["with a default", z.object({ a: seconds.default(at), b: seconds.prefault(5) }), {}, { a: 60, b: 5 }],
  ["with a catch", seconds.catch(later).readonly(), at, 60],
  ["with a refinement", seconds.refine((date) => date.getTime() > 0), at, 60],
  [
    "in a refined option",
    z.discriminatedUnion("is", [span, z.object({ is: z.literal("none") })]),
    { is: "span", from: at, to: later },
    { is: "span", from: 60, to: 120, tags: [] },
  ],
])("a codec is encoded %s", async (_name, schema, result, sent) => {
  expect(await send(schema, result)).toEqual(sent);
});

test.each([
  ["a value that is encoded already", seconds, 60, "expected date"],
  ["an encoding that does not fit", seconds, new Date(1), "expected int"],
  ["a refinement", span, { is: "span", from: later, to: at }, "Ends too early"],
  ["a length", z.array(seconds).min(1), [], "Too small"],
])("a result is refused for %s", async (_name, schema, result, message) => {
  await expect(send(schema, result)).rejects.toThrow(message);
});

test("a codec that feeds a transform is decoded for it", async () => {
  expect(
    await send(
      seconds.transform((date) => date.getUTCMinutes()),
      60,
    ),
  ).toBe(1);
});

test("the schema still decodes where it is an input", async () => {
  await send(list, { at });
  expect(list.parse({ at: 60 })).toEqual({ at });
});

test("secrets are masked in the encoded result", async () => {
  const packed = z.codec(z.string(), z.object({ pin: secret(z.string()) }), {
    decode: (pin) => ({ pin }),
    encode: ({ pin }) => `pin:${pin}`,
  });
  const unpacked = z.codec(z.object({ key: secret(z.string()), n: z.int() }), z.string(), {
    decode: ({ key }) => key,
    encode: (key) => ({ key, n: 1 }),
  });
  const outputs = outputsOf(
    z.object({
      at: seconds,
      own: secret(seconds),
      caught: secret(seconds.catch(at)),
      all: secret(z.object({ at: seconds })),
      packed,
      unpacked,
    }),
  );
  const sent = await outputs.check({
    at,
    own: at,
    caught: at,
    all: { at },
    packed: { pin: "1" },
    unpacked: "k",
  });
  expect(sent).toMatchObject({ own: 60, packed: "pin:1" });
  const mask = "[[secret]]";
  expect(outputs.redact(sent)).toEqual({
    at: 60,
    own: mask,
    caught: mask,
    all: mask,
    packed: mask,
    unpacked: { key: mask, n: 1 },
  });
});

test("without the rule a codec is decoded, and doctor is told of it", async () => {
  const defaults = new Defaults("0.1");
  outputsOf(z.string().transform(Number), defaults);
  expect(defaults.pending).toEqual([]);
  expect(await outputsOf(z.array(seconds), defaults).check([60])).toEqual([at]);
  expect(defaults.pending).toEqual([
    { rule: "encodeOutputs", message: expect.stringContaining('Action "a" has a codec'), isUnsafe: false },
  ]);
});
