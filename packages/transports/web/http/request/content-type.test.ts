import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseHeaderValue } from "./content-type.ts";

test("options are read in any case and spacing, bare or quoted", async () => {
  const bare = fc.stringMatching(/^[\w.-]+$/).map((text) => ({ text, written: text }));
  const quoted = fc
    .string({ unit: fc.constantFrom(...'a;=" é') })
    .map((text) => ({ text, written: `"${text.replaceAll('"', '\\"')}"` }));
  const options = fc.dictionary(fc.constantFrom("charset", "boundary", "q"), fc.oneof(bare, quoted));
  const property = fc.property(options, fc.constantFrom("", " ", "\t"), (given, gap) => {
    const entries = Object.entries(given);
    const tail = entries.map(([name, { written }]) => `${gap};${gap}${name.toUpperCase()}=${written}`);
    expect(parseHeaderValue(`Text/Plain${tail.join("")}`)).toEqual({
      value: "text/plain",
      options: new Map(entries.map(([name, { text }]) => [name, text])),
    });
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a browser's name may end in a backslash", () => {
  const { options } = parseHeaderValue('form-data; name="a\\"; filename="b\\"');
  expect(Object.fromEntries(options)).toEqual({ name: "a\\", filename: "b\\" });
});

test("a quote that is never closed does not take in the options after it", () => {
  expect(parseHeaderValue('form-data; a="x; name="b"').options.get("name")).toBe("b");
});
