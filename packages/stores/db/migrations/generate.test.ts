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
import { temporaryFolder, useDatabases } from "./databases.fixture.ts";
import { readMigrations } from "./files.ts";
import { generateMigration } from "./generate.ts";
import { migrate } from "./migrate.ts";
import { rollback } from "./rollback.ts";

const database = useDatabases();
const setIn = async (dir) => ({ source: "app", migrations: await readMigrations(dir) });
const users = (columns = {}, extra = undefined) =>
  pgTable("users", { id: serial().primaryKey(), ...columns }, extra);
const posts = (columns = {}, extra = undefined) =>
  pgTable("posts", { n: integer().notNull(), ...columns }, extra);
const withMood = (...values) => {
  const mood = pgEnum("mood", values);
  return { mood, users: users({ mood: mood().default("ok") }) };
};

async function catalog(sql) {
  const rows = await sql`
    with spaces as (select oid, nspname from pg_namespace where nspname !~ '^(pg_|information_schema|nuncio)')
    select nspname::text from spaces
    union select concat_ws(' ', relname, relkind, relrowsecurity) from pg_class where relnamespace in (select oid from spaces)
    union select concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default)
      from information_schema.columns where table_schema in (select nspname from spaces)
    union select conname || pg_get_constraintdef(oid) from pg_constraint
      where contype <> 'n' and connamespace in (select oid from spaces)
    union select indexdef from pg_indexes where schemaname in (select nspname from spaces)
    union select enumlabel from pg_enum
    union select policyname from pg_policies
    order by 1`.values();
  return rows.flat();
}

/** Migrates a new database to `schema`. */
async function startFrom(schema) {
  const dir = temporaryFolder();
  const { sql } = await database();
  await generateMigration({ dir, schema });
  await migrate(sql, [await setIn(dir)]);
  return { dir, sql };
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
  const result = await generateMigration({ dir, schema });
  expect(result).toEqual({ up: expect.any(String), down: expect.any(String), warnings: [] });
  await migrate(sql, [await setIn(dir)]);
  expect(await catalog(sql)).not.toEqual(original);
  expect(await generateMigration({ dir, schema })).toBeUndefined();
  await rollback(sql, await setIn(dir), 1);
  expect(await catalog(sql)).toEqual(original);
});

test.each([
  [
    "a dropped column",
    [{ users: users({ a: text() }) }, { users: users() }],
    /drops data/,
    /DROP COLUMN "a"/,
  ],
  [
    "a dropped table",
    reversible["a table that an old one refers to"]().reverse(),
    /drops data/,
    /DROP TABLE "users"/,
  ],
  ["a new type", [{ users: users({ a: integer() }) }, { users: users({ a: text() }) }], /type/, /converts/],
  ["a new enum value", [withMood("ok"), withMood("ok", "sad")], /enum/, /^$/],
])(
  "%s applies, and its placeholder refuses until it is written",
  async (_, [before, schema], reason, warning) => {
    const { dir, sql } = await startFrom(before);
    const result = await generateMigration({ dir, schema });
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
    await generateMigration({ dir, schema: { users: users({ name: text() }), posts: posts() } });
    const files = readdirSync(dir);
    const schema = { users: users({ title: text() }), notes: pgTable("notes", {}) };
    await expect(generateMigration({ dir, schema })).rejects.toThrow(
      /public.posts removed; public.notes added.*columns of public.users: name removed; title added.*in a terminal/s,
    );
    expect(readdirSync(dir)).toEqual(files);
  });

  /** Generates in a child on a terminal, and answers the first question only: a second would never end. */
  async function answerRename(dir, table) {
    const code = `
      import { pgTable, serial, text } from "drizzle-orm/pg-core";
      import { generateMigration } from "./generate.ts";
      await generateMigration({ dir: ${JSON.stringify(dir)}, schema: { table: ${table} } })
        .then(() => console.log("finished"), (error) => console.log(error.message, "finished"));`;
    let screen = "";
    const child = Bun.spawn([process.execPath, "-e", code], {
      cwd: import.meta.dirname,
      timeout: 30_000,
      terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)) },
    });
    await expect.poll(() => screen).toContain("renamed from another");
    child.terminal.write("\x1b[B\r");
    await expect.poll(() => screen).toContain("finished");
    expect(await child.exited).toBe(0);
    child.terminal.close();
    return screen;
  }

  test.each([
    ["column", `pgTable("users", { id: serial().primaryKey(), title: text() })`, "select title from users"],
    ["table", `pgTable("people", { id: serial().primaryKey(), name: text() })`, "select name from people"],
  ])("of a %s is asked about once, and keeps the data both ways", async (_, table, query) => {
    const { dir, sql } = await startFrom({ users: users({ name: text() }) });
    await sql`insert into users (name) values ('Ada')`;
    await answerRename(dir, table);
    await migrate(sql, [await setIn(dir)]);
    expect(await sql.unsafe(query).values()).toEqual([["Ada"]]);
    await rollback(sql, await setIn(dir), 1);
    expect(await sql`select name from users`.values()).toEqual([["Ada"]]);
  });

  test("keeps the column's other changes, and gets a placeholder that renames back", async () => {
    const dir = temporaryFolder();
    await generateMigration({ dir, schema: { users: users({ name: text() }) } });
    await answerRename(dir, `pgTable("users", { id: serial().primaryKey(), title: text().notNull() })`);
    const { up, down } = (await readMigrations(dir)).at(-1);
    expect(up).toBe(
      'ALTER TABLE "users" RENAME COLUMN "name" TO "title";\nALTER TABLE "users" ALTER COLUMN "title" SET NOT NULL;\n',
    );
    expect(down).toMatch(/cannot be reversed.*-- ALTER TABLE "users" RENAME COLUMN "title" TO "name";/s);
    expect(down).not.toContain("DROP");
  });

  test("of a table whose column also changes is refused, with the way forward", async () => {
    const dir = temporaryFolder();
    await generateMigration({ dir, schema: { users: users({ name: text() }) } });
    const table = `pgTable("people", { id: serial().primaryKey(), name: text().default("x") })`;
    expect(await answerRename(dir, table)).toContain("Generate the rename alone");
    expect(await readMigrations(dir)).toHaveLength(1);
  });
});

