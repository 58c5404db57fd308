import { expect, test } from "vitest";
import { z } from "zod";
import { isSecret, secret } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const password = secret(z.string());
const card = secret(z.object({ number: z.string(), holder: z.object({ name: z.string() }) }));

test.each(
  Object.entries({
    itself: password,
    optional: password.optional(),
    nullable: password.nullable(),
    default: password.default("x"),
    transform: password.transform((text) => text.length),
    pipe: password.pipe(z.string()),
    "the far end of a pipe": z.string().pipe(password),
    describe: password.describe("Yours."),
    meta: password.meta({ title: "Password" }),
    checks: password.min(8).refine(Boolean),
    "catch and readonly": password.catch("").readonly(),
    lazy: z.lazy(() => password),
    "a field of a partial": z.object({ password }).partial().shape.password,
    "a secret object": card,
    "its partial": card.partial(),
    "its pick": card.pick({ number: true }),
    "its fields, once extended": card.extend({ note: z.string() }).shape.holder.shape.name,
  }),
)("isSecret sees through %s", (_name, schema) => {
  expect(isSecret(schema)).toBe(true);
});

test("only what was marked is secret", () => {
  const plain = z.object({ name: z.string() });
  secret(plain);
  const unmarked = [
    plain,
    plain.shape.name,
    z.object({ password }),
    card.extend({ note: z.string() }).shape.note,
  ];
  expect(unmarked.map(isSecret)).toEqual([false, false, false, false]);
});

test("a secret keeps its refinements, strictness and description", () => {
  const pair = z
    .strictObject({ a: z.string().min(2), b: z.string() })
    .refine(({ a, b }) => a === b, "Differ");
  const marked = secret(pair.meta({ id: "pair", description: "Twice." }));
  const problem = (value) => marked.safeParse(value).error?.issues[0].code;
  const given = [
    { a: "xx", b: "xx" },
    { a: "xx", b: "y" },
    { a: "x", b: "x" },
    { a: "xx", b: "xx", c: 1 },
  ];
  expect(given.map(problem)).toEqual([undefined, "custom", "too_small", "unrecognized_keys"]);
  expect(marked.meta()).toEqual({ description: "Twice.", secret: true });
});

test("a recursive object can be secret", () => {
  const chain = secret(
    z.object({
      key: z.string(),
      get next() {
        return chain.optional();
      },
    }),
  );
  expect(chain.parse({ key: "a", next: { key: "b" } })).toEqual({ key: "a", next: { key: "b" } });
  expect(isSecret(chain.shape.next)).toBe(true);
});

test("help is not offered the default of a secret", () => {
  const inputs = z.object({
    plain: z.string().default("shown"),
    token: password.default("hidden"),
    login: z.object({ password }).default({ password: "hidden" }),
  });
  const { fields } = testPipeline([{ name: "a", inputs, run() {} }]).registry.get("a").inputs;
  expect([...fields.values()].map((field) => field.defaultValue)).toEqual(["shown", undefined, undefined]);
});
