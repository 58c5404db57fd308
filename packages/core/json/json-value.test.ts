import { Readable } from "node:stream";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ErrorType, TypedError, toJson, toTypedError } from "../index.ts";

class Point {
  x = 1;
  tags = new Set([1n]);
}
class Tags extends Set {
  owner = "ada";
}

test.each([
  [new Set([1, undefined, new Set()]), "[1,null,[]]"],
  [new Tags(["a"]), '["a"]'],
  [Map.groupBy([1, 2], (n) => n > 1), '{"false":[1],"true":[2]}'],
  [
    new Map([
      ["__proto__", 1n],
      [2n, undefined],
    ]),
    '{"__proto__":"1"}',
  ],
  [new Point(), '{"x":1,"tags":["1"]}'],
  [{ toJSON: () => new Set([1n]) }, '["1"]'],
  [Object.groupBy([new Set()], () => "a"), '{"a":[[]]}'],
])("%o is written as %s", (value, json) => {
  expect(toJson(value)).toBe(json);
});

test("what JSON.stringify writes without loss is written the same", async () => {
  const odd = [
    [Number.NaN, Number.POSITIVE_INFINITY, new Date(Number.NaN), () => 1, Symbol(), Object("a"), Object(1)],
    [new Uint8Array([1]), Buffer.from("a"), new URL("http://a/"), new Headers({ a: "1" }), new (class {})()],
    [
      Object.assign(new Error("a"), { code: 1 }),
      { key: { toJSON: (key) => key } },
      Object.create({ a: /a/ }),
      Object.assign(new Date(0), { toJSON: () => "its own" }),
    ],
  ];
  expect(toJson(odd)).toBe(JSON.stringify(odd));
  const anything = fc.anything({ withDate: true, withNullPrototype: true, withSparseArray: true });
  await fc.assert(
    fc.property(anything, (value) => toJson(value) === (JSON.stringify(value) ?? "null")),
    { seed: 1 },
  );
});

test("the value is not changed", () => {
  const value = { list: [new Set([1n])] };
  toJson(value);
  expect(value).toStrictEqual({ list: [new Set([1n])] });
});

test.each([
  ["a file", Bun.file(import.meta.filename)],
  ["a Promise", Promise.resolve()],
  ["a stream", new ReadableStream()],
  ["a stream", Readable.from([])],
  ["a stream", (async function* () {})()],
  ["a stream", { async *[Symbol.asyncIterator]() {} }],
  ["a Map with a key that is an object", new Map([[new Date(), 1]])],
  [
    "a Map with two keys",
    new Map([
      [1, 1],
      ["1", 2],
    ]),
  ],
  ...[new WeakMap(), new WeakSet(), /a/, new Error("a"), new ArrayBuffer(1), new Response()].map((value) => [
    `of the type ${value.constructor.name}`,
    value,
  ]),
  ["of the type Map Iterator", new Map().values()],
])("%s is an error that names its place (%#)", (what, part) => {
  const value = { rows: [1, new Map([["a", new Set([part])]])] };
  expect(() => toJson(value)).toThrow(`JSON cannot carry the value at rows[1].a[0]: it is ${what}`);
  expect(() => toJson(part)).toThrow(`JSON cannot carry this value: it is ${what}`);
});

test("a cycle is an error that names its place", () => {
  const user = { posts: new Set() };
  user.posts.add({ user });
  expect(() => toJson(user)).toThrow(/at posts\[0\]\.user\.posts.*…: it is part of a cycle/);
});

test("an error keeps its type when JSON cannot carry a part of its details", () => {
  const details = { ids: new Set([1]), reason: new Error("a") };
  const error = toTypedError(
    new TypedError({ type: ErrorType.CONFLICT, message: "Taken.", code: "T", details }),
  );
  expect(error).toMatchObject({ type: "CONFLICT", message: "Taken.", code: "T" });
  expect(error.details).toEqual({ ids: [1] });
  expect(error.cause.message).toContain("the value at reason");
});
