import { count, eq, sql } from "drizzle-orm";
import { bigint, integer, jsonb, pgTable, serial, text, timestamp, uuid } from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { api, paginate, paginationInputs, transaction, zIdOrModel } from "nuncio";
import { testApp } from "nuncio/testing";
import postgres from "postgres";
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";

const items = pgTable("items", {
  id: serial().primaryKey(),
  name: text().notNull(),
  parentId: integer("parent_id"),
  size: integer(),
  extra: jsonb(),
  at: timestamp({ withTimezone: true }),
});
const byUuid = pgTable("by_uuid", { id: uuid().primaryKey() });
const byText = pgTable("by_text", { id: text().primaryKey() });
const byBigint = pgTable("by_bigint", { id: bigint({ mode: "bigint" }).primaryKey() });
const UUID = "0190f3a0-0000-7000-8000-000000000001";

const up = `
  create table items (id serial primary key, name text not null, parent_id int references items,
    size int constraint size_positive check (size > 0), extra jsonb, at timestamptz);
  create unique index on items (lower(name));
  create table by_uuid (id uuid primary key); insert into by_uuid values ('${UUID}');
  create table by_text (id text primary key); insert into by_text values ('007');
  create table by_bigint (id bigint primary key); insert into by_bigint values (9007199254740993);`;

const ran = [];
const queries = [];
const web = (route) => ({ route, method: "GET" });
const actions = [
  {
    name: "record",
    inputs: z.object({ label: z.string() }),
    run: async ({ label }) => ran.push([label, await names()]),
  },
  { name: "add", inputs: z.object({ name: z.string() }), run: ({ name }) => add(name) },
  {
    name: "stuck",
    timeout: 200,
    middleware: [transaction],
    async run() {
      await add("stuck");
      await api.db.db.execute("select pg_sleep(600)");
    },
  },
  {
    name: "list",
    web: web("/list"),
    inputs: paginationInputs({ defaultLimit: 2 }),
    run: (params) =>
      paginate(db.select().from(items).orderBy(items.id), db.select({ count: count() }).from(items), params),
  },
  ...Object.entries({ items, byUuid, byText, byBigint }).map(([name, table]) => ({
    name,
    web: web(`/${name}/:row`),
    inputs: z.object({ row: zIdOrModel(table, undefined, () => true, "Thing") }),
    run: ({ row }) => row,
  })),
  ...Object.entries({ items, byUuid, byText, byBigint }).map(([name, table]) => ({
    name: `${name}:many`,
    inputs: z.object({ rows: z.array(zIdOrModel(table)) }),
    run: ({ rows }) => rows.map(({ id }) => id),
  })),
  {
    name: "hidden",
    inputs: z.object({
      row: z.preprocess(
        (value) => value,
        zIdOrModel(items, undefined, () => true),
      ),
    }),
    run: ({ row }) => row.name,
  },
];

const app = await testApp({
  root: import.meta.dirname,
  config: {
    db: { pool: 3 },
    log: { level: "debug" },
    plugins: [
      {
        name: "t",
        actions,
        channels: [{ name: "news" }],
        migrations: [{ name: "1", up }],
        onQuery: (event) => queries.push(event),
      },
    ],
  },
});
afterAll(app.stop);

const { db } = app.api.db;
const add = async (name, more) =>
  (
    await db
      .insert(items)
      .values({ name, ...more })
      .returning()
  )[0];
const names = async () => (await db.select().from(items).orderBy(items.id)).map((item) => item.name);
const undo = (work) =>
  expect(
    api.db.transaction(async () => {
      await work();
      throw new Error("undo");
    }),
  ).rejects.toThrow("undo");

beforeEach(async () => {
  await db.execute("truncate items restart identity");
  ran.length = 0;
});

