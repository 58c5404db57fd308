import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { sql as raw } from "drizzle-orm";
import {
  check,
  index,
  integer,
  pgEnum,
  pgPolicy,
  pgSchema,
  pgSequence,
  pgTable,
  pgView,
  primaryKey,
  serial,
  text,
  uniqueIndex,
} from "drizzle-orm/pg-core";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { useDatabases } from "./databases.fixture.ts";
import { catalog, generate, migrateTo, setIn } from "./generate.fixture.ts";
import { migrate } from "./migrate.ts";
import { rollback } from "./rollback.ts";

const database = useDatabases();
const users = (columns = {}, extra = undefined) =>
  pgTable("users", { id: serial().primaryKey(), ...columns }, extra);
const posts = (columns = {}, extra = undefined) =>
  pgTable("posts", { n: integer().notNull(), ...columns }, extra);
const withMood = (...values) => {
  const mood = pgEnum("mood", values);
  return { mood, users: users({ mood: mood().default("ok") }) };
};

/** Migrates a new database to `schema`. */
async function startFrom(schema) {
  const { sql } = await database();
  return { dir: await migrateTo(sql, schema), sql };
}

const reversible = {
  "a table that an old one refers to": () => {
    const target = users();
    return [{ posts: posts() }, { target, posts: posts({ user: integer().references(() => target.id) }) }];
  },
  "an enum, a schema, a sequence and a table that uses them": () => {
    const shop = pgSchema("shop");
    const size = shop.enum("size", ["s", "it's; big"]);
    return [
      {},
      { shop, size, seq: pgSequence("seq"), items: shop.table("items", { size: size().default("s") }) },
    ];
  },
  "an enum column": () => [{ users: users() }, withMood("ok", "sad")],
  "a foreign key to a new unique column": () => {
    const target = users({ code: text().unique() });
    return [
      { users: users(), posts: posts() },
      { target, posts: posts({ code: text().references(() => target.code) }) },
    ];
  },
  "a foreign key to a new unique index": () => {
    const target = users({ code: text() }, (t) => [uniqueIndex().on(t.code)]);
    return [{}, { target, posts: posts({ code: text().references(() => target.code) }) }];
  },
  "a composite key over a new column": () => [
    { posts: posts() },
    { posts: posts({ m: integer().notNull() }, (t) => [primaryKey({ columns: [t.n, t.m] })]) },
  ],
  "a primary key that moves": () => [
    { posts: posts({ m: integer().primaryKey() }) },
    { posts: posts({ n: integer().primaryKey(), m: integer().notNull() }) },
  ],
  "a column with an index, a check, a policy and a generated twin": () => [
    { users: users() },
    {
      users: users({ a: integer(), b: integer().generatedAlwaysAs(raw`a * 2`) }, (t) => [
        index().on(t.a),
        check("positive", raw`a > 0`),
        pgPolicy("some", { using: raw`a > 1` }),
      ]),
    },
  ],
  "a default, a not-null and a dropped index": () => [
    { users: users({ a: text() }, (t) => [index().on(t.a)]) },
    { users: users({ a: text().notNull().default("drop table; x") }) },
  ],
  "a view over a view": () => [
    { users: users() },
    {
      users: users(),
      a: pgView("a", { id: integer() }).as(raw`select id from users`),
      b: pgView("b", { id: integer() }).as(raw`select id from a`),
    },
  ],
};

test.each(Object.keys(reversible))("the down file undoes %s", async (name) => {
  const [before, schema] = reversible[name]();
  const { dir, sql } = await startFrom(before);
  const original = await catalog(sql);
  const result = await generate(dir, schema);
  expect(result).toEqual({ up: expect.any(String), down: expect.any(String), warnings: expect.any(Array) });
  await migrate(sql, [await setIn(dir)]);
  expect(await catalog(sql)).not.toEqual(original);
  expect(await generate(dir, schema)).toBeUndefined();
  await rollback(sql, await setIn(dir), 1);
  expect(await catalog(sql)).toEqual(original);
});

test.each([
  [
    "a dropped column",
    [{ users: users({ a: text() }) }, { users: users() }],
    /drops data/,
    /the column users.a/,
  ],
  [
    "a dropped table",
    reversible["a table that an old one refers to"]().reverse(),
    /drops data/,
    /the table users/,
  ],
  ["a new type", [{ users: users({ a: integer() }) }, { users: users({ a: text() }) }], /type/, /converts/],
  ["a new enum value", [withMood("ok"), withMood("ok", "sad")], /enum/, /^$/],
])(
  "%s applies, and its placeholder refuses until it is written",
  async (_, [before, schema], reason, warning) => {
    const { dir, sql } = await startFrom(before);
    const result = await generate(dir, schema);
    expect(result.irreversible).toMatch(reason);
    expect(result.warnings.join()).toMatch(warning);
    await migrate(sql, [await setIn(dir)]);
    await expect(rollback(sql, await setIn(dir), 1)).rejects.toThrow(result.irreversible);
    writeFileSync(result.down, "select 1;", { flag: "a" });
    expect(await rollback(sql, await setIn(dir), 1)).toHaveLength(1);
  },
);

