import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { and, eq, gte, inArray, ne, sql as raw } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/postgres-js";
import { describe, expect, test } from "vitest";
import { freePort } from "../../../../tests/redis-server.fixture.ts";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { applyCasing } from "../drizzle/casing.ts";
import { useDatabases } from "./databases.fixture.ts";
import { catalog, generate, migrateTo, setIn } from "./generate.fixture.ts";
import { migrate } from "./migrate.ts";
import { rollback } from "./rollback.ts";

const {
  bigint,
  boolean,
  check,
  index,
  integer,
  pgEnum,
  pgPolicy,
  pgTable,
  pgView,
  serial,
  text,
  uniqueIndex,
  uuid,
  varchar,
} = pg;
const database = useDatabases();
const t = (columns, extra) => ({ t: pgTable("t", columns, extra) });
const UUID = "5f0c7e0a-8a3b-4c0e-9d52-0a1b2c3d4e5f";

const withEnum = (values, byDefault, wrap = (column) => column) => {
  const state = pgEnum("state", values);
  const table = pgTable("t", { a: wrap(state()).default(byDefault) }, (c) => [index().on(c.a)]);
  return { table, view: pgView("v").as((qb) => qb.select().from(table)) };
};
const withParent = (type, key = (column) => column.primaryKey()) => {
  const parent = pgTable("parent", { id: key(type()) });
  return { parent, ...t({ a: type().references(() => parent.id) }) };
};
const withViews = (type) => {
  const table = pgTable("t", { a: type(), b: integer().generatedAlwaysAs(raw`length(a::text)`) }, (c) => [
    index().on(c.b),
    pgPolicy("some", { using: raw`${c.a} is not null` }),
  ]);
  const paid = pgView("paid").as((qb) => qb.select().from(table));
  const stored = pg.pgMaterializedView("all").as((qb) => qb.select().from(paid));
  return { big: pgView("big").as((qb) => qb.select().from(paid)), stored, paid, table };
};
const generated = (expression) =>
  t({ a: text(), b: text().generatedAlwaysAs(expression) }, (c) => [uniqueIndex().on(c.b)]);
const keyed = (...names) =>
  t({ a: integer().notNull(), b: integer().notNull() }, (c) => [
    pg.primaryKey({ columns: names.map((name) => c[name]) }),
  ]);