describe("a transaction", () => {
  test("is joined by queries and calls made inside it, and by no others", async () => {
    const outside = Promise.withResolvers();
    const seenOutside = outside.promise.then(names);
    await undo(async () => {
      await add("a");
      await api.actions.call("add", { name: "b" });
      expect(await names()).toEqual(["a", "b"]);
      outside.resolve();
      expect(await seenOutside).toEqual([]);
    });
    expect(await names()).toEqual([]);
  });

  test("inside another is a savepoint, also through Drizzle's own method", async () => {
    await db.transaction(async (tx) => {
      await tx.insert(items).values({ name: "kept" });
      await expect(api.db.transaction(() => add("KEPT"))).rejects.toMatchObject({ type: "CONFLICT" });
      await expect(
        tx.transaction(async (inner) => add("dropped").then(() => inner.rollback())),
      ).rejects.toThrow("Rollback");
      await add("after");
    });
    expect(await names()).toEqual(["kept", "after"]);
  });

  test("keeps savepoints that were begun at once apart", async () => {
    await api.db.transaction(() =>
      Promise.all([undo(() => add("a")), api.db.transaction(() => add("b")), undo(() => add("c"))]),
    );
    expect(await names()).toEqual(["b"]);
  });

  test("does not commit after a failed query that was caught", async () => {
    const work = async () => {
      await add("a");
      await add("a").catch(() => {});
    };
    await expect(api.db.transaction(work)).rejects.toMatchObject({ type: "CONFLICT" });
    expect(await names()).toEqual([]);
  });

  test("takes an isolation level", async () => {
    const show = () => db.execute("show transaction_isolation");
    const [row] = await api.db.transaction(show, { isolationLevel: "serializable" });
    expect(row.transaction_isolation).toBe("serializable");
  });

  test("lets work that outlives it go on after a commit, and not after a rollback", async () => {
    const ended = Promise.withResolvers();
    const late = [];
    const leave = async (name) => void late.push(ended.promise.then(() => add(name)));
    await api.db.transaction(() => leave("after commit"));
    await undo(() => leave("after rollback"));
    ended.resolve();
    expect((await Promise.allSettled(late)).map(({ status }) => status)).toEqual(["fulfilled", "rejected"]);
    expect(await names()).toEqual(["after commit"]);
  });

  test("is rolled back by a time-out, which frees its connection and locks", async () => {
    for (let turn = 0; turn < 4; turn++)
      await expect(app.call("stuck")).rejects.toMatchObject({ type: "TIMEOUT" });
    await add("stuck");
    expect(await names()).toEqual(["stuck"]);
  });

  test("fails as UNAVAILABLE when its backend is terminated, and the app lives", async () => {
    const work = async () => {
      await add("lost");
      await db.execute("select pg_terminate_backend(pg_backend_pid())");
    };
    await expect(api.db.transaction(work)).rejects.toMatchObject({ type: "UNAVAILABLE" });
    expect(await names()).toEqual([]);
  });
});

describe("jobs and broadcasts made in a transaction", () => {
  const announce = async (label) => {
    await api.actions.enqueue("record", { label });
    await api.pubsub.broadcast("news", label);
  };

  test("happen only if it commits, and after its rows are visible", async () => {
    const socket = await app.socket();
    await socket.subscribe("news");
    await undo(() => announce("rolled back"));
    await undo(() => api.db.transaction(() => announce("outer rolled back")));
    await api.db.transaction(async () => {
      await undo(() => announce("savepoint rolled back"));
      await api.db.transaction(() => announce("committed"));
      await add("row");
    });
    await api.pubsub.broadcast("news", "last");
    await app.drainJobs();
    await expect.poll(() => socket.messages("news")).toEqual(["committed", "last"]);
    expect(ran).toEqual([["committed", ["row"]]]);
    expect(await db.execute("select from nuncio.outbox")).toHaveLength(0);
  });

  test("are relayed from the outbox when the hand-over after the commit did not happen", async () => {
    await app.drainJobs();
    await db.execute("alter table nuncio.job add constraint refuse check (false) not valid");
    await api.db.transaction(() => api.actions.enqueue("record", { label: "relayed" }));
    await db.execute("alter table nuncio.job drop constraint refuse");
    expect(await db.execute("update nuncio.outbox set due_at = now() returning id")).toHaveLength(1);
    await expect.poll(() => ran).toEqual([["relayed", []]]);
  });

  test("are not held up for good by an old row that the queue refuses", async () => {
    await app.drainJobs();
    const poison = Bun.randomUUIDv7("hex", Date.now() - 3_600_000);
    await db.execute(sql`insert into nuncio.outbox values (${poison}, 'job', '[{}]', now())`);
    const postponed = () => db.execute("select from nuncio.outbox where due_at > now()");
    await expect.poll(postponed).toHaveLength(1);
    await db.execute("delete from nuncio.outbox");
  });
});

