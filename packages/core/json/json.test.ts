import * as fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText, parseJson, parseJsonObject, toJson } from "../index.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });
const parse = (text, depth = 64) => parseJson(text, "The body", depth);
const refusal = (text, depth) => {
  try {
    parse(text, depth);
  } catch (error) {
    return `${error.type} ${error.message}`;
  }
};

test("JSON reads as it was written, less its __proto__ keys", async () => {
  await check(fc.json(), (text) => {
    const expected = JSON.parse(text, (key, value) => (key === "__proto__" ? undefined : value));
    expect(JSON.stringify(parse(text))).toBe(JSON.stringify(expected));
  });
});

test("__proto__ is dropped at any depth, however it is spelt", async () => {
  await check(fc.array(fc.boolean(), { minLength: 9, maxLength: 9 }), fc.nat(5), (escapes, depth) => {
    const key = [..."__proto__"].map((letter, at) =>
      escapes[at] ? `\\u00${letter.charCodeAt(0).toString(16)}` : letter,
    );
    const wrap = (text) => "[".repeat(depth) + text + "]".repeat(depth);
    expect(JSON.stringify(parse(wrap(`{"${key.join("")}":{"admin":true},"a":1}`)))).toBe(wrap('{"a":1}'));
  });
});

test("nesting is refused exactly past the limit", async () => {
  await check(fc.array(fc.boolean(), { maxLength: 12 }), fc.integer({ min: 1, max: 10 }), (levels, limit) => {
    const text = levels.reduce((inner, isList) => (isList ? `[${inner}]` : `{"a":${inner || 1}}`), "") || "1";
    const message = `BAD_REQUEST The body is nested more than ${limit} deep (limits.depth).`;
    expect(refusal(text, limit)).toBe(levels.length > limit ? message : undefined);
  });
  expect(refusal("[".repeat(200_000) + "]".repeat(200_000))).toMatch(/limits.depth/);
});

test("the message for broken JSON quotes none of it", async () => {
  const piece = fc.constantFrom(..."{}[]:,\"'\\ -.", "\\u", "QZ77", "77", "é");
  await check(fc.string({ unit: piece }), (text) => {
    expect(refusal(`${text}QZ77`)).toMatch(/^BAD_REQUEST The body is not valid JSON: [a-y ,':\]}x]+\.$/);
  });
});

test.each([
  ['{"a":', "unexpected end"],
  ["{'a':1}", "strings take double quotes"],
  ['{"a":ada}', "a word has no double quotes"],
  ["[1,]", "unexpected comma"],
  ["[1]", "must be a JSON object, not an array"],
  ["null", "not null"],
  ["3", "not a number"],
])("%s is refused with its reason", (text, reason) => {
  expect(() => parseJsonObject(text, "The body", 64)).toThrow(reason);
});

test("bigints and dates are written as strings, and undefined as null", () => {
  expect(toJson([1n, new Date(0)])).toBe('["1","1970-01-01T00:00:00.000Z"]');
  expect(toJson(undefined)).toBe("null");
});

test("text is decoded by its mark, then its charset, and never garbled", () => {
  expect(decodeText(Buffer.from("\uFEFFé"), "iso-8859-1")).toBe("é");
  expect(decodeText(Buffer.from("\uFEFFé", "utf16le"))).toBe("é");
  expect(decodeText(Buffer.from("é", "latin1"), "ISO-8859-1")).toBe("é");
  expect(() => decodeText(Buffer.from("é", "latin1"))).toThrow();
});
