import * as fc from "fast-check";
import { expect, test } from "vitest";
import { describeQuery } from "./conventions.ts";

test.each([
  ['select "id" from "users" where "id" = $1', "SELECT users"],
  ['insert into "shop"."orders" ("id") values ($1)', "INSERT orders"],
  ["UPDATE notes set a = $1 from other", "UPDATE notes"],
  ["(select 'from me') union select 2", "SELECT"],
  ["select * from generate_series(1, 3)", "SELECT"],
  ["/* nothing */", "postgresql"],
])("%s is named %s", (sql, name) => {
  expect(describeQuery(sql).name).toBe(name);
});

test("no quoted text of a query is kept, however it is written and wherever the query is cut", async () => {
  const text = fc.array(fc.constantFrom("Z", "'", '"', "\\", "$", "\n")).map((parts) => `${parts.join("")}Z`);
  const literal = fc.oneof(
    text.map((value) => `'${value.replaceAll("'", "''")}'`),
    text.map((value) => `E'${value.replace(/['\\]/g, "\\$&")}'`),
    text.map((value) => `$q$${value}$q$`),
  );
  const room = fc.constantFrom(0, 4070, 4075, 4080);
  const property = fc.property(fc.array(literal), room, (literals, spaces) => {
    const sql = `select "it's", ${" ".repeat(spaces)}${[...literals, "$1"].join(", ")}`;
    const kept = describeQuery(sql).attributes["db.query.text"];
    expect(kept).not.toContain("Z");
    if (spaces === 0) expect(kept).toBe(`select "it's", ${"?, ".repeat(literals.length)}$1`);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