// Each is: before, its rows, after, a query, and what that returns.
const changes = {
  "a generated column's expression, under a unique index": [
    generated(raw`lower(a)`),
    "t values ('Ab')",
    generated(raw`upper(a)`),
    "b from t",
    "AB",
  ],
  "a generated column that becomes a plain one": [
    generated(raw`lower(a)`),
    "t values ('Ab')",
    t({ a: text(), b: text() }),
    "b from t",
    "ab",
  ],
  "values in an index's condition and in checks": [
    t({ a: integer(), main: boolean(), c: text() }),
    "t values (1, true, 'x')",
    t({ a: integer(), main: boolean(), c: text() }, (c) => [
      uniqueIndex().on(c.a).where(eq(c.main, true)),
      check("cents", and(gte(c.a, -1), ne(c.c, "it's $1; --"), inArray(c.c, ["x", "\\"]))),
    ]),
    "a from t",
    1,
  ],
  "an enum's new value, as a default": [
    withEnum(["live"], "live"),
    "t values ('live')",
    withEnum(["draft", "live"], "draft"),
    "a from v",
    "live",
  ],
  "an enum's lost value, which was the default": [
    withEnum(["a", "b"], "a"),
    "t values ('b')",
    withEnum(["b"], "b"),
    "a from v",
    "b",
  ],
  "the order of an enum, in an array": [
    withEnum(["a", "b"], ["a"], (column) => column.array()),
    "t values ('{b,a}')",
    withEnum(["b", "a"], ["a"], (column) => column.array()),
    "a::text from v",
    "{b,a}",
  ],
  "text to an enum": [
    t({ a: text().default("a") }),
    "t values ('b')",
    withEnum(["a", "b"], "a"),
    "a from v",
    "b",
  ],
  "an enum to text": [
    withEnum(["a", "b"], "a"),
    "t values ('b')",
    t({ a: text().default("a") }),
    "a from t",
    "b",
  ],
  "text to integer, with defaults": [
    t({ a: text().default("x") }),
    "t values ('12')",
    t({ a: integer().default(0) }),
    "a from t",
    12,
  ],
  "integer to boolean": [
    t({ a: integer().default(1) }),
    "t values (0)",
    t({ a: boolean().default(true) }),
    "a from t",
    false,
  ],
  "text to jsonb": [t({ a: text() }), `t values ('{"n": 1}')`, t({ a: pg.jsonb() }), "a from t", { n: 1 }],
  "text to an array": [t({ a: text() }), "t values ('a,b')", t({ a: text().array() }), "a from t", ["a,b"]],
  "a timestamp that gains a time zone": [
    t({ a: pg.timestamp().defaultNow() }),
    "t values ('2020-01-01 10:00')",
    t({ a: pg.timestamp({ withTimezone: true }).defaultNow() }),
    "a from t",
    new Date("2020-01-01T10:00Z"),
  ],
  "a type under views, a policy and a generated column": [
    withViews(integer),
    "t values (123)",
    withViews(text),
    "b from big",
    3,
  ],
  "both ends of a foreign key, from text to uuid": [
    withParent(text),
    `parent values ('${UUID}'); insert into t table parent`,
    withParent(uuid),
    "a from t",
    UUID,
  ],
  "a primary key that becomes unique, under a foreign key": [
    withParent(integer),
    "parent values (1); insert into t table parent",
    withParent(integer, (column) => column.unique()),
    "a from t",
    1,
  ],
  "a composite key's columns": [keyed("a"), "t values (1, 2)", keyed("b", "a"), "b from t", 2],
  "integer to serial": [
    t({ a: integer().notNull() }),
    "t values (7)",
    t({ a: serial() }),
    "nextval(pg_get_serial_sequence('t', 'a'))::int",
    8,
  ],
  "serial to bigserial": [
    t({ a: serial() }),
    "t values (default)",
    t({ a: pg.bigserial({ mode: "number" }) }),
    "setval('t_a_seq', 3000000000)",
    "3000000000",
  ],
  "serial to identity, after the last rows were deleted": [
    t({ a: serial() }),
    "t select from generate_series(1, 5); delete from t where a > 2",
    t({ a: integer().generatedAlwaysAsIdentity() }),
    "nextval(pg_get_serial_sequence('t', 'a'))::int",
    6,
  ],
  "serial to identity": [
    t({ a: serial().primaryKey() }),
    "t values (7)",
    t({ a: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity() }),
    "nextval(pg_get_serial_sequence('t', 'a'))::int",
    8,
  ],
  "an index that is built concurrently, on a new column": [
    t({ a: text() }),
    "t values ('x')",
    t({ a: text(), b: text() }, (c) => [index().on(c.b).concurrently()]),
    "a from t",
    "x",
  ],
  "a check and an index that keep their names": [
    t({ a: integer() }, (c) => [check("c", raw`a > 0`), index("i").on(c.a)]),
    "t values (5)",
    t({ a: integer() }, (c) => [check("c", raw`a > 1`), index("i").on(c.a.desc(), raw`a + 1`)]),
    "a from t",
    5,
  ],
};

test.each(Object.keys(changes))("%s", async (name) => {
  const [before, rows, after, query, expected] = changes[name];
  const [{ sql }, fresh] = [await database(), await database()];
  const dir = await migrateTo(sql, before);
  await sql.unsafe(`insert into ${rows}`);
  await migrateTo(sql, after, dir);
  expect(await sql.unsafe(`select ${query}`).values()).toEqual([[expected]]);
  await migrateTo(fresh.sql, after);
  expect(await catalog(sql)).toEqual(await catalog(fresh.sql));
  expect(await generate(dir, after)).toBeUndefined();
});