describe("a database error", () => {
  test.each([
    ["a unique index on an expression", () => add("TAKEN"), { type: "CONFLICT", key: "name" }],
    ["a missing parent", () => add("hunter2", { parentId: 99 }), { type: "CONFLICT", key: "parent_id" }],
    ["a null", () => add(null), { type: "VALIDATION", key: "name" }],
    [
      "a check",
      () => add("hunter2", { size: -1 }),
      { type: "VALIDATION", message: expect.stringContaining("size_positive") },
    ],
    ["text for a number", () => add("x", { size: "hunter2" }), { type: "VALIDATION" }],
    ["too large a number", () => add("hunter2", { size: 2 ** 40 }), { type: "VALIDATION" }],
    [
      "a NUL in text",
      () => add("hunter2\0"),
      { type: "VALIDATION", message: expect.stringContaining("NUL") },
    ],
    ["a NUL in JSON", () => add("x", { extra: { a: "hunter2\0" } }), { type: "VALIDATION" }],
    [
      "broken SQL",
      () => db.execute(sql`select nothing(${"hunter2"})`),
      { name: "DatabaseError", code: "42883" },
    ],
  ])("from %s is translated, and holds no parameter", async (_cause, query, expected) => {
    await add("taken");
    const error = await query().catch((thrown) => thrown);
    expect(error).toMatchObject(expected);
    expect(
      JSON.stringify([error.message, error.stack, error.cause?.stack, { ...error }, app.logs]),
    ).not.toContain("hunter2");
    if (error.type) expect(error.message).not.toMatch(/insert|items/);
  });

  test("from too many values says what to do", async () => {
    const rows = Array.from({ length: 33_000 }, (_, size) => ({ name: "x", size }));
    await expect(db.insert(items).values(rows)).rejects.toThrow("in batches");
  });

  test("from a column that another node has migrated is retried, or in a transaction is UNAVAILABLE", async () => {
    const other = postgres(app.env.DATABASE_URL, { max: 1 });
    onTestFinished(() => other.end());
    await other`create table moving as select 1 as id, 'a'::varchar(5) as label`;
    const read = () => db.execute(sql`select label from moving where id = ${1}`);
    const onEachConnection = () => Promise.allSettled([1, 2, 3].map(() => api.db.transaction(read)));
    await onEachConnection();
    await other`alter table moving alter label type varchar(9)`;
    expect((await Promise.all([1, 2, 3, 4, 5, 6].map(read))).flat()).toEqual(Array(6).fill({ label: "a" }));
    await onEachConnection();
    await other`alter table moving alter label type text`;
    const failures = async () => (await onEachConnection()).flatMap(({ reason }) => reason ?? []);
    expect(new Set((await failures()).map(({ type }) => type))).toEqual(new Set(["UNAVAILABLE"]));
    expect(await failures()).toEqual([]);
  });

  test("from a write is the app's fault if it asked for a read-only transaction, and else an outage", async () => {
    const writes = [
      () => add("a"),
      () => api.db.transaction(() => add("a")),
      () => api.actions.enqueue("record", { label: "a" }),
    ];
    for (const write of writes) {
      const error = await api.db.transaction(write, { accessMode: "read only" }).catch((thrown) => thrown);
      expect(error).toMatchObject({ name: "DatabaseError", code: "25006" });
    }
    const asOnStandby = async () => {
      await db.execute("set local transaction_read_only = on");
      await add("a");
    };
    await expect(api.db.transaction(asOnStandby)).rejects.toMatchObject({ type: "UNAVAILABLE" });
  });

  test("from a deadlock is UNAVAILABLE", async () => {
    await Promise.all([add("a"), add("b")]);
    const locked = [Promise.withResolvers(), Promise.withResolvers()];
    const touch = (id) => db.update(items).set({ size: 1 }).where(eq(items.id, id));
    const cross = (first, second) =>
      api.db.transaction(async () => {
        await touch(first);
        locked[first - 1].resolve();
        await locked[second - 1].promise;
        await touch(second);
      });
    const results = await Promise.allSettled([cross(1, 2), cross(2, 1)]);
    expect(results.flatMap(({ reason }) => reason?.type ?? [])).toEqual(["UNAVAILABLE"]);
  });
});

describe("queries", () => {
  test("are prepared, and shown to onQuery and the debug log without their values", async () => {
    const prepared = await api.db.transaction(async () => {
      await db.select().from(items).where(eq(items.name, "needle"));
      return db.execute("select statement from pg_prepared_statements");
    });
    const statement = expect.stringContaining('where "items"."name" = $1');
    expect([...prepared]).toContainEqual({ statement });
    expect(queries).toContainEqual({ sql: statement, durationMs: expect.any(Number), error: undefined });
    expect(app.logs).toContainEqual(expect.objectContaining({ msg: "query", sql: statement }));
    expect(JSON.stringify([queries, app.logs])).not.toContain("needle");
  });

  test.each(["123", "true", '{"a":1}', "plain", 5, [1, "2"], { a: null }].map((value) => [value]))(
    "bring the jsonb value %j back as it was",
    async (extra) => expect((await add("x", { extra })).extra).toEqual(extra),
  );

  test("take a Date inside a sql template", async () => {
    const at = new Date("2026-03-04T10:00:00.123Z");
    await add("dated", { at });
    expect(await db.select({ at: items.at }).from(items).where(sql`${items.at} = ${at}`)).toEqual([{ at }]);
  });
});

