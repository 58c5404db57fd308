import postgres from "postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { openPool } from "../connections/driver.ts";
import { useDatabases } from "./databases.fixture.ts";
import { migrate } from "./migrate.ts";
import { IRREVERSIBLE } from "./migration.ts";
import { Migrator } from "./migrator.ts";
import { rollback } from "./rollback.ts";
import { migrationStatus } from "./status.ts";

const database = useDatabases();
const app = (...migrations) => ({ source: "app", migrations });
const table = (name) => ({ name, up: `create table ${name} (id int);\n`, down: `drop table ${name};` });
const tables = async (sql) =>
  (await sql`select tablename from pg_tables where schemaname = 'public' order by 1`.values()).flat();
const states = async (sql, set) =>
  (await migrationStatus(sql, [set])).map(({ name, state }) => `${name} ${state}`);

function connect(url, options) {
  const sql = postgres(url, { max: 1, ...options });
  onTestFinished(() => sql.end());
  return sql;
}

describe("migrate", () => {
  test("applies sets in the order given, once", async () => {
    const { sql } = await database();
    const sets = [
      { source: "plugin:z", migrations: [table("z")] },
      app({ name: "z", up: "insert into z values (1)" }),
    ];
    expect(await migrate(sql, sets)).toEqual([
      { source: "plugin:z", name: "z" },
      { source: "app", name: "z" },
    ]);
    expect(await migrate(sql, sets)).toEqual([]);
    expect(await sql`select from z`).toHaveLength(1);
  });

  test("with nothing pending, sends one query and writes nothing", async () => {
    const { sql, url } = await database();
    await migrate(sql, [app(table("a"))]);
    const sent = [];
    const reader = connect(url, {
      fetch_types: false,
      connection: { default_transaction_read_only: true },
      debug: (_, query) => sent.push(query),
    });
    expect(await migrate(reader, [app(table("a"))])).toEqual([]);
    expect(sent).toEqual([expect.stringContaining("from nuncio.ledger")]);
  });

  test("five processes on an empty database apply each once, a concurrent index too", async () => {
    const { sql, url } = await database();
    // The first migration holds the lock until all five are there to want it.
    const meet = `do $$ begin
      while (select count(*) from pg_stat_activity where datname = current_database() and application_name = 'racer') < 5
      loop perform pg_sleep(0.02), pg_stat_clear_snapshot(); end loop; end $$`;
    const set = app(
      { name: "1", up: `${meet}; create table a (id int)` },
      {
        name: "2",
        up: "-- nuncio:no-transaction\nselect pg_sleep(0.2); create index concurrently on a (id);",
      },
      { name: "3", up: "insert into a values (1)" },
    );
    const code = `
      import postgres from "postgres";
      import { migrate } from "./migrate.ts";
      const sql = postgres(process.env.URL, { max: 1, connection: { application_name: "racer" } });
      console.log(JSON.stringify(await migrate(sql, [${JSON.stringify(set)}])));
      await sql.end();`;
    const options = { cwd: import.meta.dirname, env: { URL: url }, timeout: 50_000 };
    const racers = Array.from({ length: 5 }, () => Bun.spawn([process.execPath, "-e", code], options));
    expect(await Promise.all(racers.map((racer) => racer.exited))).toEqual([0, 0, 0, 0, 0]);
    const applied = await Promise.all(racers.map((racer) => new Response(racer.stdout).json()));
    expect(applied.flatMap((list) => list.map(({ name }) => name)).sort()).toEqual(["1", "2", "3"]);
    expect(await sql`select from a`).toHaveLength(1);
    expect(await sql`select indisvalid from pg_index where indrelid = 'a'::regclass`.values()).toEqual([
      [true],
    ]);
  });

  test("applies one stamped earlier than the last applied, and rolls it back first", async () => {
    const { sql } = await database();
    await migrate(sql, [app(table("b"))]);
    const merged = app(table("a"), table("b"));
    expect(await migrate(sql, [merged])).toEqual([{ source: "app", name: "a" }]);
    expect(await rollback(sql, merged, 5)).toEqual(["a", "b"]);
    expect(await tables(sql)).toEqual([]);
    expect(await rollback(sql, merged, 1)).toEqual([]);
  });

  test("refuses an edited one by name, but not for its line endings", async () => {
    const { sql } = await database();
    await migrate(sql, [app(table("a"))]);
    expect(await migrate(sql, [app({ name: "a", up: "\uFEFFcreate table a (id int);\r\n" })])).toEqual([]);
    const edited = app({ name: "a", up: "create table a (id bigint);" }, table("b"));
    await expect(migrate(sql, [edited])).rejects.toThrow("migrations/a.sql was edited");
    expect(await states(sql, edited)).toEqual(["a edited", "b pending"]);
  });

  test("tolerates applied ones that this code does not have", async () => {
    const { sql } = await database();
    await migrate(sql, [app(table("a"), table("b"))]);
    expect(await migrate(sql, [app(table("a"))])).toEqual([]);
    const appliedAt = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/);
    expect(await migrationStatus(sql, [app(table("a"))])).toEqual([
      { source: "app", name: "a", state: "applied", appliedAt },
      { source: "app", name: "b", state: "missing", appliedAt },
    ]);
  });

  test("a blank one that was applied runs once it is filled in", async () => {
    const { sql } = await database();
    await migrate(sql, [app({ name: "a", up: "-- to do\n" })]);
    expect(await migrate(sql, [app(table("a"))])).toHaveLength(1);
    expect(await states(sql, app(table("a")))).toEqual(["a applied"]);
  });

  test.each([
    ["create table b ();\nselect '😀😀😀😀',\nx;", /b\.sql failed at line 3: column "x" does not exist/],
    ["create table b ();\n\n-- why\nselect 1 / 0;", /b\.sql failed at line 4: division by zero/],
    ["create index concurrently on a (id)", /make "-- nuncio:no-transaction" its first line/],
    ["create table b ();\nselect pg_terminate_backend(pg_backend_pid())", /b\.sql failed at line 2/],
    [
      "create table b (id int unique deferrable initially deferred); insert into b values (1), (1)",
      /b\.sql failed: duplicate/,
    ],
    ["create table b ();\nCOMMIT;", /b\.sql begins or ends a transaction at line 2/],
    ["create table b ();\n\\connect other\n", /b\.sql has \\connect at line 2.*psql's own commands/],
    ["copy a (id) from stdin;\n1\n\\.", /b\.sql has a COPY at line 1/],
  ])("a failure says where and why, and keeps nothing: %j", async (up, message) => {
    const { sql } = await database();
    await migrate(sql, [app(table("a"))]);
    await expect(migrate(sql, [app(table("a"), { name: "b", up })])).rejects.toThrow(message);
    expect(await tables(sql)).toEqual(["a"]);
    expect(await migrate(sql, [app(table("a"), table("b"))])).toHaveLength(1);
  });

  test("a failure outside a transaction says what remains, and frees the lock", async () => {
    const { sql, url } = await database();
    const up = "-- nuncio:no-transaction\ncreate table a ();\nnonsense";
    await expect(migrate(sql, [app({ name: "a", up })])).rejects.toThrow(
      /line 3.*earlier statements took effect/s,
    );
    await migrate(connect(url), [app(table("b"))]);
    expect(await tables(sql)).toEqual(["a", "b"]);
  });

  test("runs a file in the form that pg_dump writes", async () => {
    const { sql } = await database();
    const up = `\\restrict k3y\n\nSET lock_timeout = 0;\nSELECT pg_catalog.set_config('search_path', '', false);
      CREATE TABLE public.a (t text DEFAULT '\n\\connect');\n\n\\unrestrict k3y\n`;
    await migrate(sql, [app({ name: "a", up }, table("b"))]);
    expect(await tables(sql)).toEqual(["a", "b"]);
  });

  test("lets queries pass while it waits for a table, and then applies", async () => {
    const { sql, url } = await database();
    await migrate(sql, [app(table("a"))]);
    const slow = connect(url);
    await slow.unsafe("begin; select from a");
    const migrating = migrate(sql, [
      app(table("a"), { name: "b", up: "create table b (); alter table a add n int" }),
    ]);
    await expect
      .poll(() => sql`select from pg_locks where not granted and relation = 'a'::regclass`)
      .toHaveLength(1);
    // This one queues behind the migration, and would stay there for as long as the slow one lasts.
    expect(await connect(url)`select from a`).toHaveLength(0);
    await slow.unsafe("commit");
    expect(await migrating).toHaveLength(1);
    expect(await sql`select n from a`).toHaveLength(0);
  });

  test("runs one that expects a table of another tool's", async () => {
    const { sql } = await database();
    await sql`create table a (id int)`;
    await expect(migrate(sql, [app(table("a"))])).rejects.toThrow("nuncio db adopt");
    expect(
      await migrate(sql, [app({ name: "a", up: "create table if not exists a (id int)" })]),
    ).toHaveLength(1);
  });

  test("runs function bodies and savepoints whole", async () => {
    const { sql } = await database();
    const up = `create function f() returns text begin atomic select case when true then 'a;b' end; end;
      savepoint s; drop function f; rollback to savepoint s;`;
    await migrate(sql, [app({ name: "f", up })]);
    expect(await sql`select f()`.values()).toEqual([["a;b"]]);
  });

  test("is free of the pool's statement time-out, and leaves the pool its settings", async () => {
    const sql = connect((await database()).url, { connection: { statement_timeout: 9000 } });
    const up = "create table a as select current_setting('statement_timeout') t; set search_path = ''";
    await migrate(sql, [app({ name: "a", up })]);
    expect(await sql`select t, current_setting('statement_timeout') from a`.values()).toEqual([["0", "9s"]]);
  });

  test("a role named nuncio needs no right to the database, and its tables go to public", async () => {
    const { sql, url } = await database();
    await sql`do $$ begin create role nuncio; exception when duplicate_object then null; end $$`;
    await sql.unsafe("create schema authorization nuncio; grant create on schema public to nuncio");
    await migrate(connect(url, { connection: { role: "nuncio" } }), [app(table("a"))]);
    expect(await sql`select schemaname, tableowner from pg_tables where tablename = 'a'`.values()).toEqual([
      ["public", "nuncio"],
    ]);
  });

  test("outlasts one connection that is slow to open, and names the address after a second", async () => {
    const { sql, url } = await database();
    using silent = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
    const slow = openPool(`postgres://127.0.0.1:${silent.port}`, { connect_timeout: 0.05 });
    const through = (...pools) => new Migrator(url, { borrow: (work) => work(pools.shift()) }).migrate([]);
    await expect(through(slow, slow)).rejects.toThrow(/Cannot use the database at .*CONNECT_TIMEOUT/);
    expect(await through(slow, sql)).toContainEqual({ source: "nuncio", name: "0001_state" });
    await slow.end({ timeout: 0 });
  });

  test("refuses two migrations of one name", async () => {
    const { sql } = await database();
    await expect(migrate(sql, [app(table("a"), table("a"))])).rejects.toThrow('named "a"');
  });

  test("refuses a server that reports a version before 15", async () => {
    const { sql, url } = await database();
    await sql`create function public.current_setting(text) returns text return '14.9'`;
    const old = connect(url, { connection: { search_path: "public, pg_catalog" } });
    await expect(migrate(old, [app(table("a"))])).rejects.toThrow("Postgres 14.9, and Nuncio needs 15");
  });
});

