import * as fc from "fast-check";
import { expect, test } from "vitest";
import { toFloat, toNumeric } from "./numbers.ts";
import { toTimestamp } from "./times.ts";

const seeded = { seed: 7, numRuns: 300 };

test("any double keeps its value as a numeric, and comes back from it", async () => {
  await fc.assert(
    fc.property(fc.double({ noNaN: true }), (value) => {
      const text = toNumeric()(value);
      expect(text).not.toContain("e");
      expect(Number(toFloat(64)(text))).toBe(value + 0);
    }),
    seeded,
  );
});

test("a numeric takes just the values that it holds without rounding", async () => {
  const limits = fc.record({
    precision: fc.integer({ min: 1, max: 8 }),
    scale: fc.integer({ min: -2, max: 4 }),
  });
  await fc.assert(
    fc.property(
      limits,
      fc.integer({ min: -999, max: 999 }),
      fc.integer({ min: -5, max: 5 }),
      (type, digits, power) => {
        const units = Number(`${digits}e${power + type.scale}`);
        const convert = () => Number(toNumeric(type)(`${digits}e${power}`));
        if (Number.isInteger(units) && Math.abs(units) < 10 ** type.precision) {
          expect(convert()).toBe(Number(`${digits}e${power}`));
        } else expect(convert).toThrow(/rounded|too large/);
      },
    ),
    seeded,
  );
});

test("a moment is the same as text, as milliseconds and as seconds", async () => {
  const dates = fc.date({ min: new Date("0001-01-01Z"), max: new Date("9999-12-31Z"), noInvalidDate: true });
  await fc.assert(
    fc.property(dates, (date) => {
      const expected = date
        .toISOString()
        .replace("T", " ")
        .replace(/\.?0{0,3}Z$/, "");
      expect(toTimestamp({}, 6, "")(date.toISOString())).toBe(expected);
      expect(toTimestamp({ epoch: "milliseconds" }, 6, "")(BigInt(date.getTime()))).toBe(expected);
      expect(toTimestamp({ epoch: "seconds" }, 6, "")(date.getTime() / 1000)).toBe(expected);
    }),
    seeded,
  );
});
