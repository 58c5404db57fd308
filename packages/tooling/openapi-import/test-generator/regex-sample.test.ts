import * as fc from "fast-check";
import { expect, test } from "vitest";
import { textMatching } from "./regex-sample.ts";

test("the text matches a pattern of classes, groups, choices and repeats", async () => {
  const atom = fc.constantFrom(
    "a",
    "-",
    "\\d",
    "\\.",
    "\\w",
    ".",
    "[A-F0-9]",
    "[^a-z]",
    "[\\]x]",
    "(ab|c)",
    "(?:\\d{2}-)",
  );
  const part = fc.tuple(atom, fc.constantFrom("", "*", "+", "?", "+?", "{3}", "{2,}", "{1,4}"));
  await fc.assert(
    fc.property(fc.array(part, { maxLength: 5 }), fc.nat(3), fc.nat(4), (parts, variant, repeats) => {
      const pattern = `^${parts.flat().join("")}$`;
      expect(textMatching(pattern, variant, repeats)).toMatch(new RegExp(pattern));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("huge repeats give text of a bounded length", () => {
  expect(textMatching("((a{999999}){999999}){999999}", 0, 1).length).toBeLessThanOrEqual(2000);
});
