import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";

const notes = pgTable("notes", { id: integer().primaryKey(), body: text() });
const up = "create table notes (id int primary key, body text); insert into notes values (1, 'a')";
const plugins = [{ name: "notes", migrations: [{ name: "1", up }] }];
const app = await testApp({ root: import.meta.dirname, config: { plugins }, workers: false });
afterAll(app.stop);
const { db } = app.api.db;

test.each([
  ["no fields", () => db.update(notes).set({})],
  ["undefined fields", () => db.update(notes).set({ body: undefined })],
  ["fields that are not columns", () => db.update(notes).set({ notify: true })],
  ["no fields in a transaction", () => db.transaction(async (tx) => tx.update(notes).set({}))],
  ["no fields after `with`", () => db.with().update(notes).set({})],
  [
    "no fields in an upsert",
    () => db.insert(notes).values({ id: 1 }).onConflictDoUpdate({ target: notes.id, set: {} }),
  ],
  ["no rows", () => db.insert(notes).values([])],
])("a write with %s is VALIDATION", async (_, write) => {
  await expect(Promise.try(write)).rejects.toMatchObject({
    type: "VALIDATION",
    message: expect.stringMatching(/^Give/),
  });
});

test("null is a value", async () => {
  expect(await db.update(notes).set({ body: null }).returning()).toEqual([{ id: 1, body: null }]);
});
