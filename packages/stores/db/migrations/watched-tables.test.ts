import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql as raw } from "drizzle-orm";
import { integer, pgSchema, pgTable, pgView } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { watchTables } from "../drizzle/watch-tables.ts";
import { TABLES_READ } from "../live/tables-read.ts";
import { systemTables } from "../system/system-tables.ts";
import { TENANT_SCHEMA } from "../tenants/placeholder.ts";
import { adoptDatabase } from "./adopt/adopt.ts";
import { readKitProject } from "./adopt/kit-project.ts";
import { useDatabases } from "./databases.fixture.ts";
import { findDrift } from "./drift.ts";
import { generate, setIn } from "./generate.fixture.ts";
import { schemaHasChanged } from "./generate.ts";
import { migrate } from "./migrate.ts";
import { rollback } from "./rollback.ts";

const database = useDatabases();
const servers = { testUrl: process.env.TEST_DATABASE_URL };
const table = (name) => pgTable(name, { n: integer() });
const [a, b] = [table("a"), table("b")];
const askRename = async (_kind, _added, [removed]) => removed;

async function project(byHand) {
  const [{ sql }, dir] = [await database(), temporaryFolder()];
  if (byHand) writeFileSync(join(dir, "1_by_hand.sql"), byHand);
  return {
    sql,
    dir,
    async change(exports, options) {
      const written = await generate(dir, exports, options);
      await migrate(sql, [...systemTables, await setIn(dir)]);
      return written;
    },
    undo: async () => rollback(sql, await setIn(dir), 1),
    drift: async () => findDrift(sql, [await setIn(dir)], servers),
    async triggers() {
      const rows = await sql`
        select tgrelid::regclass || ' ' || tgname from pg_trigger where not tgisinternal and tgparentid = 0`.values();
      return rows.flat().sort();
    },
  };
}

test("new and existing tables are watched and unwatched, and each step can be undone", async () => {
  const { dir, change, undo, triggers } = await project();
  const first = await change({ a });
  expect(readFileSync(first.up.replace(/([^/]+)\.sql$/, "meta/$1.snapshot.json"), "utf8")).not.toContain(
    "watch",
  );

  const odd = pgSchema("Shop").table(`it's "${"x".repeat(70)}`, { n: integer() });
  const both = { a, odd, one: watchTables(a, odd, a), two: watchTables(a) };
  expect(await schemaHasChanged(dir, { exports: { a, one: watchTables(a) } })).toBe(true);
  expect((await change(both)).warnings).toEqual([]);
  const all = [`"Shop"."it's ""${"x".repeat(57)}" nuncio_watch`, "a nuncio_watch"];
  expect(await triggers()).toEqual(all);
  expect(await generate(dir, both)).toBeUndefined();

  const { up } = await change({ a, odd, one: watchTables(odd) });
  expect(readFileSync(up, "utf8")).toBe('DROP TRIGGER "nuncio_watch" ON "a";\n');
  await undo();
  expect(await triggers()).toEqual(all);
  await undo();
  expect(await triggers()).toEqual([]);
});

test("a trigger follows its table through a rename and a drop, and hand-written ones stay", async () => {
  const { change, undo, triggers } = await project(`
    create table a (n int); create table other (n int);
    create trigger own before update on a for each row execute function suppress_redundant_updates_trigger();
    create trigger nuncio_watch after insert on other execute function nuncio.note_change();`);
  const dropped = table("dropped");
  await change({ a, dropped, watched: watchTables(a, dropped) });
  const drop = await change({ a, watched: watchTables(a) });
  expect(drop.warnings).toEqual([expect.stringContaining("drops data")]);

  const { up } = await change({ b, watched: watchTables(b) }, { askRename });
  expect(readFileSync(up, "utf8")).toBe('ALTER TABLE "a" RENAME TO "b";\n');
  await change({ c: table("c") }, { askRename });
  expect(await triggers()).toEqual(["c own", "other nuncio_watch"]);
  await undo();
  expect(await triggers()).toEqual(["b nuncio_watch", "b own", "other nuncio_watch"]);
});

