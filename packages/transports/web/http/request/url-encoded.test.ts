import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseUrlEncoded } from "./url-encoded.ts";

const RUNS = { seed: 1, numRuns: 500 };

function parse(text: string, charset?: string): Map<string, unknown> {
  const { children = [] } = parseUrlEncoded(text, "The form", { keys: 1000, depth: 64 }, charset);
  return new Map([...children].map(([key, { values }]) => [key, values]));
}

const grouped = (form: URLSearchParams) => new Map([...form.keys()].map((key) => [key, form.getAll(key)]));

test("whatever URLSearchParams writes is read back", async () => {
  const key = fc.string({ unit: fc.constantFrom(..."a&=+% é"), maxLength: 2 });
  const property = fc.property(fc.array(fc.tuple(key, fc.string({ unit: "binary" }))), (pairs) => {
    const form = new URLSearchParams(pairs);
    expect(parse(form.toString())).toEqual(grouped(form));
  });
  await fc.assert(property, RUNS);
});

test("any text is read as URLSearchParams reads it, or refused where that would garble it", async () => {
  const unit = fc.constantFrom("x", "&", "=", "+", "%", "%2", "%26", "%C3", "%a9", "%FF");
  const property = fc.property(fc.string({ unit }), (text) => {
    const expected = grouped(new URLSearchParams(text));
    if (JSON.stringify([...expected]).includes("\ufffd"))
      expect(() => parse(text)).toThrow("percent-escapes");
    else expect(parse(text)).toEqual(expected);
  });
  await fc.assert(property, RUNS);
});

test("a character whose second byte is not escaped is read in its charset", () => {
  expect(parse("a=%83e%83X%83g", "shift_jis").get("a")).toEqual(["テスト"]);
});