test("a default of any type, with any text in it, is what a row gets", async () => {
  const odd = `it's "a" \\ $1 $$ ; -- /* {x, y} \r\n é 😀 "$tenant".`;
  const date = new Date("2020-02-03T04:05:06.789Z");
  const cases = [
    ...[odd, "", "NULL", "now()"].flatMap((value) => [
      [text(), value],
      [varchar({ length: 99 }), value],
      [text().array(), [value, "b"]],
      [pg.jsonb(), { [value]: [value] }],
      [pg.json().array(), [{ value }]],
    ]),
    [pgEnum("odd", ["a'b\\"])(), "a'b\\"],
    [text().array(), []],
    [integer().array().array(), [[1], [-2]]],
    [integer(), -1],
    [bigint({ mode: "bigint" }), 9007199254740993n],
    [bigint({ mode: "bigint" }).array(), [9007199254740993n]],
    [pg.numeric(), "1.10"],
    [pg.doublePrecision(), 1e-7],
    [pg.doublePrecision(), Number.POSITIVE_INFINITY],
    [boolean().array(), [true, false]],
    [pg.timestamp(), date],
    [pg.timestamp({ withTimezone: true }).array(), [date]],
    [pg.date(), "2020-02-03"],
    [pg.interval(), "1 day"],
    [pg.point(), [1, 2]],
    [pg.point({ mode: "xy" }), { x: 1, y: 2 }],
    [uuid(), UUID],
  ];
  const byName = (pick) => Object.fromEntries(cases.map((each, at) => [`c${at}`, pick(each)]));
  const schema = t(byName(([column, value]) => column.default(value)));
  const { sql } = await database();
  const dir = await migrateTo(sql, schema);
  expect(await drizzle(sql).insert(schema.t).values({}).returning()).toEqual([byName(([, value]) => value)]);
  expect(await generate(dir, schema)).toBeUndefined();
});

test("an enum that is used and not exported is created, and exporting it changes nothing", async () => {
  const size = pgEnum("size", ["s"]);
  const { sql } = await database();
  const dir = await migrateTo(sql, t({ a: size() }));
  expect(await catalog(sql)).toContain("sizes");
  expect(await generate(dir, { size, ...t({ a: size() }) })).toBeUndefined();
});

describe("what a hand-written migration has made", () => {
  async function withHandWritten(script) {
    const { sql } = await database();
    const dir = await migrateTo(sql, t({ a: integer(), b: text() }));
    writeFileSync((await generate(dir, {}, { empty: true })).up, script);
    return { sql, dir };
  }

  test("is kept through a change to its column", async () => {
    const { sql, dir } = await withHandWritten(`
      create view mine as select a from t; create index of_mine on t (a) include (b);
      create function same() returns trigger language plpgsql as $$ begin return new; end $$;
      create trigger on_a before update of a on t for each row execute function same();`);
    await migrateTo(sql, t({ a: text(), b: text() }), dir);
    expect((await catalog(sql)).join()).toMatch(/INDEX of_mine.*TRIGGER on_a.*mine a text/s);
  });

  test("keeps its settings, and so does what is made again", async () => {
    const { sql, dir } = await withHandWritten(`
      alter table t enable row level security, alter b type text collate "C", alter a set not null, add c int default 7;
      create view mine as select a from t; grant select on mine to public; comment on view mine is 'it''s';
      create rule quiet as on delete to mine do instead nothing;
      create function same() returns trigger language plpgsql as $$ begin return new; end $$;
      create trigger on_a before update of a on t for each row execute function same(); alter table t disable trigger on_a;`);
    const settings = () =>
      sql`
      select relrowsecurity, obj_description('mine'::regclass), has_table_privilege('public', 'mine', 'select'),
        array(select tgenabled::text from pg_trigger), array(select rulename::text from pg_rules where tablename = 'mine'),
        array(select concat(collation_name, is_nullable, column_default) from information_schema.columns where table_name = 't' order by column_name)
      from pg_class where relname = 't'`.values();
    await migrateTo(sql, t({ a: bigint({ mode: "number" }), b: varchar({ length: 50 }), c: integer() }), dir);
    expect(await settings()).toEqual([[true, "it's", true, ["D"], ["quiet"], ["NO", "CYES", "YES7"]]]);
  });

  test("keeps row-level security on for its policy", async () => {
    const { sql, dir } = await withHandWritten("create policy mine on t using (a = 1)");
    await migrateTo(
      sql,
      t({ a: integer(), b: text() }, () => [pgPolicy("other")]),
      dir,
    );
    await migrateTo(sql, t({ a: integer(), b: text() }), dir);
    expect(await catalog(sql)).toContain("t r t");
  });

  test("may be a partition that is also declared as a table", async () => {
    const { dir } = await withHandWritten(
      "create table ev (id int) partition by range (id); create table ev1 partition of ev default",
    );
    const { up } = await generate(dir, {
      ...t({ a: integer(), b: text() }),
      ev1: pgTable("ev1", { id: integer() }),
    });
    expect(readFileSync(up, "utf8")).not.toContain("TABLE");
  });

  test("is not made again", async () => {
    const { sql, dir } = await withHandWritten("alter table t alter a type date using date '2000-01-01' + a");
    await migrateTo(sql, t({ a: pg.date(), b: text() }), dir);
    expect(await catalog(sql)).toContain("t a date YES");
  });

  test("stops the drop of a column that it needs, by name", async () => {
    const { dir } = await withHandWritten("create view mine as select a from t");
    await expect(generate(dir, t({ b: text() }))).rejects.toThrow(/view mine.*Nothing was written/s);
  });
});

