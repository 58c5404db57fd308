import { Database } from "bun:sqlite";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { describe, expect, test } from "vitest";
import { upTo, useImports } from "./import.fixture.ts";

const { folder, rows, run, sqlite, tables } = useImports();
const places = ({ misfits }) => misfits.map(({ key, column }) => `${Object.values(key)} ${column}`).sort();

describe("values", () => {
  test("arrive exactly, under names in another style", async () => {
    await tables(`create table user_posts (id int8 primary key, is_live bool, made_at timestamptz, seen_at timestamp,
      day date, meta jsonb, price numeric(6, 2), ratio real, data bytea, tags text[], ref uuid, body text, ip inet)`);
    const source = sqlite(`
      create table UserPosts (ID integer primary key, isLive, madeAt, seenAt, day, meta, price, ratio, data, tags, ref, body, ip);
      insert into UserPosts values
        (9223372036854775807, 1, 1700000000, 1700000000123, '2024-02-29', '{"n":12345678901234567890}', 19.9, 0.1,
          x'00ff', '["a\\"b",null,"NULL"]', x'000102030405060708090a0b0c0d0e0f', char(65279) || 'é😀''; --', '::1'),
        (1, 0, '2024-01-01T02:00:00.5+02:00', 0, null, '"123"', 3, 16777216, '', '[]', null, '', null)`);
    expect(await run(source)).toMatchObject({
      verified: true,
      notes: [
        "UserPosts.madeAt: numbers are read as seconds since 1970.",
        "UserPosts.seenAt: numbers are read as milliseconds since 1970.",
      ],
    });
    expect(
      await rows(
        "select concat_ws('|', id, is_live, made_at, seen_at, day, meta, price, ratio, data, tags, ref, body, ip) from user_posts order by id",
      ),
    ).toEqual([
      ['1|f|2024-01-01 00:00:00.5+00|1970-01-01 00:00:00|"123"|3.00|1.6777216e+07|\\x|{}|'],
      [
        '9223372036854775807|t|2023-11-14 22:13:20+00|2023-11-14 22:13:20.123|2024-02-29|{"n": 12345678901234567890}|19.90|0.1|' +
          `\\x00ff|{"a\\"b",NULL,"NULL"}|00010203-0405-0607-0809-0a0b0c0d0e0f|\ufeffé😀'; --|::1`,
      ],
    ]);
  });

  test("that Postgres would refuse or bend are each reported, by a dry run too, and not quoted", async () => {
    const cases = [
      ["int2", "32768"],
      ["int4", "1.5"],
      ["int4", "'007'"],
      ["numeric(5, 2)", "1.005"],
      ["numeric(5, 2)", "1000"],
      ["real", "16777217"],
      ["float8", "9007199254740993"],
      ["bool", "2"],
      ["varchar(3)", "'abc '"],
      ["text", "'a' || char(0)"],
      ["text", "cast(x'e9' as text)"],
      ["timestamp(0)", "'2024-01-01 00:00:00.5'"],
      ["timestamptz", "'2023-02-29'"],
      ["timestamptz", "'now'"],
      ["date", "'2024-01-01 12:00'"],
      ["time", "'25:00:00'"],
      ["jsonb", `'{"a":1,"a":2}'`],
      ["jsonb", `'"\\u0000"'`],
      ["json", "'{hunter2'"],
      ["inet", "'hunter2'"],
      ["int4[]", "'[1.5]'"],
      ["bit(2)", "4"],
      ["int4 unique", "0"],
      ["int4 references t", "99"],
      ["int4 check (c24 < 9)", "9"],
      ["int4 references parent", "9"],
    ];
    await tables(`create table parent (id int primary key);
      create table t (id int primary key, ${cases.map(([type], n) => `c${n} ${type}`)})`);
    const source = sqlite(`create table t (id integer primary key, ${cases.map((_, n) => `c${n}`)});
      insert into t (id, c22) values (-1, 0);
      ${cases.map(([, value], n) => `insert into t (id, c${n}) values (${n}, ${value})`).join(";")}`);
    for (const dryRun of [true, false]) {
      const result = await run(source, { dryRun });
      expect(places(result)).toEqual(cases.map((_, n) => `${n} c${n}`).sort());
      expect(result.verified).toBe(false);
      expect(JSON.stringify(result)).not.toContain("hunter2");
      expect(await rows("select * from t")).toEqual([]);
    }
  });

  test("of time need a unit when the column does not show one, and take a zone", async () => {
    await tables("create table t (at timestamptz)");
    const source = sqlite(
      "create table t (at); insert into t values (-1500), (1700000000000), ('2024-07-01 12:00')",
    );
    await expect(run(source)).rejects.toThrow("--epoch t.at=milliseconds");
    const flags = { epoch: ["t.at=milliseconds"], timezone: "Europe/Paris" };
    await run(source, flags);
    expect((await rows("select at::text from t order by 1")).flat()).toEqual([
      "1969-12-31 23:59:58.5+00",
      "2023-11-14 22:13:20+00",
      "2024-07-01 10:00:00+00",
    ]);
    sqlite("insert into t values ('2024-10-27 02:30')", source);
    expect((await run(source, flags)).misfits).toMatchObject([
      { key: { "#": "4" }, reason: expect.stringContaining("showed twice") },
    ]);
  });
});

