import * as fc from "fast-check";
import { expect, test } from "vitest";
import { decodeValue, encodeValue } from "./values.ts";

function roundTrip(value) {
  const issues = [];
  const json = JSON.stringify(encodeValue(value, issues));
  expect(issues).toEqual([]);
  expect(json.isWellFormed() && !json.includes("\0")).toBe(true);
  return decodeValue(JSON.parse(json));
}

test("any plain data comes back the same", async () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    stringUnit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)),
    maxDepth: 3,
  });
  await fc.assert(
    fc.property(anything, (value) => void expect(roundTrip(value)).toEqual(value)),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ["a list that looks like a tag", ["bigint", "1"]],
  ["part of a larger buffer", new Uint8Array([1, 2, 3, 4]).subarray(1, 3)],
  ["a Buffer", Buffer.from("bytes")],
  ["an ArrayBuffer", new Uint8Array([1, 2]).buffer],
  ["a URL", new URL("https://example.com/a?b")],
  ["numbers that JSON lacks", [-0, Number.NaN, Number.NEGATIVE_INFINITY]],
  ["a key that is present and undefined", { a: undefined }],
])("%s comes back the same", (_, value) => {
  expect(roundTrip(value)).toStrictEqual(value);
});

test("a key named __proto__ stays a key", () => {
  const back = roundTrip(JSON.parse('{"__proto__":{"admin":true}}'));
  expect(Object.keys(back)).toEqual(["__proto__"]);
  expect(back.admin).toBeUndefined();
});

test("what would not come back is refused, each with its place", () => {
  const loop = {};
  loop.self = loop;
  const issues = [];
  encodeValue({ list: [() => {}], money: new (class Money {})(), loop, file: new Blob([]) }, issues);
  expect(issues.map(({ path, message }) => [path.join("."), message.split(" cannot")[0]])).toEqual([
    ["list.0", "A function"],
    ["money", "An instance of Money"],
    ["loop.self", "A value that contains itself"],
    ["file", "A file"],
  ]);
});
