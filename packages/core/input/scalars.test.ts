import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ParseFailure, readBigint, readBoolean, readDate, readNumber } from "./scalars.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });
const nearly = fc.string({ unit: fc.constantFrom(..."0123456789+-.eExT:Z, _"), maxLength: 8 });

test("a number's text reads back as that number", async () => {
  await check(fc.double({ noNaN: true, min: -9e15, max: 9e15 }), (number) => {
    expect(readNumber(` ${number} `)).toBe(Number(String(number)));
  });
});

test("a whole number is read exactly or refused", async () => {
  await check(fc.bigInt({ min: -(2n ** 55n), max: 2n ** 55n }), (whole) => {
    const isSafe = Number.isSafeInteger(Number(whole));
    expect(readNumber(String(whole))).toEqual(isSafe ? Number(whole) : expect.any(ParseFailure));
    expect(readBigint(String(whole))).toBe(whole);
  });
});

test("no text gives NaN, an infinity, an invalid date or a throw", async () => {
  await check(
    fc.oneof(
      nearly,
      fc.string(),
      nearly.map((end) => `2026-03-04${end}`),
    ),
    (text) => {
      for (const read of [readNumber, readBigint, readBoolean, readDate]) {
        const value = read(text);
        expect(value instanceof ParseFailure || Number.isFinite(Number(value))).toBe(true);
      }
    },
  );
});

test("a date is read only if the calendar has it", async () => {
  const upTo = (max) => fc.integer({ min: 1, max });
  await check(
    fc.integer({ min: 1896, max: 2104 }),
    upTo(12),
    fc.integer({ min: 27, max: 32 }),
    (year, month, day) => {
      const date = new Date(Date.UTC(year, month - 1, day));
      const text = `${year}-${String(month).padStart(2, "0")}-${day}`;
      expect(readDate(text)).toEqual(date.getUTCDate() === day ? date : expect.any(ParseFailure));
    },
  );
});

test("a boolean word is read in any case", async () => {
  const words = Object.entries({ true: true, on: true, yes: true, false: false, off: false, no: false });
  const cased = fc
    .constantFrom(...words)
    .chain(([word, value]) => fc.tuple(fc.mixedCase(fc.constant(word)), fc.constant(value)));
  await check(cased, ([word, value]) => void expect(readBoolean(word)).toBe(value));
});

test("a bigint of endless digits is refused", () => {
  expect(readBigint("9".repeat(1001))).toEqual(new ParseFailure("Expected at most 1000 digits"));
});