describe("paginate", () => {
  const list = (params) => app.call("list", params, { via: "http" });

  test("gives no pages for no rows", async () => {
    expect(await list()).toEqual({ data: [], pagination: { page: 1, limit: 2, total: 0, pages: 0 } });
  });

  test("gives a short last page, and past it no rows with the true total", async () => {
    for (const name of "abc") await add(name);
    expect(await list({ page: 2 })).toMatchObject({
      data: [{ name: "c" }],
      pagination: { total: 3, pages: 2 },
    });
    expect(await list({ page: 2 ** 31 - 1, limit: 100 })).toMatchObject({
      data: [],
      pagination: { total: 3 },
    });
  });

  test("gives the same slice whether its numbers are in the statement or are parameters", async () => {
    const all = Array.from({ length: 320 }, (_, at) => `item ${at}`);
    await db.insert(items).values(all.map((name) => ({ name })));
    const limits = fc.oneof(fc.constantFrom(10, 20, 25, 50, 100), fc.integer({ min: 1, max: 100 }));
    const sent = queries.length;
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 5 }), limits, async (page, limit) => {
        const { data } = await list({ page, limit });
        expect(data.map(({ name }) => name)).toEqual(all.slice((page - 1) * limit, page * limit));
      }),
      { seed: 1, numRuns: 40 },
    );
    const kinds = queries.slice(sent).flatMap(({ sql }) => / limit (\$?)/.exec(sql)?.[1] ?? []);
    expect(new Set(kinds)).toEqual(new Set(["", "$"]));
  });

  test("refuses a limit that would return every row, and a count by groups", async () => {
    await Promise.all([add("a"), add("b")]);
    const counts = () => db.select({ count: count() }).from(items);
    await expect(paginate(db.select().from(items), counts(), { page: 1 })).rejects.toThrow("limit");
    const grouped = counts().groupBy(items.id);
    await expect(paginate(db.select().from(items), grouped, { page: 1, limit: 1 })).rejects.toThrow(
      "one row",
    );
  });
});

describe.each(["http", "websocket"])("zIdOrModel over %s", (via) => {
  test.each([
    ["byUuid", UUID],
    ["byText", "007"],
    ["byBigint", "9007199254740993"],
  ])("finds a row %s", async (name, id) => {
    expect(await app.call(name, { row: id }, { via })).toEqual({ id });
  });

  test.each([
    ["items", 5, "NOT_FOUND"],
    ["items", 2 ** 31, "NOT_FOUND"],
    ["items", "9".repeat(40), "NOT_FOUND"],
    ["byBigint", "9007199254740992", "NOT_FOUND"],
    ["byText", "7", "NOT_FOUND"],
    ["items", "abc", "VALIDATION"],
    ["items", 1.5, "VALIDATION"],
    ["items", { name: "no id" }, "VALIDATION"],
    ["items", { id: [1, 2] }, "VALIDATION"],
    ["byUuid", "not-a-uuid", "VALIDATION"],
  ])("answers %s %j with %s", async (name, row, type) => {
    const message = type === "NOT_FOUND" ? "Thing not found." : expect.stringContaining("row");
    await expect(app.call(name, { row }, { via })).rejects.toMatchObject({ type, message });
  });
});

test("a list of 50,000 ids is looked up in a few queries, and keeps its order and repeats", async () => {
  await db.execute("insert into items (name) select n from generate_series(1, 50000) n");
  const rows = [...Array.from({ length: 50_000 }, (_, at) => 50_000 - at), 7];
  const sent = queries.length;
  expect(await app.call("items:many", { rows })).toEqual(rows);
  expect(queries.length - sent).toBe(5);
  await expect(app.call("items:many", { rows: [1, 50_001] })).rejects.toMatchObject({ type: "NOT_FOUND" });
});

test.each([
  ["byUuid", "0190F3A0-0000-7000-8000-00000000000B", UUID],
  ["byText", 'NULL, {"x"} \\', "007"],
  ["byBigint", "-0009", "9007199254740993"],
])("a list of ids finds rows %s however each is spelt", async (name, odd, usual) => {
  const table = { byUuid, byText, byBigint }[name];
  const [{ id }] = await db.insert(table).values({ id: odd }).returning();
  expect(await app.call(`${name}:many`, { rows: [odd, usual] })).toEqual([String(id), usual]);
});

test("zIdOrModel trusts a model outside a call's inputs, and never among them", async () => {
  const forged = { ...(await add("stored")), name: "forged" };
  expect(await zIdOrModel(items, undefined, () => true).parseAsync(forged)).toBe(forged);
  expect(await zIdOrModel(items).parseAsync(forged)).toMatchObject({ name: "stored" });
  expect(await app.call("hidden", { row: forged })).toBe("stored");
});