test("status changes nothing on an empty database", async () => {
  const { sql } = await database();
  expect(await states(sql, app(table("a")))).toEqual(["a pending"]);
  expect(await sql`select from pg_namespace where nspname = 'nuncio'`).toHaveLength(0);
});

describe("rollback", () => {
  test.each([
    [[{ ...table("a"), down: undefined }], "migrations/a.down.sql is missing"],
    [[{ ...table("a"), down: "-- later\n" }], "migrations/a.down.sql has no statement"],
    [
      [{ ...table("a"), down: `${IRREVERSIBLE} it drops data.\n-- more` }],
      "cannot be reversed: it drops data.",
    ],
    [[], "this code does not have it"],
  ])("checks every step before it runs one: %#", async (first, message) => {
    const { sql } = await database();
    await migrate(sql, [app(table("a"), table("b"))]);
    await expect(rollback(sql, app(...first, table("b")), 2)).rejects.toThrow(message);
    expect(await tables(sql)).toEqual(["a", "b"]);
  });

  test("leaves other sets alone, and says how far it came", async () => {
    const { sql } = await database();
    const set = app({ ...table("a"), down: "drop table a; nonsense" }, table("b"));
    await migrate(sql, [set, { source: "nuncio", migrations: [table("c")] }]);
    await expect(rollback(sql, set, 2)).rejects.toThrow(/a\.down\.sql failed.*Rolled back before that: b/s);
    expect(await tables(sql)).toEqual(["a", "c"]);
  });

  test("refuses steps that are no count", async () => {
    const { sql } = await database();
    for (const steps of [0, -1, 1.5, Number.NaN]) {
      await expect(rollback(sql, app(), steps)).rejects.toThrow("whole number");
    }
  });
});
