import { asc, count, desc, eq, gt, sql } from "drizzle-orm";
import {
  bigint,
  boolean,
  integer,
  pgEnum,
  pgTable,
  primaryKey,
  real,
  text,
  timestamp,
} from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { cursorInputs, paginateByCursor } from "nuncio/data";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";

const size = pgEnum("size", ["small", "medium", "large"]);
const items = pgTable("items", {
  id: integer().primaryKey(),
  group: integer().notNull(),
  done: boolean().notNull(),
  name: text(),
  at: timestamp({ withTimezone: true, mode: "string" }),
  big: bigint({ mode: "bigint" }),
  ratio: real(),
  size: size(),
});
const links = pgTable("links", { item: integer().notNull(), rank: integer().notNull() }, (table) => [
  primaryKey({ columns: [table.item, table.rank] }),
]);
const events = pgTable("events", { id: integer().primaryKey(), kind: integer().notNull(), score: integer() });

const up = `
  create type size as enum ('small', 'medium', 'large');
  create table items (id int primary key, "group" int not null, done bool not null, name text collate "C",
    at timestamptz, big bigint, ratio real, size size);
  create table links (item int, rank int, primary key (item, rank));
  insert into links values (1, 7), (1, 8), (2, 7), (3, 5);
  create table events (id int primary key, kind int not null, score int);
  insert into events select n, n % 2, nullif(n % 3, 0) from generate_series(1, 12000) n;
  create index on events (kind, id); create index on events (kind desc, score, id); analyze events;`;

const list = {
  name: "list",
  web: { route: "/list", method: "GET" },
  inputs: cursorInputs({ defaultLimit: 2 }),
  run: (params) => paginateByCursor(db.select({ id: items.id }).from(items).orderBy(items.name), params),
};
const plugins = [{ name: "cursors", actions: [list], migrations: [{ name: "1", up }] }];
const app = await testApp({ root: import.meta.dirname, config: { plugins }, workers: false });
afterAll(app.stop);
const { db } = app.api.db;

/** Each column's values in rising order, so that the model compares their places. */
const VALUES = {
  group: [-1, 2, 10],
  done: [false, true],
  name: ["", "NULL", "a", 'b"\\,', "null", "é"],
  at: ["-infinity", ...[1, 2, 3].map((micro) => `2026-03-04 10:00:00.00000${micro}+00`)],
  big: [2n ** 53n, 2n ** 53n + 1n],
  ratio: [0.1, 0.3, Number.NaN],
  size: size.enumValues,
};
const cells = Object.entries(VALUES).map(([name, values]) => [
  name,
  fc.constantFrom(...values, ...(items[name].notNull ? [] : [null])),
]);
const sample = await fc.sample(fc.record(Object.fromEntries(cells)), { numRuns: 24, seed: 3 });
const table = sample.map((row, index) => ({ ...row, id: index + 1 }));
await db.insert(items).values(table);

const idsOf = ({ data }) => data.map(({ id }) => id);

/** Every page to the end, and from there every page back. */
async function walk(query, limit) {
  const pages = async (start, way) => {
    const seen = [start];
    while (seen.at(-1).pagination[way] && seen.length < 50) {
      seen.push(await paginateByCursor(query, { limit, cursor: seen.at(-1).pagination[way] }));
    }
    return seen;
  };
  const forward = await pages(await paginateByCursor(query, { limit }), "next");
  const backward = (await pages(forward.at(-1), "previous")).reverse();
  expect(backward.map(({ data }) => data)).toEqual(forward.map(({ data }) => data));
  return forward.flatMap(({ data }) => data);
}

test("any order gives every row once, in both directions, as a plain sort does", async () => {
  const term = fc.record({
    name: fc.constantFrom(...Object.keys(VALUES)),
    descending: fc.boolean(),
    nulls: fc.constantFrom("", "first", "last"),
    asExpression: fc.boolean(),
  });
  const orders = fc.array(term, { minLength: 1, maxLength: 4 });
  const agrees = fc.asyncProperty(orders, fc.integer({ min: 2, max: 8 }), async (order, limit) => {
    const place = (row, { name, descending, nulls }) => {
      if (row[name] === null) return (nulls ? nulls === "first" : descending) ? -99 : 99;
      return VALUES[name].findIndex((value) => Object.is(value, row[name])) * (descending ? -1 : 1);
    };
    const expected = table.toSorted(
      (a, b) =>
        order.map((term) => place(a, term) - place(b, term)).find(Boolean) ??
        (a.id - b.id) * (order.at(-1).descending ? -1 : 1),
    );
    const terms = order.map(({ name, descending, nulls, asExpression }) => {
      const sorted = (descending ? desc : asc)(asExpression ? sql`coalesce(${items[name]})` : items[name]);
      return nulls ? sql`${sorted} nulls ${sql.raw(nulls)}` : sorted;
    });
    const query = db
      .select({ id: items.id })
      .from(items)
      .orderBy(...terms);
    expect(await walk(query, limit)).toEqual(expected.map(({ id }) => ({ id })));
  });
  await fc.assert(agrees, { numRuns: 80, seed: 7 });
});

const counted = count().as("counted");
const firstRanks = db
  .select({ id: items.id, rank: links.rank })
  .from(items)
  .leftJoin(links, sql`${links.item} = ${items.id} and ${links.rank} < 8`);
const inner = firstRanks.as("inner");

