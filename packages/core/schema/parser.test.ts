import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { parserFor } from "./parser.ts";

/** The callbacks of the parse under way: each run, and whether one made it wait. */
let runs = [];
let hasWaited = false;

const isLong = (value) => (JSON.stringify(value)?.length ?? 0) % 2 === 1;
const later = (work) => {
  hasWaited = true;
  return Promise.resolve().then(work);
};
const PACES = [
  (work) => work(),
  (work) => work(),
  later,
  (work, value) => (isLong(value) ? later(work) : work()),
  (work, value) => {
    if (value !== 3) return work();
    hasWaited = true;
    throw new Error("Broken.");
  },
];

const WITH_CALLBACK = [
  (inner, paced) => inner.refine(paced((value) => value !== "bad" && value !== 2)),
  (inner, paced) =>
    inner.superRefine(paced((value, context) => void (value === 0 && context.addIssue("Zero")))),
  (inner, paced) => inner.transform(paced((value) => [value])),
  (inner, paced) => z.preprocess(paced(identity), inner),
  (inner, paced) => z.codec(inner, z.unknown(), { decode: paced(identity), encode: identity }),
  (inner, paced) => z.pipe(z.custom(paced((value) => value !== null)), inner),
];
const identity = (value) => value;
const noted = (name, result) => (value) => {
  runs.push([name]);
  return result(value);
};

/** A schema, with the values to try it on. Most of them fit. */
const leaf = (schema, ...values) =>
  fc.constant({ schema, values: fc.constantFrom(...values, ...values, null) });
const { tree } = fc.letrec((tie) => {
  const around = (wrap, values = identity) =>
    tie("tree").map((inner) => ({ schema: wrap(inner.schema), values: values(inner.values) }));
  const pair = (join, values) =>
    fc.tuple(tie("tree"), tie("tree")).map(([a, b]) => ({
      schema: join(a.schema, b.schema),
      values: values(a.values, b.values),
    }));
  const fields = (a, b) => fc.record({ a, b, c: fc.constant(1) }, { requiredKeys: ["a"] });
  return {
    tree: fc.oneof(
      { maxDepth: 4, depthSize: "xlarge" },
      fc.oneof(leaf(z.string().min(2), "ok", "bad", "long", "x"), leaf(z.int().max(5), 0, 1, 2, 3, 4, 9)),
      { arbitrary: tie("called"), weight: 4 },
      around(z.array, (item) => fc.array(item, { maxLength: 3 })),
      around(z.optional, (value) => fc.option(value, { nil: undefined })),
      around((inner) => inner.default(noted("default", () => 1))),
      around((inner) => inner.catch(noted("catch", () => 1))),
      around((inner) => inner.overwrite(noted("overwrite", identity))),
      around((inner) => inner.prefault(noted("prefault", () => 1))),
      around((inner) => z.lazy(() => inner)),
      around(
        (inner) => z.record(z.string(), inner),
        (k) => fc.record({ k }),
      ),
      pair((a, b) => z.object({ a, b }), fields),
      pair((a, b) => z.strictObject({ a, b: b.optional() }, "Own message"), fields),
      pair((a, b) => z.intersection(z.object({ a }), z.object({ b })), fields),
      pair((a, b) => z.tuple([a, b]), fc.tuple),
      pair((a, b) => z.union([a, b]), fc.oneof),
    ),
    called: fc
      .tuple(tie("tree"), fc.constantFrom(...WITH_CALLBACK), fc.constantFrom(...PACES), fc.nat())
      .map(([{ schema, values }, add, pace, name]) => {
        const paced = (callback) => (value, context) => {
          runs.push([name, JSON.stringify(value)]);
          return pace(() => callback(value, context), value);
        };
        return { schema: add(schema, paced), values };
      }),
  };
});

async function observe(parse, value) {
  [runs, hasWaited] = [[], false];
  const parsing = parse(structuredClone(value));
  const { data, error, thrown } = await Promise.resolve(parsing).catch((thrown) => ({ thrown }));
  await new Promise(setImmediate);
  return { isPromise: parsing instanceof Promise, seen: { data, issues: error?.issues, thrown, runs } };
}

test("a schema with callbacks gives what safeParseAsync gives, runs them as often, and waits only if one does", async () => {
  const aCase = tree.chain(({ schema, values }) =>
    fc.tuple(fc.constant(schema.refine(() => true)), fc.array(values, { minLength: 3, maxLength: 3 })),
  );
  const kinds = new Set();
  const property = fc.asyncProperty(aCase, async ([schema, values]) => {
    const parse = parserFor(schema);
    // Until Zod has resolved a lazy schema, it takes one more microtask, which can change the order of issues.
    z.core.isRecursiveSchema(schema);
    for (const value of values) {
      const expected = await observe((given) => schema.safeParseAsync(given), value);
      const { seen, isPromise } = await observe(parse, value);
      expect(seen).toStrictEqual(expected.seen);
      if (!hasWaited) expect(isPromise).toBe(false);
      kinds.add(`${isPromise} ${seen.thrown ? "thrown" : seen.issues ? "invalid" : "valid"}`);
    }
  });
  await fc.assert(property, { seed: 22, numRuns: 500 });
  expect(kinds.size).toBeGreaterThanOrEqual(5);
});

test("a transform of Zod Mini may return a promise", async () => {
  const schema = z.object({ a: mini.transform((value) => Promise.resolve([value])) });
  expect(await parserFor(schema)({ a: 1 })).toEqual({ success: true, data: { a: [1] } });
});

const BESIDE_INVALID = {
  default: z.string().default(noted("default", () => "a")),
  prefault: z.string().prefault(noted("prefault", () => "a")),
  catch: z.string().catch(noted("catch", () => "a")),
  overwrite: z.unknown().overwrite(noted("overwrite", identity)),
  format: z.stringFormat("own", noted("format", Boolean)),
  "format check": z.string().check(z.stringFormat("own", noted("format", Boolean))),
};

test.each(Object.entries(BESIDE_INVALID))(
  "the callback of a %s runs once beside an invalid field",
  (name, a) => {
    const parse = parserFor(z.object({ a, b: z.int() }).refine(() => true));
    runs = [];
    expect(parse({ a: name.startsWith("format") ? "a" : undefined, b: "b" }).success).toBe(false);
    expect(runs).toHaveLength(1);
  },
);

test("a refinement of a recursive schema runs once for a value that holds itself", () => {
  const node = z.object({ next: z.lazy(() => node) }).refine(noted("refine", Boolean));
  const value = {};
  value.next = value;
  runs = [];
  expect(parserFor(node)(value).success).toBe(true);
  expect(runs).toHaveLength(1);
});
