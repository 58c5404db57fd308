import * as fc from "fast-check";
import { expect, test } from "vitest";
import { query } from "../test-pipeline.fixture.ts";
import { TextTree } from "./text-tree.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });

test("a key's steps lead to its value", async () => {
  const step = fc.string({ minLength: 1 }).filter((name) => !/[[\]]|^__proto__$/.test(name));
  await check(fc.array(step, { minLength: 1, maxLength: 6 }), fc.string(), (path, value) => {
    const key = path.map((name, depth) => (depth === 0 ? name : `[${name}]`)).join("");
    const nested = path.reduceRight((inner, name) => ({ [name]: inner }), value);
    expect(JSON.stringify(query([[key, value]]).text.plain())).toBe(JSON.stringify(nested));
  });
});

test("no keys lose a value or reach a prototype", async () => {
  const piece = fc.constantFrom(
    "a",
    "0",
    "[",
    "]",
    "[]",
    "[a]",
    "[constructor]",
    "[prototype]",
    "[__proto__]",
  );
  const count = (tree) =>
    [...(tree.children?.values() ?? [])].reduce((sum, child) => sum + count(child), tree.values.length);
  await check(fc.array(fc.string({ unit: piece, maxLength: 5 })), (keys) => {
    const { text } = query(keys.map((key) => [key, "x"]));
    expect(count(text)).toBeGreaterThanOrEqual(keys.filter((key) => !key.includes("__proto__")).length);
    expect(JSON.stringify(text.plain())).not.toContain('"__proto__"');
    expect({}.a).toBeUndefined();
  });
});

test("brackets that do not pair up are part of the name", () => {
  expect(query("a[b=1&[c]=2&d[e]f]=3").text.plain()).toEqual({ "a[b": "1", "[c]": "2", "d[e]f]": "3" });
});

test("a key past the depth limit is refused, naming the limit", () => {
  expect(() => new TextTree().add("a[b][c]", "x", 3)).not.toThrow();
  expect(() => new TextTree().add("a[b][c][d]", "x", 3)).toThrow("more than 3 deep (limits.depth)");
});
