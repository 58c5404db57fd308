import { join } from "node:path";
import { sql } from "drizzle-orm";
import { integer, pgTable, point, text } from "drizzle-orm/pg-core";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { customers, follows, orders } from "../../../tests/fixtures/crud/schema/shop.ts";
import { copyOf, nuncio, REPOSITORY } from "../../cli/spawn.fixture.ts";
import { seedFake } from "./seed-fake.ts";

const root = join(REPOSITORY, "tests/fixtures/crud");
const keys = { ENCRYPTION_KEYS: `a:${Buffer.alloc(32, 1).toString("base64")}` };
const app = await testApp({ root, env: keys, workers: false });
afterAll(app.stop);
const { db } = app.api.db;

const command = (env) =>
  nuncio(["db", "seed", "--fake", "20"], { cwd: root, env: { ...app.env, ...keys, ...env } });
const seed = (schema, count) => seedFake(db, { root, schema, count });

test("the command fills every table with rows that the app can read and add to", async () => {
  expect((await command()).json).toEqual({ customers: 20, follows: 20, kinds: 20, orders: 20, posts: 20 });
  const [customer] = await db.select().from(customers);
  expect(customer).toMatchObject({ email: expect.stringContaining("@"), shout: customer.name.toUpperCase() });
  expect(await db.$count(orders, sql`"customerId" is not null`)).toBeGreaterThan(0);
  expect((await app.call("kinds:list")).data).toHaveLength(20);
  expect((await app.call("orders:list")).data).toHaveLength(20);
  const added = await app.call("orders:create", { card: "1", total: { amount: 1n, currency: "EUR" } });
  expect(added.id).toBeGreaterThan(20);
});

test("a second run adds other rows, whatever the order of the tables", async () => {
  await seed({ follows, customers }, 5);
  const before = await db.$count(customers);
  expect(await seed({ follows, customers, again: customers }, 5)).toEqual({ customers: 5, follows: 5 });
  expect(await db.$count(customers)).toBe(before + 5);
});

test("a table with room for fewer rows gets those", async () => {
  await db.execute(sql`create table sides (side text primary key)`);
  const sides = pgTable("sides", { side: text({ enum: ["left", "right"] }).primaryKey() });
  expect(await seed({ sides }, 100)).toEqual({ sides: 2 });
});

test("a table that cannot be filled is named, and nothing changes", async () => {
  await db.execute(sql`create table debts (n integer not null constraint owed check (n < 0))`);
  await db.execute(sql`create table spots (at point not null)`);
  const debts = pgTable("debts", { n: integer().notNull() });
  const spots = pgTable("spots", { at: point().notNull() });
  const before = await db.$count(customers);
  await expect(seed({ customers, debts }, 3)).rejects.toThrow(/Cannot fill debts.*"owed"/);
  await expect(seed({ customers, spots }, 3)).rejects.toThrow(/Cannot fill spots.*"at", of type point/);
  expect(await db.$count(customers)).toBe(before);
});

test("without drizzle-seed, it says how to install it", async () => {
  const bare = { root: copyOf(undefined), schema: { customers }, count: 1 };
  await expect(seedFake(db, bare)).rejects.toThrow("bun add --dev drizzle-seed");
});

test("it is refused in production", async () => {
  const { code, stderr } = await command({ NODE_ENV: "production" });
  expect([code, stderr]).toEqual([1, expect.stringContaining("--fake does not run in production")]);
});
