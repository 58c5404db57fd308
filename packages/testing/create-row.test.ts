import { eq, sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { appWithSchema } from "../data/columns/app.fixture.ts";
import { withTenant } from "../data/index.ts";

const SCHEMA = `
  import { sql } from "drizzle-orm";
  import * as pg from "drizzle-orm/pg-core";
  import { encrypted, money, polymorphic, tenantSchema, typedJson } from "nuncio/data";
  import { z } from "zod";
  const { check, foreignKey, integer, pgTable, primaryKey, text } = pg;
  const id = () => integer().primaryKey().generatedAlwaysAsIdentity();
  const to = (column) => integer().notNull().references(column);

  export const role = pg.pgEnum("role", ["member", "admin", "owner"]);
  export const users = pgTable("users", {
    id: id(), emailAddress: text().notNull().unique(), role: role().notNull(), bio: text(),
    handle: text().unique(), plan: text().notNull().default("free"),
  });
  export const posts = pgTable("posts", { id: id(), authorId: to(() => users.id), title: text().notNull() });
  export const mentions = pgTable("mentions", { handle: text().notNull().references(() => users.handle) });

  const kinds = {
    varchar: pg.varchar({ length: 2 }), char: pg.char({ length: 12 }), small: pg.smallint(), real: pg.real(),
    big: pg.bigint({ mode: "bigint" }), fraction: pg.numeric({ precision: 2, scale: 2 }), numeric: pg.numeric(),
    uuid: pg.uuid(), day: pg.date(), at: pg.timestamp(), time: pg.time(), interval: pg.interval(), json: pg.jsonb(),
    inet: pg.inet(), cidr: pg.cidr(), mac: pg.macaddr(), mac8: pg.macaddr8(), grid: integer().array(2).array(),
    tags: pg.varchar({ length: 3 }).array(), seat: role(), price: money("price"), ssn: encrypted("ssn", "text"),
    bytes: pg.customType({ dataType: () => "bytea" })(),
    typed: typedJson("typed", z.object({ email: z.email(), since: z.date() })),
  };
  export const everything = pgTable("everything", {
    ...Object.fromEntries(Object.entries(kinds).map(([key, kind]) => [key, key === "ssn" ? kind.notNull() : kind.notNull().unique()])),
    point: pg.point().notNull(), line: pg.line().notNull(), done: pg.boolean().notNull(), roles: role().array().notNull(),
    double: integer().notNull().generatedAlwaysAs(sql\`small * 2\`),
  });

  export const orgs = pgTable("orgs", { id: pg.uuid().primaryKey().defaultRandom() });
  const inOrg = () => ({ orgId: pg.uuid().notNull().references(() => orgs.id), code: integer().notNull() });
  const key = (t) => [primaryKey({ columns: [t.orgId, t.code] })];
  export const projects = pgTable("projects", inOrg(), key);
  export const members = pgTable("members", inOrg(), key);
  export const tasks = pgTable("tasks", { ...inOrg(), memberCode: integer().notNull() }, (t) => [
    foreignKey({ columns: [t.orgId, t.code], foreignColumns: [projects.orgId, projects.code] }),
    foreignKey({ columns: [t.orgId, t.memberCode], foreignColumns: [members.orgId, members.code] }),
  ]);

  export const nodes = pgTable("nodes", { id: id(), rootId: to(() => nodes.id), parentId: integer().references(() => nodes.id) });
  export const teams = pgTable("teams", { id: id(), captainId: to(() => players.id) });
  export const players = pgTable("players", { id: pg.serial().primaryKey(), teamId: to(() => teams.id), userId: to(() => users.id) });

  const subject = polymorphic("subject", { post: posts.id, user: users.id });
  export const likes = pgTable("likes", { ...subject.columns }, (t) => subject.constraints(t));
  export const reviews = pgTable("reviews", { stars: integer().notNull(), low: integer().notNull().unique(), high: integer().notNull() },
    () => [check("stars", sql\`stars between 1 and 2\`), check("span", sql\`low < high\`)]);
  export const books = pgTable("books", { id: id(), ownerId: to(() => users.id), isbnCode: text().notNull() },
    () => [check("isbn", sql\`isbn_code ~ '^[0-9]{13}$'\`)]);
  export const loans = pgTable("loans", { bookId: to(() => books.id) });
  export const spans = pgTable("spans", { span: pg.customType({ dataType: () => "int4range" })().notNull() });
  export const numbers = pgTable("numbers", { n: integer().primaryKey() });

  export const folders = tenantSchema.table("folders", { id: id(), rootId: to(() => folders.id) });
  export const notes = tenantSchema.table("notes", { folderId: to(() => folders.id), userId: to(() => users.id) });`;

const { app, schema } = await appWithSchema(SCHEMA, {}, { config: { db: { casing: "snake_case" } } });
const { users, posts } = schema;
const { db } = app.api.db;

test("required fields and parents are made, and the rest is left to the table", async () => {
  expect(await app.create(posts)).toEqual({ id: 1, authorId: 1, title: "title-1" });
  expect(await db.select().from(users)).toEqual([
    {
      id: 1,
      emailAddress: "emailaddress-1@example.com",
      role: "member",
      bio: null,
      handle: null,
      plan: "free",
    },
  ]);
  expect(await app.create(posts, { authorId: 1, title: undefined })).toEqual({
    id: 2,
    authorId: 1,
    title: "title-2",
  });
  expect(await db.$count(users)).toBe(1);
  expect(await app.create(schema.mentions)).toEqual({ handle: "handle-2" });
});

test("every kind of column gets a value that is valid and unique", async () => {
  const rows = [];
  for (let count = 0; count < 3; count++) rows.push(await app.create(schema.everything));
  expect(rows.map(({ seat }) => seat)).toEqual(["member", "admin", "owner"]);
  expect(rows[0]).toMatchObject({
    ssn: "secret 1",
    price: { currency: "USD" },
    typed: { since: expect.any(Date) },
    double: 2,
  });
  await expect(app.create(schema.everything)).rejects.toMatchObject({ type: "CONFLICT", key: "seat" });
});

test("parents with composite keys agree on the column that they share", async () => {
  const task = await app.create(schema.tasks);
  expect(await db.select().from(schema.orgs)).toEqual([{ id: task.orgId }]);
  expect(await app.create(schema.tasks, { orgId: task.orgId })).toEqual({ ...task, code: 2, memberCode: 2 });
  expect(await db.$count(schema.orgs)).toBe(1);
});

test("rows in a cycle of required keys refer to each other", async () => {
  expect(await app.create(schema.nodes)).toEqual({ id: 1, rootId: 1, parentId: null });
  expect(await app.create(schema.nodes, { rootId: 1 })).toEqual({ id: 2, rootId: 1, parentId: null });
  const team = await app.create(schema.teams);
  const player = await app.create(schema.players);
  expect(await db.select().from(schema.players)).toMatchObject([
    { id: team.captainId, teamId: team.id },
    player,
  ]);
  expect(await db.select().from(schema.teams)).toEqual([team, { id: player.teamId, captainId: player.id }]);
});

test("usual checks are satisfied", async () => {
  expect(await app.create(schema.likes)).toEqual({ postId: expect.any(Number), userId: null });
  expect(await app.create(schema.likes, { userId: 1 })).toEqual({ postId: null, userId: 1 });
  for (const low of [1, 2, 3]) {
    expect(await app.create(schema.reviews)).toEqual({ stars: 1, low, high: low + 1 });
  }
});

test("what cannot be made is named, and leaves no parent behind", async () => {
  const before = await db.$count(users);
  await expect(app.create(schema.books)).rejects.toThrow(/of books\. Pass "isbnCode".*check "isbn"/);
  await expect(app.create(schema.loans)).rejects.toThrow(/Pass "isbnCode".*Create that row first/);
  await expect(app.create(schema.books, { isbnCode: "x" })).rejects.toMatchObject({ type: "VALIDATION" });
  await expect(app.create(schema.spans)).rejects.toThrow('Pass "span": its type, int4range');
  await expect(app.create(users, { boi: "" })).rejects.toThrow('no field "boi". Did you mean "bio"?');
  await expect(app.create("users")).rejects.toThrow("Pass a table");
  expect(await db.$count(users)).toBe(before);
});

test("values that are taken are skipped, unless the test gave them", async () => {
  await db.execute(sql`insert into numbers select generate_series(1, 1000)`);
  const rows = await Promise.all(Array.from({ length: 3 }, () => app.create(schema.numbers)));
  expect(rows.filter(({ n }) => n > 1000)).toHaveLength(3);
  await expect(app.create(schema.numbers, { n: 5 })).rejects.toMatchObject({ type: "CONFLICT" });
});

test("a row joins the open transaction", async () => {
  const undone = app.api.db.transaction(async () => {
    await Promise.all([app.create(posts, { title: "undone" }), app.create(schema.likes)]);
    throw new Error(`saw ${await db.$count(posts, eq(posts.title, "undone"))}`);
  });
  await expect(undone).rejects.toThrow("saw 1");
  expect(await db.$count(posts, eq(posts.title, "undone"))).toBe(0);
});

test("a tenant's row goes to the named tenant, or the current one", async () => {
  const { notes } = schema;
  await Promise.all(["acme", "acme", "zeta"].map((tenant) => app.create(notes, {}, { tenant })));
  await withTenant("acme", () => app.create(notes));
  expect(await withTenant("acme", () => db.$count(notes))).toBe(3);
  expect(await withTenant("zeta", () => db.$count(notes))).toBe(1);
  await expect(app.create(notes)).rejects.toThrow(/tenant/);
});
