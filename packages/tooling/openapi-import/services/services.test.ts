import { renameSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { afterAll, expect, test } from "vitest";
import { testApp } from "../../../testing/index.ts";
import { expectToPass } from "../../scaffold/generate/app.fixture.ts";
import { Apps } from "../apps.fixture.ts";
import { runImport } from "../index.ts";

const apps = new Apps();
const written = apps.create();
await runImport({
  root: written,
  document: join(import.meta.dirname, "../test-generator/library.fixture.yaml"),
  onPhase() {},
});
// The module cache has its config as it was before the import.
const root = `${written}-loaded`;
renameSync(written, root);
const app = await testApp({ root });
afterAll(async () => {
  await app.stop();
  apps.remove();
});

const call = (name: string, params: object) =>
  app.call<Record<string, unknown>>(name, params, { via: "http" });
const stored = async (handle: string) =>
  (await app.api.db.db.execute(sql`select * from authors where handle = ${handle}`))[0];

async function titles(params: object): Promise<string[]> {
  const { data } = await app.call<{ data: { title: string }[] }>(
    "book:list",
    { handle: "woolf", ...params },
    { via: "http" },
  );
  return data.map(({ title }) => title);
}

await call("author:create", { handle: "woolf" });
await call("author:create", { handle: "keats" });
await call("book:create", { handle: "woolf", title: "Orlando", pages: 200, tags: ["time"] });
await call("book:create", { handle: "woolf", title: "100% Flush", pages: 100, tags: ["dogs"] });
await call("book:create", { handle: "woolf", title: "The Waves", pages: 300, genre: "poetry" });
const odes = await call("book:create", { handle: "keats", title: "Odes", genre: "poetry" });

test.each([
  [{}, ["Orlando", "100% Flush", "The Waves"]],
  [{ genre: "poetry" }, ["The Waves"]],
  [{ tags: ["dogs", "time"] }, ["Orlando", "100% Flush"]],
  [{ min_pages: 200, genre: "novel" }, ["Orlando"]],
  [{ q: "%" }, ["100% Flush"]],
  [{ q: "WAVE" }, ["The Waves"]],
  [{ sort: "-title" }, ["The Waves", "Orlando", "100% Flush"]],
  [{ per_page: 2, page: 2 }, ["The Waves"]],
])("a list given %j shows only the parent's rows that fit", async (params, expected) => {
  expect(await titles(params)).toEqual(expected);
});

test("the envelope counts the rows that fit, beyond the page", async () => {
  const { meta } = await call("book:list", { handle: "woolf", genre: "novel", per_page: 1 });
  expect(meta).toEqual({ total: 2, page: 1, has_more: true });
});

test("a parameter without logic is refused, and not ignored", async () => {
  await expect(titles({ mood: "sad" })).rejects.toMatchObject({ type: "NOT_IMPLEMENTED" });
  await expect(titles({ genre: "manual" })).rejects.toMatchObject({ type: "VALIDATION", key: "genre" });
});

test("a change leaves alone what it omits, even where there is a default", async () => {
  const found = { handle: "keats", bookId: odes["id"] };
  expect(await call("book:update", found)).toEqual(odes);
  const changed = await call("book:update", { ...found, published: "1819-05-01T01:00:00+01:00" });
  expect(changed).toMatchObject({ title: "Odes", genre: "poetry", published: "1819-05-01T00:00:00.000Z" });
  expect(await call("book:update", { ...found, published: null })).toMatchObject({ published: null });
});

test.each([
  ["title", "The Fall of Hyperion: A Dream"],
  ["pages", 13],
  ["tags", ["Urn"]],
])("a value of %s that could not be read back is refused", async (key, value) => {
  const change = call("book:update", { handle: "keats", bookId: odes["id"], [key]: value });
  await expect(change).rejects.toMatchObject({ type: "VALIDATION", key: expect.stringContaining(key) });
  expect(await titles({ handle: "keats" })).toEqual(["Odes"]);
});

test("a cursor leads through every row once", async () => {
  for (const stars of [1, 2, 3]) await call("review:create", { book_id: odes["id"], stars });
  const first = await call("review:list", {});
  const second = await call("review:list", { cursor: first["next_cursor"] });
  expect(second).toMatchObject({ items: [{}], next_cursor: null });
  const stars = [first, second].flatMap(({ items }) => items).map((review) => review.stars);
  expect(stars.sort()).toEqual([1, 2, 3]);
  await expect(call("review:list", { cursor: "-1" })).rejects.toMatchObject({ key: "cursor" });
});

test("a password is stored hashed, is never returned, and outlives a replacement", async () => {
  const created = await call("author:create", { handle: "eliot", password: "correct horse" });
  expect(created).toEqual({ handle: "eliot", motto: expect.stringContaining("DROP TABLE") });
  await call("author:replace", { handle: "eliot", motto: "Hurry up" });
  expect(await Bun.password.verify("correct horse", String((await stored("eliot"))?.["password_hash"]))).toBe(
    true,
  );
  await expect(call("author:create", { handle: "pound", password: "" })).rejects.toMatchObject({
    key: "password",
  });
  await expect(call("author:create", { handle: "eliot" })).rejects.toMatchObject({ type: "CONFLICT" });
});

test("the generated tests pass", async () => {
  expect(await expectToPass(root, "test", "--timeout", "60000")).toMatch(/ \d\d pass\n 0 fail/);
});