describe("tables", () => {
  test("and columns with no home are reported, and can be mapped or skipped", async () => {
    await tables(
      "create table people (name text not null, token text not null, size int generated always as (length(name)) stored)",
    );
    const schema = { people: pgTable("people", { token: text().$defaultFn(() => "made"), size: integer() }) };
    const source = sqlite(`create table users (login, fax, size); insert into users values ('ada', 1, 3);
      create table logs (line)`);
    await expect(run(source)).rejects.toThrow("No table of the source (logs, users)");
    await expect(run(source, { map: ["users=people"] })).rejects.toThrow(
      /--skip users.fax.*people.name needs a value/s,
    );
    const flags = { map: ["users=people", "users.login=name"], skip: ["users.fax"] };
    await expect(run(source, { ...flags, skip: ["users.fax", "log"] }, { schema })).rejects.toThrow(
      "--skip log:",
    );
    expect(await run(source, flags, { schema })).toMatchObject({
      verified: true,
      leftOut: ["logs", "users.fax", "users.size"],
    });
    expect(await rows("select * from people")).toEqual([["ada", "made", 3]]);
  });

  test("go in whatever refers to what, and end with their keys and sequences sound", async () => {
    await tables(`create table teams (id int generated always as identity primary key, owner int not null);
      create table users (id serial primary key, team int not null references teams, boss int references users);
      alter table teams add foreign key (owner) references users;
      create table a_seats (team int references teams, who int references users, primary key (team, who))`);
    const source = sqlite(`create table a_seats (team, who, primary key (team, who)) without rowid;
      create table teams (id integer primary key autoincrement, owner);
      create table users (id integer primary key, team, boss);
      insert into teams values (1, 2500), (7, 1); delete from teams where id = 7;
      insert into a_seats values (1, 1), (1, 2); ${upTo(2500)} insert into users select i, 1, 2500 from n`);
    const keys =
      "select conname, convalidated, pg_get_constraintdef(oid) from pg_constraint where contype = 'f' order by 1";
    const before = await rows(keys);
    expect((await run(source)).verified).toBe(true);
    expect(await rows(keys)).toEqual(before);
    expect(await rows("select nextval('teams_id_seq')::int, nextval('users_id_seq')::int")).toEqual([
      [8, 2501],
    ]);
    await run(source);
    expect(await rows("select nextval('users_id_seq')::int")).toEqual([[2502]]);
  });

  test("report a row whose parent in the same table never comes", async () => {
    await tables("create table t (id int primary key, parent int references t)");
    const source = sqlite(
      "create table t (id integer primary key, parent); insert into t values (1, 2), (2, 9)",
    );
    expect(places(await run(source))).toEqual(["2 parent"]);
    await expect(rows("insert into t values (3, 9)")).rejects.toThrow("foreign key");
    await rows("truncate t");
    expect((await run(sqlite("update t set parent = null where id = 2", source))).verified).toBe(true);
    expect(await rows("select convalidated from pg_constraint where conname = 't_parent_fkey'")).toEqual([
      [true],
    ]);
  });

  test("that have rows of their own are left alone", async () => {
    await tables("create table t (n int); insert into t values (1)");
    await expect(run(sqlite("create table t (n); insert into t values (2)"))).rejects.toThrow("--skip t");
    expect(await rows("select n from t")).toEqual([[1]]);
  });

  test("keep no trace of a dry run", async () => {
    await tables("create table t (id serial, n int)");
    const result = await run(sqlite("create table t (n); insert into t values (5)"), { dryRun: true });
    expect(result).toMatchObject({ verified: true, tables: [{ target: { rows: 1 } }] });
    expect(await rows("select * from t union all select 0, 0 from nuncio.imports")).toEqual([]);
    expect(await rows("insert into t default values returning id")).toEqual([[1]]);
  });
});