test.each(
  Object.entries({
    "a hand-written or": db
      .select()
      .from(items)
      .where(sql`${items.id} < 5 or ${items.id} > 20`)
      .orderBy(items.id),
    "an outer join": firstRanks.orderBy(links.rank, items.id),
    "a subquery with an outer join": db.select().from(inner).orderBy(inner.rank, inner.id),
    "an aggregate": db
      .select({ name: items.name, counted })
      .from(items)
      .groupBy(items.name)
      .orderBy(desc(counted), items.name),
    distinct: db.selectDistinct({ size: items.size }).from(items).orderBy(items.size),
    "a composite key": db.select().from(links).orderBy(links.item, links.rank),
  }),
)("pages a query with %s, and leaves it as it was", async (_, query) => {
  expect(await walk(query, 3)).toEqual(await query);
});

test("a composite key breaks ties too", async () => {
  const rows = await walk(db.select().from(links).orderBy(desc(links.rank)), 1);
  expect(rows.map(({ item, rank }) => `${rank}/${item}`)).toEqual(["8/1", "7/2", "7/1", "5/3"]);
});

test("when the rows beyond a cursor are gone, the empty page leads back", async () => {
  const upTo = (maxRows) => db.select().from(items).where(sql`${items.id} <= ${maxRows}`);
  const first = await paginateByCursor(upTo(3), { limit: 2 });
  const empty = await paginateByCursor(upTo(2), { limit: 2, cursor: first.pagination.next });
  expect(empty).toMatchObject({ data: [], pagination: { next: null } });
  expect(idsOf(await paginateByCursor(upTo(2), { limit: 2, cursor: empty.pagination.previous }))).toEqual([
    1, 2,
  ]);
  const none = await paginateByCursor(upTo(0), { limit: 2 });
  expect(none).toEqual({ data: [], pagination: { limit: 2, next: null, previous: null } });
});

test.each([
  ["one direction", [events.kind]],
  ["mixed directions and nulls", [desc(events.kind), events.score]],
])("a page deep among ties reads few rows, with %s", async (_, order) => {
  const query = db
    .select({ id: events.id })
    .from(events)
    .orderBy(...order);
  const { next } = (await paginateByCursor(query, { limit: 5990 })).pagination;
  const read = async () => {
    const [row] = await db.execute(`select pg_stat_get_xact_tuples_returned('events'::regclass)
      + (select sum(pg_stat_get_xact_tuples_returned(indexrelid)) from pg_index where indrelid = 'events'::regclass) as n`);
    return Number(row.n);
  };
  await app.api.db.transaction(async () => {
    const before = await read();
    expect((await paginateByCursor(query, { limit: 20, cursor: next })).data).toHaveLength(20);
    const rows = (await read()) - before;
    expect(rows).toBeGreaterThan(20);
    expect(rows).toBeLessThan(100);
  });
});

test("a cursor that is altered in any way is VALIDATION", async () => {
  const { next } = (await app.call("list")).pagination;
  const flipped = [...next].map(
    (sign, at) => next.slice(0, at) + (sign === "A" ? "B" : "A") + next.slice(at + 1),
  );
  for (const cursor of [
    ...flipped,
    `${next}=`,
    `${next}.x`,
    next.slice(0, -1),
    next.slice(0, 20),
    "1",
    "v1.",
  ]) {
    await expect(app.call("list", { cursor })).rejects.toMatchObject({ type: "VALIDATION", key: "cursor" });
  }
});

test("a cursor of another sort or table is VALIDATION, and one of another filter is not", async () => {
  const all = () => db.select().from(items);
  const cursor = (await paginateByCursor(all().orderBy(items.id), { limit: 2 })).pagination.next;
  for (const query of [all().orderBy(desc(items.id)), all().orderBy(items.group), db.select().from(events)]) {
    await expect(paginateByCursor(query, { limit: 2, cursor })).rejects.toMatchObject({
      type: "VALIDATION",
      message: expect.stringContaining("another list or sort"),
    });
  }
  expect(idsOf(await paginateByCursor(all().where(gt(items.id, 1)), { limit: 2, cursor }))).toEqual([3, 4]);
});

test("a cursor shows neither a sort value nor its length", async () => {
  const cursorAt = async (secret) => {
    const query = db.select({ id: items.id }).from(items).orderBy(sql`${secret} || ${items.group}::text`);
    const page = await paginateByCursor(query, { limit: 1 });
    expect(page.data).toEqual([{ id: expect.any(Number) }]);
    return page.pagination.next;
  };
  const cursor = await cursorAt("hunter2");
  expect(Buffer.from(cursor.slice(3), "base64url").toString("latin1")).not.toContain("hunter2");
  expect(await cursorAt("a much longer one")).toHaveLength(cursor.length);
});

test("over HTTP, an empty cursor is the first page, and the limit is bounded", async () => {
  const get = async (query) => (await fetch(`${app.url}/api/list?${query}`)).json();
  const first = await get("cursor=&limit=");
  const second = await get(`cursor=${first.pagination.next}`);
  expect([...idsOf(first), ...idsOf(second)]).toEqual(idsOf(await get("limit=4")));
  expect((await get("limit=101")).error).toMatchObject({ type: "VALIDATION", key: "limit" });
});

test.each([
  ["tie", db.select().from(items).innerJoin(links, eq(links.item, items.id))],
  ["sets the limit itself", db.select().from(items).limit(5)],
  ["subquery", db.select().from(items).union(db.select().from(items))],
  ["needs an order", db.select().from(inner)],
  ["db.select()", Promise.resolve([])],
])("a query that cannot be paged says so: %s", async (message, query) => {
  await expect(paginateByCursor(query, { limit: 1 })).rejects.toThrow(message);
});