test.each([
  [
    "a column that gains encryption",
    t({ a: pg.customType({ dataType: () => "nuncio_encrypted" })() }),
    /column t\.a gains or loses encryption/,
  ],
  ["a type with no cast", t({ a: pg.date() }), /column t\.a changes from integer to date.*no cast/],
  [
    "a default that does not fit",
    t({ a: integer(), b: uuid().default("x") }),
    /column t\.b .*invalid input syntax for type uuid/,
  ],
  [
    "a check of no column",
    t({ a: integer() }, () => [check("c", raw`z > 0`)]),
    /constraint t\.c .*"z" does not exist/,
  ],
  [
    "a shared table that refers to a tenant's",
    (() => {
      const own = pg.pgSchema("$tenant").table("own", { id: integer().primaryKey() });
      return { own, ...t({ a: integer().references(() => own.id) }) };
    })(),
    /t\.t_a_own_id_fk.*tenant/s,
  ],
])("%s is named, and nothing is written", async (_, schema, message) => {
  const dir = temporaryFolder();
  await generate(dir, t({ a: integer() }));
  const files = readdirSync(dir, { recursive: true });
  await expect(generate(dir, schema)).rejects.toThrow(message);
  expect(readdirSync(dir, { recursive: true })).toEqual(files);
});

test.each([
  [
    "an index",
    t({ a: varchar({ length: 9 }) }, (c) => [index().on(c.a)]),
    [/locks t against writes.*concurrently\(\)/],
  ],
  ["a unique constraint", t({ a: varchar({ length: 9 }).unique() }), [/USING INDEX/]],
  ["a check", t({ a: varchar({ length: 9 }) }, () => [check("c", raw`a <> ''`)]), [/NOT VALID/]],
  ["NOT NULL", t({ a: varchar({ length: 9 }).notNull() }), [/every row is checked/]],
  [
    "a required column",
    t({ a: varchar({ length: 9 }), b: text().notNull() }),
    [/has no default.*still running/],
  ],
  [
    "a random default",
    t({ a: varchar({ length: 9 }), b: uuid().defaultRandom() }),
    [/rewrite t.*in batches/],
  ],
  ["a shorter varchar", t({ a: varchar({ length: 2 }) }), [/converts/, /rewrite t/]],
  ["a longer varchar", t({ a: varchar({ length: 99 }) }), []],
  ["a default of now()", t({ a: varchar({ length: 9 }), b: pg.timestamp().notNull().defaultNow() }), []],
  [
    "a new table's index",
    { ...t({ a: varchar({ length: 9 }) }), u: pgTable("u", { a: text() }, (c) => [index().on(c.a)]) },
    [],
  ],
])("the warnings for %s", async (_, schema, expected) => {
  const dir = temporaryFolder();
  await generate(dir, t({ a: varchar({ length: 9 }) }));
  expect((await generate(dir, schema)).warnings).toEqual(expected.map((each) => expect.stringMatching(each)));
});

