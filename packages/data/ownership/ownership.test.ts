import { and, eq, inArray, relations, sql } from "drizzle-orm";
import { alias, boolean, integer, pgTable, serial, text, unique } from "drizzle-orm/pg-core";
import { api, signedIn, transaction, zIdOrModel } from "nuncio";
import { allowedRows, crudActions, restrictRows } from "nuncio/data";
import { testApp } from "nuncio/testing";
import { afterAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { createDrizzle } from "../../stores/db/drizzle/create-drizzle.ts";
import { ExactDialect } from "../../stores/db/drizzle/dialect.ts";

const userId = (connection) => connection.requireSession().data.userId;

const notes = pgTable(
  "notes",
  { id: serial().primaryKey(), owner: integer().notNull(), slug: text().notNull() },
  ({ owner, slug }) => [unique().on(owner, slug)],
);
restrictRows(notes, { owner: userId });

const pins = pgTable("pins", {
  id: serial().primaryKey(),
  note: integer().references(() => notes.id),
});

const members = pgTable("members", { team: integer().notNull(), person: integer().notNull() });
const plans = pgTable("plans", {
  id: serial().primaryKey(),
  team: integer().notNull(),
  open: boolean().notNull().default(false),
});
restrictRows(plans, (connection, plan) => {
  if (connection.session?.data.admin) return true;
  if (!connection.session) return undefined;
  const mine = eq(members.person, userId(connection));
  const teams = api.db.db.select({ team: members.team }).from(members).where(mine);
  return sql`${inArray(plan.team, teams)} or ${plan.open}`;
});

const up = `
  create table notes (id serial primary key, owner int not null, slug text not null, unique (owner, slug));
  insert into notes (owner, slug) values (1, 'shared'), (2, 'shared'), (2, 'of-bo');
  create table pins (id serial primary key, note int references notes);
  create table members (team int, person int); insert into members values (10, 1), (20, 2);
  create table plans (id serial primary key, team int not null, open boolean not null default false);
  insert into plans (team, open) values (10, false), (20, false), (20, true);`;

const lookup = (name, row, more) => ({
  name,
  web: { route: `/${name}`, method: "POST" },
  inputs: z.object({ row }),
  run: ({ row }) => row,
  ...more,
});
const idsOf = (rows) => rows.map(({ id }) => id);
const actions = [
  lookup("byId", zIdOrModel(notes), { middleware: [transaction] }),
  lookup("bySlug", zIdOrModel(notes, { by: "slug", name: "Note" })),
  lookup("many", z.array(zIdOrModel(notes))),
  lookup("anyones", zIdOrModel(notes, { unrestricted: true })),
  lookup("plan", zIdOrModel(plans)),
  ...crudActions(notes, { readable: ["id", "owner"], writable: ["slug"], middleware: [signedIn] }),
  ...crudActions(notes, { name: "admin", readable: ["id"], unrestricted: true }),
  ...crudActions(pins, { readable: ["id"], writable: ["note"] }),
  ...crudActions(pins, { name: "likes", readable: ["id"], writable: ["note"], unrestricted: ["note"] }),
  ...crudActions(plans, { readable: ["id", "team"], writable: ["team"] }),
  {
    name: "byHand",
    async run() {
      const [n, p] = [alias(notes, "n"), alias(plans, "p")];
      const related = createDrizzle(
        { query: (text, values) => db.execute(sql.raw(text.replace("$1", values[0]))).then(asArrays) },
        { notes, none: relations(notes, () => ({})) },
        new ExactDialect(true, undefined),
      );
      return [
        await db
          .select()
          .from(notes)
          .where(await allowedRows(notes)),
        await db
          .select()
          .from(n)
          .where(await allowedRows(n)),
        await related.query.notes.findMany({ where: await allowedRows(notes) }),
        await db
          .select()
          .from(p)
          .where(and(eq(p.team, 10), await allowedRows(p))),
      ].map(idsOf);
    },
  },
];
const asArrays = (rows) => rows.map(Object.values);

const app = await testApp({
  root: import.meta.dirname,
  config: { defaults: "0.2", plugins: [{ name: "t", actions, migrations: [{ name: "1", up }] }] },
});
afterAll(app.stop);
const { db } = app.api.db;

const [ada, bo] = [{ userId: 1 }, { userId: 2 }];
const notFound = { type: "NOT_FOUND" };

describe.each(["http", "websocket", "local", "task"])("a lookup over %s", (via) => {
  const call = (name, row, as) => app.call(name, { row }, { via, as });

  test("finds the caller's row, and answers for another's as for none", async () => {
    expect(await call("byId", 1, ada)).toMatchObject({ id: 1 });
    const [others, none] = await Promise.all([2, 99].map((id) => call("byId", id, ada).catch((e) => e)));
    expect(others).toMatchObject({ ...notFound, message: none.message });
    await expect(call("many", [1, 2], ada)).rejects.toMatchObject(notFound);
    await expect(call("byId", 1)).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    await expect(call("byId", 1, {})).rejects.toMatchObject({ type: "FORBIDDEN" });
    expect(await call("anyones", 2)).toMatchObject({ id: 2 });
  });

  test("goes by a column that is unique for each owner", async () => {
    const found = await Promise.all([ada, bo].map((as) => call("bySlug", "shared", as)));
    expect(idsOf(found)).toEqual([1, 2]);
    expect(await call("bySlug", { id: 3, slug: "shared" }, bo)).toMatchObject({ id: 2 });
    await expect(call("bySlug", "of-bo", ada)).rejects.toMatchObject({ message: "Note not found." });
  });
});

test("a job that is enqueued with no session is told about `as`", async () => {
  await expect(app.api.actions.enqueue("byId", { row: 1 })).rejects.toThrow("enqueued with `as`");
});

test("CRUD actions reach only the caller's rows, and a create fills in the owner", async () => {
  const call = (name, params) => app.call(name, params, { via: "http", as: { userId: 3 } });
  const { id, owner } = await call("notes:create", { slug: "new" });
  expect([owner, idsOf((await call("notes:list")).data)]).toEqual([3, [id]]);
  for (const name of ["view", "update", "delete"])
    await expect(call(`notes:${name}`, { id: 1 })).rejects.toMatchObject(notFound);
  expect(idsOf((await call("admin:list")).data)).toEqual([1, 2, 3, id]);
  await call("notes:delete", { id });
});

test("a foreign key may not name another's row, unless it is unrestricted", async () => {
  const call = (name, params) => app.call(name, params, { via: "http", as: ada });
  const { id } = await call("pins:create", { note: 1 });
  for (const note of [2, 99]) {
    await expect(call("pins:create", { note })).rejects.toMatchObject({ ...notFound, key: "note" });
    await expect(call("pins:update", { id, note })).rejects.toMatchObject(notFound);
  }
  await call("pins:update", { id, note: null });
  await call("likes:create", { note: 2 });
  expect((await db.select().from(pins).orderBy(pins.id)).map(({ note }) => note)).toEqual([null, 2]);
});

test("a rule that is a condition decides lookups and lists, and what a write may leave", async () => {
  const listed = async (as) => idsOf((await app.call("plans:list", {}, { as })).data);
  expect([await listed(ada), await listed({ admin: true }), await listed()]).toEqual([[1, 3], [1, 2, 3], []]);
  await expect(app.call("plan", { row: 2 }, { as: ada })).rejects.toMatchObject(notFound);
  for (const [name, params] of [
    ["plans:create", { team: 20 }],
    ["plans:update", { id: 1, team: 20 }],
  ]) {
    await expect(app.call(name, params, { as: ada })).rejects.toMatchObject({ type: "FORBIDDEN" });
  }
  expect(await db.$count(plans, eq(plans.team, 20))).toBe(2);
  const made = await app.call("plans:create", { team: 10 }, { as: ada });
  expect(made).toEqual({ id: expect.any(Number), team: 10 });
  await app.call("plans:delete", made, { as: ada });
});

test("allowedRows serves selects, aliases and relational queries, and only inside a call", async () => {
  expect(await app.call("byHand", {}, { as: ada })).toEqual([[1], [1], [1], [1]]);
  await expect(allowedRows(notes)).rejects.toThrow("outside any call");
  await expect(db.select().from(notes).where(sql`${Promise.resolve()}`)).rejects.toThrow("missing `await`");
  await expect(allowedRows(members)).rejects.toThrow("has no rule");
});

test("a mistake in a rule or a lookup fails the load", () => {
  const fresh = () => pgTable("t", { id: serial().primaryKey(), owner: integer(), on: boolean().unique() });
  expect(() => restrictRows(fresh(), { ownr: userId })).toThrow('Did you mean "owner"?');
  expect(() => restrictRows(fresh(), {})).toThrow("Name the column");
  expect(() => restrictRows(notes, { owner: userId })).toThrow("already has a rule");
  expect(() => restrictRows(pins, { note: userId })).toThrow("already used the table");
  expect(() => zIdOrModel(fresh(), { by: "owner" })).toThrow("Make the column unique");
  expect(() => zIdOrModel(fresh(), { by: "on" })).toThrow("Use a text, integer or uuid column");
  expect(() => zIdOrModel(notes, { by: "slug", unrestricted: true })).toThrow("Make the column unique");
  expect(() => zIdOrModel(notes, { unrestriced: true })).toThrow('Did you mean "unrestricted"?');
  expect(() => crudActions(notes, { readable: ["id"], writable: ["slug", "owner"] })).toThrow("row's owner");
});