describe("two merged branches", () => {
  async function merge(base, left, right) {
    const { dir, sql } = await startFrom(base);
    const branch = temporaryFolder();
    cpSync(dir, branch, { recursive: true });
    await generateMigration({ dir, schema: left, name: "left" });
    await generateMigration({ dir: branch, schema: right, name: "right" });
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
    expect(await generateMigration({ dir, schema })).toBeUndefined();
    expect(await migrate(sql, [await setIn(dir)])).toHaveLength(2);
    const next = await generateMigration({ dir, schema: { ...schema, posts: posts({ c: text() }) } });
    expect(readFileSync(next.up, "utf8")).toBe('ALTER TABLE "posts" ADD COLUMN "c" text;\n');
  });

  test("that changed the same thing are told what to delete, and that works", async () => {
    const schema = { users: users({ a: text(), b: text() }) };
    const { dir, sql } = await merge({ users: users() }, { users: users({ a: text() }) }, schema);
    await expect(generateMigration({ dir, schema })).rejects.toThrow(
      /_right\.sql changes public.users > columns > a.*delete \d+_right\.sql/s,
    );
    for (const file of readdirSync(dir, { recursive: true }))
      if (file.includes("_right")) rmSync(join(dir, file));
    await generateMigration({ dir, schema });
    await migrate(sql, [await setIn(dir)]);
    expect(await sql`select a, b from users`).toHaveLength(0);
  });
});

test("a deleted migration is generated again, and a damaged snapshot is named", async () => {
  const options = { dir: temporaryFolder(), schema: { users: users() } };
  rmSync((await generateMigration({ ...options, name: "first" })).up);
  const { up, warnings } = await generateMigration(options);
  expect(readFileSync(up, "utf8")).toContain('CREATE TABLE "users"');
  expect(warnings).toEqual([expect.stringContaining("_first.snapshot.json was ignored")]);
  writeFileSync(join(options.dir, "meta", `${basename(up, ".sql")}.snapshot.json`), "<<<<<<< HEAD");
  await expect(generateMigration(options)).rejects.toThrow("_schema.snapshot.json is not a snapshot");
});

test("a blank pair leaves schema changes for the next migration, and its name is no path", async () => {
  const options = { dir: join(temporaryFolder(), "migrations"), schema: { users: users() } };
  const { up, down } = await generateMigration({ ...options, empty: true, name: "../../Añadir x.down" });
  expect(dirname(up)).toBe(options.dir);
  expect(basename(down)).toMatch(/^\d{14}_añadir_x_down\.down\.sql$/);
  expect((await generateMigration({ ...options, name: "a".repeat(500) })).up > up).toBe(true);
  await expect(generateMigration({ ...options, name: "../" })).rejects.toThrow("needs a letter or a digit");
});