test("a concurrent index gets a migration of its own, which rolls back", async () => {
  const [before, , after] = changes["an index that is built concurrently, on a new column"];
  const { sql } = await database();
  const dir = await migrateTo(sql, before);
  const original = await catalog(sql);
  const { indexes, warnings } = await generate(dir, after);
  expect(warnings).toEqual([]);
  expect(readFileSync(indexes.up, "utf8")).toMatch(/^-- nuncio:no-transaction\n.*CREATE INDEX CONCURRENTLY/s);
  await migrate(sql, [await setIn(dir)]);
  await rollback(sql, await setIn(dir), 2);
  expect(await catalog(sql)).toEqual(original);
});

test("a unique index stays until the one that replaces it has been built", async () => {
  const on = (name) => t({ a: integer(), b: integer() }, (c) => [uniqueIndex().on(c[name]).concurrently()]);
  const { sql } = await database();
  const dir = await migrateTo(sql, on("a"));
  await sql`insert into t values (1, 1), (2, 1)`;
  const original = await catalog(sql);
  expect((await generate(dir, on("b"))).warnings).toEqual([
    expect.stringContaining("not built concurrently"),
  ]);
  await expect(migrate(sql, [await setIn(dir)])).rejects.toThrow("could not create unique index");
  expect(await catalog(sql)).toEqual(original);
});

test("turning off row-level security is warned of", async () => {
  const dir = temporaryFolder();
  await generate(
    dir,
    t({ a: integer() }, () => [pgPolicy("some")]),
  );
  expect((await generate(dir, t({ a: integer() }))).warnings).toEqual([
    expect.stringContaining("sees every row"),
  ]);
});

test("a view from the query builder follows the casing", async () => {
  const table = pgTable("t", { userId: integer() });
  const view = pgView("v").as((qb) =>
    qb.select({ userId: table.userId, n: raw`'"userId"'::text`.as("theName") }).from(table),
  );
  const [{ sql }, dir, schema] = [
    await database(),
    temporaryFolder(),
    { exports: { table, view }, casing: "snake_case" },
  ];
  applyCasing(schema.exports, schema.casing);
  await generate(dir, {}, { schema });
  await migrate(sql, [await setIn(dir)]);
  await sql`insert into t values (1)`;
  expect(await drizzle(sql, { casing: "snake_case" }).select().from(view)).toEqual([
    { userId: 1, n: '"userId"' },
  ]);
});

test("a shared key that a tenant refers to can grow, and dropping its table warns of new tenants", async () => {
  const withKey = (type, refers = true) => {
    const plans = pgTable("plans", { id: type.primaryKey() });
    const plan = refers ? integer().references(() => plans.id) : integer();
    return { plans, own: pg.pgSchema("$tenant").table("own", { plan }) };
  };
  const dir = temporaryFolder();
  await generate(dir, withKey(serial()));
  expect((await generate(dir, withKey(pg.bigserial({ mode: "number" })))).tenant).toBeUndefined();
  const { own, plans } = withKey(pg.bigserial({ mode: "number" }), false);
  await generate(dir, { own, plans });
  expect((await generate(dir, { own })).warnings.at(-1)).toMatch(/no new tenant can be created.*plans/);
  expect(await generate(dir, { own })).toBeUndefined();
});

describe("the scratch database", () => {
  test("that cannot be had is named", async () => {
    const servers = { testUrl: `postgres://me:hidden@127.0.0.1:${freePort()}/x` };
    const error = await generate(temporaryFolder(), t({ a: text() }), { servers }).catch((thrown) => thrown);
    expect(error.message).toMatch(
      /^No scratch database can be had.*127\.0\.0\.1.*TEST_DATABASE_URL.*Nothing was written/s,
    );
    expect(error.message).not.toContain("hidden");
  });

  test("needs no server of the user's", async () => {
    expect((await generate(temporaryFolder(), t({ a: text() }), { servers: {} })).warnings).toEqual([]);
  });

  test("runs nothing that reaches the rest of its server, and leaves the database of its URL alone", async () => {
    const { sql, url } = await database();
    const dir = temporaryFolder();
    const name = new URL(url).pathname.slice(1);
    writeFileSync(
      join(dir, "1_settings.sql"),
      `alter database ${name} connection limit 77; create table mine ()`,
    );
    await generate(dir, t({ a: text() }), { servers: { testUrl: url } });
    expect(await sql`select datconnlimit from pg_database where datname = ${name}`.values()).toEqual([[-1]]);
    expect(await catalog(sql)).toEqual(["public"]);
  });
});
