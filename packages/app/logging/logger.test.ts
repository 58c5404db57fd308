import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Scrubber } from "../../core/index.ts";
import { createLogger } from "./logger.ts";

function recording() {
  const lines = [];
  const scrubber = new Scrubber(["hunter-2"]);
  const write = (line) => lines.push(line.replace(/"time":"[^"]+"/, '"time":""'));
  return { lines, ...createLogger("info", write, [], () => scrubber) };
}

test("a call's line is the one that pino writes, with added fields and masked secrets", async () => {
  const aText = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom('"\n\\', "is hunter-2", undefined));
  const failing = { toJSON: () => 1n };
  const params = fc.oneof(fc.jsonValue(), fc.record({ aText }), fc.constantFrom(Number.NaN, failing));
  const fields = fc.record({ action: fc.string(), tenant: aText, params }, { noNullPrototype: true });
  const property = fc.property(
    fc.constantFrom("info", "error"),
    fields,
    fc.boolean(),
    (level, line, adds) => {
      const { lines, logger, addFields } = recording();
      if (adds) addFields({ pid: 7 });
      logger.writeCallLine(level, line);
      logger[level](line, "call");
      expect(lines).toEqual([lines[1], expect.not.stringContaining("hunter-2")]);
    },
  );
  await fc.assert(property, { seed: 22, numRuns: 200 });
});

test("a level that the app raises later applies to a call's line", () => {
  const { lines, logger } = recording();
  logger.level = "warn";
  logger.writeCallLine("info", { action: "a" });
  expect(lines).toEqual([]);
});
