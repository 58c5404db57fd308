import { setImmediate } from "node:timers/promises";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { ErrorType, secret, TextTree, TypedError } from "../index.ts";
import { echoOf, testPipeline } from "../test-pipeline.fixture.ts";

const RUNS = { seed: 11, numRuns: 200 };

const FIELDS = [
  z.string().min(2),
  z.string().nullable(),
  z.string().trim().default("d"),
  z.number().int(),
  z.number().default(7),
  z.boolean().optional(),
  z.bigint(),
  z.date(),
  z.array(z.number()),
  z.object({ a: z.number() }),
  z.union([z.number(), z.literal("x")]).nullable(),
  z.number().catch(0),
  secret(z.string()),
];
const aField = fc.constantFrom(...FIELDS);
const aText = fc.oneof(
  fc.string(),
  fc.constantFrom("", " 3 ", "1.5", "true", "null", "x", "2026-03-04", "[1]", '{"a":1}', "9007199254740993"),
);
const seen = (value) => (value instanceof TypedError ? [value.type, value.message, value.issues] : value);

test("a path parameter is read as the same text in a query would be, whatever else has its name", async () => {
  const property = fc.asyncProperty(aField, aText, fc.jsonValue(), async (field, text, rival) => {
    const echo = echoOf(z.object({ v: field, other: z.string() }));
    const tree = (value) => {
      const root = new TextTree();
      root.set("v", TextTree.of(value));
      return root;
    };
    const path = { names: ["v"], values: [text] };
    const inPath = await echo({ json: { v: rival, other: "o" }, text: tree("rival"), path });
    expect(seen(inPath)).toEqual(seen(await echo({ json: { other: "o" }, text: tree(text) })));
  });
  await fc.assert(property, RUNS);
});

test("a compiled schema gives what the same schema gives uncompiled", async () => {
  const aValue = fc.oneof(fc.jsonValue(), aText, fc.integer(), fc.constant(undefined));
  const property = fc.asyncProperty(aField, aValue, async (field, v) => {
    const inputs = z.object({ v: field });
    const general = echoOf(z.object({ v: z.lazy(() => field).refine(() => true) }));
    expect(seen(await echoOf(inputs)({ json: { v } }))).toEqual(seen(await general({ json: { v } })));
  });
  await fc.assert(property, RUNS);
});

const PACES = {
  "at once": (work) => work(),
  "in a settled promise": async (work) => work(),
  "in a thenable": (work) => ({
    // biome-ignore lint/suspicious/noThenProperty: a Drizzle query has this form.
    then: (resolve, reject) => Promise.try(work).then(resolve, reject),
  }),
  later: (work) => setImmediate().then(work),
};
const ENDINGS = {
  value: (_, value) => value,
  refusal() {
    throw new TypedError({ type: ErrorType.CONFLICT, message: "No." });
  },
  fault() {
    throw new Error("Broken.");
  },
  abort(call, value) {
    call.abort(new TypedError({ type: ErrorType.CANCELLED, message: "Stop." }));
    return value;
  },
};

test("a call that never waits ends and is logged like one that does", async () => {
  const [aPace, anEnding] = [PACES, ENDINGS].map((all) => fc.constantFrom(...Object.values(all)));
  const aGuard = fc.constantFrom(() => {}, ENDINGS.refusal, ENDINGS.abort);
  const property = fc.asyncProperty(
    aPace,
    aGuard,
    anEnding,
    fc.jsonValue(),
    async (pace, guard, end, value) => {
      const observe = async (paced) => {
        const middleware = [{ guard: (call) => paced(() => guard(call)) }];
        const app = testPipeline([
          { name: "a", middleware, run: (_, call) => paced(() => end(call, value)) },
        ]);
        const outcome = await app.call("a");
        await app.pipeline.inFlight.idle();
        return [seen(outcome.error ?? outcome.value), app.logs.map((line) => [line.level, line.outcome])];
      };
      expect(await observe(pace)).toEqual(await observe(PACES.later));
    },
  );
  await fc.assert(property, RUNS);
});

test("only a call that waits gives a promise of its outcome, also with a refinement", async () => {
  const inputs = z.object({ waits: z.boolean().refine((waits) => !waits || Promise.resolve(true)) });
  const { pipeline, open } = testPipeline([{ name: "a", inputs, run: () => 1 }]);
  const run = (waits) => pipeline.run(open("a", { json: { waits } }), (result) => result);
  expect(run(false)).toEqual({ value: 1 });
  await expect(run(true)).resolves.toEqual({ value: 1 });
});

test("a log that cannot be written rejects, and does not throw, for a call that never waits", async () => {
  const { call, logs } = testPipeline([{ name: "a", run: () => 1 }]);
  Object.freeze(logs);
  await expect(call("a")).rejects.toThrow(TypeError);
});
