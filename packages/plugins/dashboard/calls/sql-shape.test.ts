import * as fc from "fast-check";
import { expect, test } from "vitest";
import { sqlShape } from "./sql-shape.ts";

test("names and placeholders stay", () => {
  const sql = `select "it's 1", t2.é1, a$b from "a""b" t2 where x = $12`;
  expect(sqlShape(sql)).toEqual({ text: sql, isCut: false });
  expect(sqlShape("select 1.5e3,\n  0x1F /* a /* b */ c */ , 'open").text).toBe("select ?, ? , ?");
});

test("no value is left, however it is quoted", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."'\"\\$-/*\n eE1xé😀") });
  const quotings = fc.constantFrom(
    (value) => `'${value.replaceAll("'", "''")}'`,
    (value) => `E'${value.replaceAll("\\", "\\\\").replaceAll("'", "\\'")}'`,
    (value) => `e'${value.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`,
    (value) => `$tag$${value}$tag$`,
    (value) => `7 --${value.replaceAll("\n", "")}\n`,
  );
  const property = fc.property(text, quotings, (value, quote) => {
    expect(sqlShape(`select ${quote(value)} from t`).text).toBe("select ? from t");
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a long statement is cut", () => {
  const { text, isCut } = sqlShape(`insert into t values ${"($1), ".repeat(500_000)}`);
  expect([text.length < 2010, isCut]).toEqual([true, true]);
  expect(sqlShape(`select '${"x".repeat(5_000_000)}'`).text).toBe("select ?");
});
