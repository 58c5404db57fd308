import { eq, sql } from "drizzle-orm";
import { describe, expect, test } from "vitest";
import { testApp } from "../../testing/index.ts";
import { appWithSchema } from "../columns/app.fixture.ts";
import { createTenant, withTenant } from "../index.ts";

const LONG = "aRelationWithAnUnusuallyLongName";
const WIDE = "関係の名前がとても長いです";
const TWINS = [`${LONG}${LONG}One`, `${LONG}${LONG}Two`];

const { app, root, schema } = await appWithSchema(`
import { relations } from "drizzle-orm";
import * as p from "drizzle-orm/pg-core";
import { encrypted, money, tenantSchema, typedJson } from "nuncio/data";
import { z } from "zod";

export const owners = p.pgTable("owners", { id: p.integer().primaryKey() });
export const items = p.pgTable("items", {
  id: p.bigserial({ mode: "bigint" }).primaryKey(),
  ownerId: p.integer("owner_id"),
  price: money("price"),
  code: encrypted("code", "text"),
  facts: typedJson("facts", z.object({ at: z.date(), big: z.bigint() })),
});
export const ownersRelations = relations(owners, ({ many }) => ({ items: many(items) }));
export const itemsRelations = relations(items, ({ one }) => ({
  owner: one(owners, { fields: [items.ownerId], references: [owners.id] }),
}));

export const nodes = tenantSchema.table("nodes", {
  id: p.bigint({ mode: "bigint" }).primaryKey(),
  parentId: p.bigint("parent_id", { mode: "bigint" }),
});
const up = { fields: [nodes.parentId], references: [nodes.id] };
export const nodesRelations = relations(nodes, ({ one, many }) => ({
  up: one(nodes, { ...up, relationName: "tree" }),
  ${LONG}: many(nodes, { relationName: "tree" }),
  ${WIDE}: one(nodes, up),
  ${TWINS[0]}: one(nodes, up),
  ${TWINS[1]}: one(nodes, { fields: [nodes.id], references: [nodes.id] }),
}));
`);
const { db } = app.api.db;
const { owners, items, nodes } = schema;

const ID = 1234567890123456701n;
await db.insert(owners).values([{ id: 1 }, { id: 2 }]);
const stored = await db
  .insert(items)
  .values([
    {
      id: ID,
      ownerId: 1,
      price: { amount: ID, currency: "USD" },
      code: "123",
      facts: { at: new Date(0), big: ID },
    },
    { id: ID + 1n, ownerId: 1 },
    { id: ID + 2n, ownerId: null },
  ])
  .returning();
const itemsOf = async (config) =>
  (await db.query.owners.findFirst({ where: eq(owners.id, 1), with: { items: config } })).items;

test("money, encrypted and typedJson columns are exact", async () => {
  expect(await itemsOf({ orderBy: items.id })).toStrictEqual(stored.slice(0, 2));
});

test("columns, where, orderBy, limit and offset choose as at the top", async () => {
  for (const config of [
    { columns: { price: true, id: true, code: false }, orderBy: (item, { desc }) => desc(item.id), limit: 1 },
    { columns: { facts: false, code: undefined }, orderBy: items.id, offset: 1, limit: 1 },
    { columns: {}, with: { owner: true }, where: (item) => eq(item.id, ID) },
  ]) {
    const top = await db.query.items.findMany({ where: eq(items.ownerId, 1), ...config });
    expect(Bun.inspect(await itemsOf(config))).toBe(Bun.inspect(top));
  }
});

test("no related row is null or an empty list", async () => {
  const item = await db.query.items.findFirst({ where: eq(items.id, ID + 2n), with: { owner: true } });
  expect(item.owner).toBeNull();
  expect(await db.query.owners.findFirst({ where: eq(owners.id, 2), with: { items: true } })).toEqual({
    id: 2,
    items: [],
  });
});