describe("running again", () => {
  const many = () => sqlite(`create table t (n); ${upTo(4500)} insert into t select i / 2 from n`);
  const interrupted = (source) =>
    expect(run(source, {}, { onLine: (_, interrupt) => interrupt() })).rejects.toThrow("Run it again");

  test("goes on where it stopped, even with no key and equal rows, and then changes nothing", async () => {
    await tables("create table t (n int)");
    const source = many();
    await interrupted(source);
    expect(await rows("select count(*)::int from t")).toEqual([[2000]]);
    const result = await run(source);
    expect(result).toMatchObject({ verified: true, tables: [{ target: { rows: 4500 } }] });
    expect(await run(source)).toEqual(result);
  });

  test("refuses a source whose imported part has changed, until the table is emptied", async () => {
    await tables("create table t (n int)");
    const source = many();
    await interrupted(source);
    sqlite("update t set n = -1 where rowid = 5", source);
    await expect(run(source)).rejects.toThrow("Cannot resume");
    await rows("truncate t");
    expect((await run(source)).verified).toBe(true);
  });

  test("finishes once a misfit is fixed", async () => {
    await tables("create table t (n int)");
    const source = sqlite("update t set n = 'x' where rowid = 2001", many());
    expect(places(await run(source))).toEqual(["2001 n"]);
    expect(await rows("select count(*)::int from t")).toEqual([[2000]]);
    expect((await run(sqlite("update t set n = 0 where n = 'x'", source))).verified).toBe(true);
  });

  test("finds values that were swapped between rows, and a row that is gone", async () => {
    await tables("create table t (id int, n int)");
    const source = sqlite("create table t (id, n); insert into t values (1, 1), (2, 2)");
    await run(source);
    await rows("update t set n = 3 - n");
    expect(await run(source)).toMatchObject({
      verified: false,
      notes: [expect.stringContaining("checksums differ")],
    });
    await rows("delete from t where id = 1");
    expect(await run(source)).toMatchObject({ verified: false, tables: [{ target: { rows: 1 } }] });
  });
});

test("the checksum finds what a trigger bent", async () => {
  await tables(`create table t (id int, name text);
    create function shout() returns trigger language plpgsql as 'begin new.name := upper(new.name); return new; end';
    create trigger shout before insert on t for each row execute function shout()`);
  expect(await run(sqlite("create table t (id, name); insert into t values (1, 'a')"))).toMatchObject({
    verified: false,
    notes: ["t is not the same as its source: the checksums differ, in name."],
  });
});

describe("the source", () => {
  test("may be in UTF-16, and have rows that are only in its write-ahead log", async () => {
    await tables("create table t (name text)");
    const path = join(folder, "live.db");
    using live = new Database(path);
    live.run(
      "pragma encoding = 'UTF-16be'; pragma journal_mode = wal; create table t (name); insert into t values ('é😀')",
    );
    const before = readFileSync(path);
    await run(path);
    expect(await rows("select name from t")).toEqual([["é😀"]]);
    expect(readFileSync(path)).toEqual(before);
  });

  test("is refused with the cause when it is missing, not SQLite or cut short", async () => {
    const path = join(folder, "bad.db");
    await expect(run(path)).rejects.toThrow("no such file");
    await expect(run(folder)).rejects.toThrow("not a file");
    const whole = readFileSync(sqlite(`create table t (n); ${upTo(2000)} insert into t select i from n`));
    for (const [content, cause] of [
      ["", "it is empty"],
      ["CREATE TABLE t (n);", "not an SQLite database"],
      [whole.subarray(0, 50), "cut short"],
      [whole.subarray(0, -1), "cut short"],
      [whole.subarray(0, -4096), "cut short"],
    ]) {
      writeFileSync(path, content);
      await expect(run(path)).rejects.toThrow(cause);
    }
  });

  test.each([
    "postgres://me:s3cr3t@127.0.0.1/db",
    "mysql:/me:s3cr3t@127.0.0.1/db",
    "me:s3cr3t@127.0.0.1/db",
    "mysql://me:s3cr3t#@127.0.0.1/db",
    "mysql://me:s3cr3t@127.0.0.1",
  ])("%s is refused without its password", async (url) => {
    const { message } = await run(url).catch((error) => error);
    expect(message).toContain("such as mysql://");
    expect(message).not.toContain("s3cr3t");
  });
});
