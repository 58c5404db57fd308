import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { describeAction } from "../../../../app/plugins/describe-action.ts";
import { paginationInputs, secret, zBooleanFromString } from "../../../../app/public.ts";
import { fieldsOf } from "./fields.ts";
import { InvalidInputError, parseValue } from "./values.ts";

const formOf = async (inputs) => fieldsOf((await describeAction({ definition: { inputs } })).inputs);
const tree = z.lazy(() => z.object({ key: secret(z.string()), children: z.array(tree) }));

test.each([
  [z.bigint(), { kind: "text", isRequired: true }],
  [z.iso.date().optional(), { kind: "day", isRequired: false }],
  [paginationInputs().shape.limit, { kind: "number", defaultValue: 25 }],
  [zBooleanFromString(), { kind: "choice", choices: [true, false] }],
  [
    z.union([z.literal(1), z.literal("a")]).nullable(),
    { kind: "choice", choices: [1, "a"], isNullable: true },
  ],
  [z.union([z.number(), z.string()]), { kind: "any" }],
  [z.array(z.file()), { kind: "files" }],
  [z.object({ writeOnly: z.string() }).meta({ id: "Named" }), { kind: "json", isSecret: false }],
  [secret(z.int()), { kind: "number", isSecret: true }],
  [z.record(z.string(), tree), { kind: "json", isSecret: true }],
])("a schema chooses its field: %#", async (input, field) => {
  expect(await formOf(z.object({ input }))).toMatchObject({ fields: [field], isOpen: false });
});

test("both sides of an intersection have fields, and a loose object takes others", async () => {
  const both = z.object({ a: z.string() }).and(z.looseObject({ b: z.string() }));
  expect(await formOf(both)).toMatchObject({ fields: [{ name: "a" }, { name: "b" }], isOpen: true });
});

test("a whole number is sent exactly or refused, also inside JSON", async () => {
  const anySize = fc.oneof(fc.maxSafeInteger().map(BigInt), fc.bigInt());
  const property = fc.property(anySize, fc.constantFrom("number", "json", "any"), (number, kind) => {
    const read = () => parseValue({ kind }, kind === "json" ? `[${number}]` : String(number));
    if (Number.isSafeInteger(Number(number))) expect(String(read())).toBe(String(number));
    else expect(read).toThrow(InvalidInputError);
  });
  await fc.assert(property, { seed: 1 });
});

test.each([
  ["number", "0x10"],
  ["number", " "],
  ["json", "{ a: 1 }"],
  ["any", "[1,"],
])("as a %s, %j is refused", (kind, text) => {
  expect(() => parseValue({ kind }, text)).toThrow(InvalidInputError);
});