test("partitions and inheritance get row triggers, which drift finds missing or disabled", async () => {
  const { sql, dir, change, drift, triggers } = await project(`
    create table a (n int) partition by list (n);
    create table a1 partition of a for values in (1); create table a2 partition of a for values in (2);
    create table b (n int); create table child () inherits (b); create table empty (n int) partition by list (n);`);
  const a1 = table("a1");
  await change({ a, a1, watched: watchTables(a1) });
  expect(await triggers()).toEqual(["a1 nuncio_watch", "a1 nuncio_watch_rows"]);

  const exports = { a, a1, watched: watchTables(a, a1, b, table("empty")) };
  expect((await change(exports)).irreversible).toBeUndefined();
  const pairs = ["a", "b", "child", "empty"].flatMap((name) => [
    `${name} nuncio_watch`,
    `${name} nuncio_watch_rows`,
  ]);
  expect(await triggers()).toEqual([...pairs, "a1 nuncio_watch"].sort());
  const read = await sql.begin((tx) => tx`select from a, b`.then(() => tx.unsafe(TABLES_READ)));
  expect(read.map(({ isWatched }) => isWatched)).toEqual(Array(5).fill(true));
  expect(await generate(dir, exports)).toBeUndefined();

  await sql.unsafe("alter table a2 disable trigger nuncio_watch_rows");
  await sql.unsafe("alter trigger nuncio_watch on b rename to moved");
  expect(await drift()).toEqual([
    "The trigger b.moved is in the database, and not in the migrations.",
    "The trigger b.nuncio_watch is in the migrations, and not in the database.",
    "The trigger a2.nuncio_watch_rows is disabled in the database, so its table is not watched.",
  ]);
  await sql`alter trigger moved on b rename to nuncio_watch`;
  await change({ a, a1 });
  expect(await triggers()).toEqual([]);
});

test("adopting reports the missing trigger, and the next migration adds only that", async () => {
  const { sql, dir, change, triggers } = await project();
  await sql`create table a (n int)`;
  const exports = { a, watched: watchTables(a) };
  const kit = await readKitProject(dir);
  const { differences } = await adoptDatabase(sql, { dir, schema: { exports }, servers, plugins: [], kit });
  expect(differences).toEqual([
    "The trigger a.nuncio_watch is in the schema files, and not in the database.",
  ]);
  expect(await schemaHasChanged(dir, { exports: { a } })).toBe(false);
  expect(readFileSync((await change(exports)).up, "utf8")).toMatch(/^CREATE TRIGGER [^;]+ ON "a" [^;]+;\n$/);
  expect(await triggers()).toEqual(["a nuncio_watch"]);
});

test("a table that does not exist, or whose own trigger has the name, is refused", async () => {
  const dir = temporaryFolder();
  await expect(generate(dir, { watched: watchTables(a) })).rejects.toThrow(
    "the table a, which does not exist",
  );
  writeFileSync(
    join(dir, "1_by_hand.sql"),
    `create table a (n int);
     create trigger nuncio_watch before update on a for each row execute function suppress_redundant_updates_trigger();`,
  );
  await expect(generate(dir, { watched: watchTables(a) })).rejects.toThrow("a.nuncio_watch has a name that");
});

test.each([
  ["is undefined. If schema files import each other", undefined],
  ["is a view", pgView("v", {}).as(raw`select 1`)],
  ["is an array", [b]],
  ["is not one", "b"],
])("watchTables refuses an argument that %s", (reason, value) => {
  expect(() => watchTables(a, value)).toThrow(`argument 2 ${reason}`);
});

test("a tenant's table that is renamed and unwatched gets its trigger back in the down file", async () => {
  const dir = temporaryFolder();
  const [notes, memos] = ["notes", "memos"].map((name) =>
    pgSchema(TENANT_SCHEMA).table(name, { n: integer() }),
  );
  await generate(dir, { notes, watched: watchTables(notes) });
  const { up, down } = await generate(dir, { memos }, { askRename });
  expect(up).toMatch(/\.tenant\.sql$/);
  expect(readFileSync(up, "utf8")).toContain('DROP TRIGGER "nuncio_watch" ON "$tenant"."memos";');
  expect(readFileSync(down, "utf8")).toMatch(/^CREATE TRIGGER nuncio_watch .* ON "\$tenant"\.memos /);
});

test("a partitioned table takes its triggers to another schema, and is dropped with them", async () => {
  const { change, triggers } = await project(
    "create table a (n int) partition by list (n); create table a1 partition of a for values in (1);",
  );
  const moved = pgSchema("shop").table("a", { n: integer() });
  await change({ a, watched: watchTables(a, table("a1")) });
  await change({ moved, watched: watchTables(moved, table("a1")) }, { askRename });
  expect(await triggers()).toEqual(["a1 nuncio_watch", "shop.a nuncio_watch", "shop.a nuncio_watch_rows"]);
  expect((await change({})).warnings.join()).not.toContain("trigger");
  expect(await triggers()).toEqual([]);
});
