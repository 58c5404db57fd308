import { jsonb, pgTable } from "drizzle-orm/pg-core";
import { createInsertSchema } from "drizzle-zod";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Inputs, TextTree } from "../../core/index.ts";
import { gatherParams } from "./params.ts";
import { parseFlags } from "./parse.ts";

describe.each([
  ["z.json()", z.object({ meta: z.json().optional() })],
  ["drizzle-zod", createInsertSchema(pgTable("items", { meta: jsonb() }))],
])("a JSON input from %s", (_, schema) => {
  const inputs = new Inputs(schema, 64);
  const action = { name: "save", inputs };
  const metaOf = (raw) => inputs.validate(inputs.read(raw)).meta;
  const fromFlags = async (...args) =>
    metaOf(await gatherParams(action, parseFlags(action, args), undefined, 64));

  test.each([
    ['{"a":[1,"2"]}', { a: [1, "2"] }],
    [' ["a"]', ["a"]],
    ["5", 5],
    ["false", false],
    ["null", null],
    ['"5"', "5"],
    ["007", "007"],
    ["9007199254740993", "9007199254740993"],
    ["plain text", "plain text"],
  ])("takes the flag %s", async (text, value) => {
    expect(await fromFlags("--meta", text)).toEqual(value);
  });

  test("keeps nested and repeated flags as text, and refuses broken JSON", async () => {
    expect(await fromFlags("--meta[zip]", "12345")).toEqual({ zip: "12345" });
    expect(await fromFlags("--meta", "1", "--meta", "2")).toEqual(["1", "2"]);
    await expect(fromFlags("--meta", "{a:1}")).rejects.toThrow("--meta is not valid JSON");
  });

  test.each([
    ['{"a":1}', { a: 1 }],
    ["[draft] Notes", "[draft] Notes"],
    ["5", "5"],
  ])("takes %s from a query or a form", (given, value) => {
    const text = new TextTree();
    text.add("meta", given, 64);
    expect(metaOf({ text })).toEqual(value);
  });
});
