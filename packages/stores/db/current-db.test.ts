import { eq, is } from "drizzle-orm";
import { integer, PgDatabase, pgTable, text } from "drizzle-orm/pg-core";
import { seed } from "drizzle-seed";
import { api, db, fail, one } from "nuncio";
import { testApp } from "nuncio/testing";
import { afterAll, beforeEach, expect, test, vi } from "vitest";
import { script, scriptedAction } from "./scripted.fixture.ts";

const notes = pgTable("notes", { id: integer().primaryKey(), title: text() });
const up = "create table notes (id int primary key, title text)";
const plugins = [{ name: "t", actions: [scriptedAction("do", [])], migrations: [{ name: "1", up }] }];
const boot = () => testApp({ root: import.meta.dirname, config: { plugins }, workers: false });

const { transaction } = db;
const beforeAnyApp = {
  isDrizzle: is(db, PgDatabase),
  json: JSON.stringify({ db }),
  query: await Promise.try(() => db.select()).catch((error) => error.message),
};
const app = await boot();
afterAll(app.stop);
beforeEach(() => db.delete(notes));

test("before any app runs, db can be inspected, and a query says why it fails", () => {
  expect(beforeAnyApp).toEqual({
    isDrizzle: true,
    json: '{"db":{}}',
    query: expect.stringContaining("Use `db`"),
  });
});

test("db has every field of the app's Drizzle, and runs the methods that it replaces", () => {
  expect(Object.keys(api.db.db).filter((field) => !Object.hasOwn(db, field))).toEqual([]);
  expect(db.query).toBe(api.db.db.query);
  const update = vi.spyOn(api.db.db, "update");
  db.update(notes);
  expect(update).toHaveBeenCalledWith(notes);
  update.mockRestore();
});

test("drizzle-seed takes it", async () => {
  await seed(db, { notes }, { count: 3 });
  expect(await db.$count(notes)).toBe(3);
});

test("its transaction is a savepoint in Nuncio's", async () => {
  await api.db.transaction(async () => {
    await db.insert(notes).values({ id: 1 });
    const inner = transaction(async () => {
      await api.db.db.insert(notes).values({ id: 2 });
      fail("CONFLICT", `${await db.$count(notes)} notes`, { code: "TWO" });
    });
    await expect(inner).rejects.toMatchObject({ type: "CONFLICT", message: "2 notes", code: "TWO" });
  });
  expect(await db.select({ id: notes.id }).from(notes)).toEqual([{ id: 1 }]);
});

test("with two apps, each call gets its own, and a kept api.db.db stays with its app", async () => {
  const kept = api.db.db;
  await using other = await boot();
  await other.call(
    "do",
    script(() => db.insert(notes).values({ id: 1 })),
  );
  const counts = [app, other].map(({ call }) =>
    call(
      "do",
      script(() => db.$count(notes)),
    ),
  );
  expect(await Promise.all(counts)).toEqual([0, 1]);
  expect(await kept.$count(notes)).toBe(0);
  expect(() => db.select()).toThrow("`db` is ambiguous");
});

test("one gives the first row, or NOT_FOUND", async () => {
  expect(
    await one(
      db
        .insert(notes)
        .values([{ id: 1 }, { id: 2 }])
        .returning(),
    ),
  ).toEqual({ id: 1, title: null });
  const missing = eq(notes.id, 3);
  await expect(one(db.select().from(notes).where(missing))).rejects.toMatchObject({
    type: "NOT_FOUND",
    message: "Not found.",
  });
  await expect(one(db.delete(notes).where(missing).returning(), "No note.")).rejects.toThrow("No note.");
});

test("one takes a single result, as findFirst gives", async () => {
  expect(await one(Promise.resolve({ count: 2 }))).toEqual({ count: 2 });
  await expect(one(Promise.resolve(undefined))).rejects.toMatchObject({ type: "NOT_FOUND" });
});

test("one names a missing returning, and what is not a query", async () => {
  const count = await db.$count(notes);
  await expect(one(db.insert(notes).values({ id: 1 }))).rejects.toThrow("Add .returning()");
  expect(await db.$count(notes)).toBe(count);
  await expect(one(db.insert(notes).values({ id: 1 }).execute())).rejects.toThrow("Add .returning()");
  await expect(one(db.select())).rejects.toThrow("takes a query");
});