describe("a possible rename", () => {
  test("is refused by name without a terminal", async () => {
    const dir = temporaryFolder();
    await generate(dir, { users: users({ name: text() }), posts: posts() });
    const files = readdirSync(dir);
    const schema = { users: users({ title: text() }), notes: pgTable("notes", {}) };
    await expect(generate(dir, schema)).rejects.toThrow(/tables: posts removed; notes added.*in a terminal/s);
    expect(readdirSync(dir)).toEqual(files);
  });

  const askRename = async (_kind, _added, removed) => removed[0];

  test.each([
    ["column", users({ title: text().unique() }), "select title from users"],
    [
      "table",
      pgTable("people", { id: serial().primaryKey(), name: text().unique() }),
      "select name from people",
    ],
    [
      "table and its column, with other changes,",
      pgTable("people", { id: serial().primaryKey(), title: text().notNull().default("x") }),
      "select title from people",
    ],
    [
      "table into another schema",
      pgSchema("crm").table("people", { id: serial().primaryKey(), name: text().unique() }),
      "select name from crm.people",
    ],
  ])("of a %s keeps the data both ways", async (_, table, query) => {
    const { dir, sql } = await startFrom({ users: users({ name: text().unique() }) });
    await sql`insert into users (name) values ('Ada')`;
    const original = await catalog(sql);
    const { warnings } = await generate(dir, { table }, { askRename });
    expect(warnings[0]).toMatch(/renames .* still running/);
    await migrate(sql, [await setIn(dir)]);
    expect(await sql.unsafe(query).values()).toEqual([["Ada"]]);
    expect(await generate(dir, { table })).toBeUndefined();
    await rollback(sql, await setIn(dir), 1);
    expect(await sql`select name from users`.values()).toEqual([["Ada"]]);
    expect(await catalog(sql)).toEqual(original);
  });
});

describe("two merged branches", () => {
  async function merge(base, left, right) {
    const { dir, sql } = await startFrom(base);
    const branch = temporaryFolder();
    cpSync(dir, branch, { recursive: true });
    await generate(dir, left, { name: "left" });
    await generate(branch, right, { name: "right" });
    cpSync(branch, dir, { recursive: true });
    return { dir, sql };
  }

  test("leave nothing to generate again", async () => {
    const mood = (...values) => pgEnum("mood", values);
    const notes = pgTable("notes", { id: integer() });
    const { dir, sql } = await merge(
      { users: users(), mood: mood("ok") },
      { users: users({ a: text() }), mood: mood("ok", "sad"), posts: posts() },
      { users: users({ b: text() }), mood: mood("glad", "ok"), notes },
    );
    const schema = {
      users: users({ a: text(), b: text() }),
      mood: mood("glad", "ok", "sad"),
      posts: posts(),
      notes,
    };
    expect(await generate(dir, schema)).toBeUndefined();
    expect(await migrate(sql, [await setIn(dir)])).toHaveLength(2);
    const next = await generate(dir, { ...schema, posts: posts({ c: text() }) });
    expect(readFileSync(next.up, "utf8")).toBe('ALTER TABLE "posts" ADD COLUMN "c" text;\n');
  });

  test("that changed the same thing are told what to delete, and that works", async () => {
    const schema = { users: users({ a: text(), b: text() }) };
    const { dir, sql } = await merge({ users: users() }, { users: users({ a: text() }) }, schema);
    await expect(generate(dir, schema)).rejects.toThrow(
      /_right\.sql changes public.users > columns > a.*delete \d+_right\.sql/s,
    );
    for (const file of readdirSync(dir, { recursive: true }))
      if (file.includes("_right")) rmSync(join(dir, file));
    await generate(dir, schema);
    await migrate(sql, [await setIn(dir)]);
    expect(await sql`select a, b from users`).toHaveLength(0);
  });
});

test("a deleted migration is generated again, and a damaged snapshot is named", async () => {
  const options = { dir: temporaryFolder(), schema: { users: users() } };
  rmSync((await generate(options.dir, options.schema, { name: "first" })).up);
  const { up, warnings } = await generate(options.dir, options.schema);
  expect(readFileSync(up, "utf8")).toContain('CREATE TABLE "users"');
  expect(warnings).toEqual([expect.stringContaining("_first.snapshot.json was ignored")]);
  writeFileSync(join(options.dir, "meta", `${basename(up, ".sql")}.snapshot.json`), "<<<<<<< HEAD");
  await expect(generate(options.dir, options.schema)).rejects.toThrow(
    "_schema.snapshot.json is not a snapshot",
  );
});

test("a blank pair leaves schema changes for the next migration, and its name is no path", async () => {
  const options = { dir: join(temporaryFolder(), "migrations"), schema: { users: users() } };
  const { up, down } = await generate(options.dir, options.schema, {
    empty: true,
    name: "../../Añadir x.down",
  });
  expect(dirname(up)).toBe(options.dir);
  expect(basename(down)).toMatch(/^\d{14}_añadir_x_down\.down\.sql$/);
  expect((await generate(options.dir, options.schema, { name: "a".repeat(500) })).up > up).toBe(true);
  await expect(generate(options.dir, options.schema, { name: "../" })).rejects.toThrow(
    "needs a letter or a digit",
  );
});