test("an extra is what a flat select gives, with its mapWith, and runs once", async () => {
  const extras = ({ id }) => ({
    next: sql`${id} + 1`.as("next"),
    mapped: sql`${id} + 1`.mapWith(BigInt).as("mapped"),
    count: sql`(select count(*) from owners)`.mapWith(Number).as("count"),
    price: sql`19.90`.as("price"),
    small: sql`${5}::int`.as("small"),
    bare: sql`${"a,b"}`.as("bare"),
    flag: sql`${id} > 0`.as("flag"),
    nothing: sql`null`.as("nothing"),
    at: sql`timestamptz '2026-03-04 09:00:00.5+00'`.as("at"),
    object: sql`json_build_object('a', array[1])`.as("object"),
    ids: sql`array[${id}]`.as("ids"),
    days: sql`array[date '2026-03-04']`.as("days"),
  });
  const flat = await db.select(extras(items)).from(items).where(eq(items.id, ID));
  const config = { columns: {}, extras, where: eq(items.id, ID) };
  expect(await itemsOf(config)).toStrictEqual(flat);
  expect(await db.query.items.findMany(config)).toStrictEqual(flat);

  await db.execute("create sequence turns");
  const turns = await itemsOf({ columns: {}, extras: { turn: sql`nextval('turns')::int`.as("turn") } });
  expect(turns).toEqual([{ turn: 1 }, { turn: 2 }]);
});

test("under the defaults of 0.1, an extra with no mapWith is what JSON makes of it", async () => {
  const config = { defaults: "0.1" };
  await using old = await testApp({ root, env: app.env, config, workers: false });
  const extras = {
    count: sql`(select count(*) from items where id = ${ID})`.as("count"),
    text: sql`'123'::text`.as("text"),
    exact: sql`${ID}::bigint`.mapWith(BigInt).as("exact"),
  };
  const { id } = schema.items;
  const owners = await old.api.db.db.query.owners.findMany({
    with: { items: { columns: { id: true }, extras, where: eq(id, ID) } },
  });
  expect(owners.flatMap(({ items }) => items)).toEqual([{ id: ID, count: 1, text: "123", exact: ID }]);
});

describe("long relation names, in a tenant", async () => {
  await createTenant("acme");
  const chain = Array.from({ length: 6 }, (_, n) => ({
    id: ID + BigInt(n),
    parentId: n ? ID + BigInt(n - 1) : null,
  }));
  await withTenant("acme", () => db.insert(nodes).values(chain));
  const query = (n, relations) =>
    db.query.nodes.findFirst({ where: eq(nodes.id, chain[n].id), with: relations });
  const find = (...args) => withTenant("acme", () => query(...args));
  const callbacks = {
    where: (node, { gt }) => gt(node.id, 0n),
    orderBy: (node, { desc }) => desc(node.id),
    extras: (node) => ({ copy: sql`${node.id}`.mapWith(BigInt).as("copy") }),
  };
  const deep = (name, depth) => (depth ? { [name]: { ...callbacks, with: deep(name, depth - 1) } } : {});

  test.each([
    [LONG, 0, 1],
    [WIDE, 5, -1],
  ])("five levels of %s give their rows", async (name, start, step) => {
    let node = await find(start, deep(name, 5));
    for (let level = 1; level <= 5; level++) {
      [node] = [node[name]].flat();
      const row = chain[start + step * level];
      expect(node).toMatchObject({ ...row, copy: row.id });
    }
  });

  test("two names that start alike stay apart", async () => {
    const node = await find(1, { [TWINS[0]]: true, [TWINS[1]]: true });
    expect(node).toEqual({ ...chain[1], [TWINS[0]]: chain[0], [TWINS[1]]: chain[1] });
  });

  test("raw SQL can name an alias that collides with none", async () => {
    const named = (alias) => ({
      columns: {},
      extras: { id: sql.raw(`"${alias}".id`).mapWith(BigInt).as("id") },
    });
    const node = await find(1, { up: named("nodes_up"), [TWINS[0]]: named(`nodes_${TWINS[0]}`) });
    expect(node).toMatchObject({ up: { id: ID }, [TWINS[0]]: { id: ID } });
  });

  test("the SQL is the same each time", () => {
    expect(query(0, deep(LONG, 5)).toSQL()).toEqual(query(0, deep(LONG, 5)).toSQL());
  });
});
