import * as fc from "fast-check";
import { expect, test } from "vitest";
import { member, object, quote } from "./literals.ts";

test("any key and any text come back from the code as they went in", async () => {
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.string(),
    fc.constantFrom("__proto__", "then", "1e3"),
  );
  await fc.assert(
    fc.property(text, text, (key, value) => {
      const made = new Function(`return ${object([[key, quote(value)]])};`)();
      expect(Object.entries(made)).toEqual([[key, value]]);
      expect(new Function("made", `return ${member("made", key)};`)(made)).toBe(value);
    }),
    { seed: 1, numRuns: 300 },
  );
});
