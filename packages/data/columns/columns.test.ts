import { readFileSync } from "node:fs";
import { eq, gt, isNull, sql } from "drizzle-orm";
import { alias, integer, pgTable } from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { z } from "zod";
import { temporaryFolder } from "../../../tests/temporary-folder.fixture.ts";
import { generate as generateIn } from "../../stores/db/migrations/generate.fixture.ts";
import {
  amountOf,
  compareMoney,
  createTenant,
  currencyOf,
  increment,
  jsonIs,
  jsonPath,
  jsonUpdate,
  money,
  moneyIs,
  sumMoney,
  typedJson,
  withTenant,
} from "../index.ts";
import { appWithSchema, exampleIn } from "./app.fixture.ts";
import { traitsOf } from "./traits.ts";

const { app, schema } = await appWithSchema(`${exampleIn("column-types.md")}
import { relations } from "drizzle-orm";
import { index, integer } from "drizzle-orm/pg-core";
import { amountOf, currencyOf, money, tenantSchema } from "nuncio/data";
export const orders = pgTable("orders", {
  id: serial().primaryKey(),
  parentId: integer(),
  total: money("total").notNull().default({ amount: 5n, currency: "EUR" }),
  tipPaid: money("tip_paid", { currencies: ["USD", "BTC"] }),
}, (table) => [index("by_total").on(currencyOf(table.total), amountOf(table.total))]);
export const orderRelations = relations(orders, ({ one }) => ({
  parent: one(orders, { fields: [orders.parentId], references: [orders.id] }),
}));
export const bills = tenantSchema.table("bills", { due: money("due") });
const profile = z.object({
  name: z.string().min(3),
  visits: z.int().max(2).optional(),
  big: z.bigint().optional(),
  tags: z.array(z.enum(["a", "b"])).optional(),
  scores: z.record(z.string(), z.number()),
  home: z.object({ email: z.email(), since: z.date() }).nullable(),
  range: z.object({ from: z.int(), to: z.int() }).refine(({ from, to }) => from <= to),
});
export const people = pgTable("people", { id: serial().primaryKey(), profile: typedJson("profile", profile).notNull() },
  (table) => [index("by_name").on(jsonPath(table.profile, "name"))]);
`);
const { db } = app.api.db;
const { orders, bills, people, deliveries, recordFailure, dueDeliveries } = schema;
const usd = (amount) => ({ amount, currency: "USD" });
const eur = (amount) => ({ amount, currency: "EUR" });

beforeEach(() => db.execute(sql`truncate orders, people, deliveries restart identity`));

describe("money", () => {
  const idsWhere = async (condition) =>
    (await db.select().from(orders).where(condition).orderBy(orders.id)).map(({ id }) => id);

  test("any 64-bit amount comes back exactly", async () => {
    const amounts = await fc.sample(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), { seed: 1, numRuns: 50 });
    const totals = [...amounts, -(2n ** 63n), 2n ** 63n - 1n].map(usd);
    const rows = await db
      .insert(orders)
      .values(totals.map((total) => ({ total })))
      .returning();
    expect(rows.map(({ total }) => total)).toEqual(totals);
  });

  test("a default, null and a listed currency are stored", async () => {
    const tipPaid = { amount: 1n, currency: "BTC" };
    const rows = await db.insert(orders).values([{}, { tipPaid }]).returning();
    expect(rows).toMatchObject([{ total: eur(5n), tipPaid: null }, { tipPaid }]);
  });

  test.each([
    [{ total: usd(1.5) }, "total.amount"],
    [{ total: usd(2n ** 63n) }, "total.amount"],
    [{ total: { amount: 1n, currency: "usd" } }, "total.currency"],
    [{ total: { amount: 1n, currency: "QQQ" } }, "total.currency"],
    [{ tipPaid: eur(1n) }, "tipPaid.currency"],
  ])("a bad value is refused by name: %#", async (row, key) => {
    await expect(async () => db.insert(orders).values(row)).rejects.toMatchObject({
      type: "VALIDATION",
      key,
    });
  });

  test("comparisons stay within a currency", async () => {
    await db.insert(orders).values([
      { total: usd(5n), tipPaid: usd(9n) },
      { total: usd(20n), tipPaid: usd(9n) },
      { total: eur(5n), tipPaid: usd(9n) },
    ]);
    expect(await idsWhere(moneyIs(orders.total, "lt", usd(10n)))).toEqual([1]);
    expect(await idsWhere(moneyIs(orders.total, "gt", eur(1n)))).toEqual([3]);
    expect(await idsWhere(moneyIs(orders.total, "ne", usd(5n)))).toEqual([2, 3]);
    expect(await idsWhere(moneyIs(orders.total, "lte", orders.tipPaid))).toEqual([1]);
    expect(await idsWhere(gt(amountOf(orders.total), 5n))).toEqual([2]);
    await expect(idsWhere(gt(orders.total, usd(1n)))).rejects.toThrow("use moneyIs()");
    expect([usd(2n), usd(1n)].sort(compareMoney)).toEqual([usd(1n), usd(2n)]);
    expect(() => compareMoney(usd(1n), eur(1n))).toThrow("Cannot compare USD with EUR");
  });

  test("sums are exact, and only by currency", async () => {
    const most = 2n ** 63n - 1n;
    await db.insert(orders).values([usd(most), usd(most), eur(-3n)].map((total) => ({ total })));
    const sums = () => db.select({ sum: sumMoney(orders.total) }).from(orders);
    const currency = currencyOf(orders.total);
    expect(await sums().groupBy(currency).orderBy(currency)).toEqual([
      { sum: eur(-3n) },
      { sum: usd(2n * most) },
    ]);
    await expect(sums()).rejects.toThrow("GROUP BY");
  });

  test("a relational query reads an amount exactly", async () => {
    await db.insert(orders).values([{ total: usd(7n) }, { parentId: 1 }]);
    const parent = async () =>
      (await db.query.orders.findFirst({ where: eq(orders.id, 2), with: { parent: true } })).parent;
    expect((await parent()).total).toEqual(usd(7n));
    await db.update(orders).set({ total: usd(2n ** 53n + 1n) });
    expect((await parent()).total).toEqual(usd(2n ** 53n + 1n));
  });

  test("each tenant has the type, and its own rows", async () => {
    for (const [name, due] of Object.entries({ acme: usd(1n), globex: eur(2n) })) {
      await createTenant(name);
      await withTenant(name, () => db.insert(bills).values({ due }));
      expect(await withTenant(name, () => db.select().from(bills))).toEqual([{ due }]);
    }
  });

  test("the type comes with the first column and goes with the last", async () => {
    const dir = temporaryFolder();
    const generate = async (columns) => {
      const { up, down } = await generateIn(dir, { t: pgTable("t", { n: integer(), ...columns }) });
      return [up, down].map((path) => readFileSync(path, "utf8"));
    };
    expect(await generate({ a: money("a") })).toEqual([
      expect.stringMatching(/^CREATE TYPE "nuncio_money"/),
      expect.stringMatching(/DROP TYPE "nuncio_money";\n$/),
    ]);
    expect((await generate({ a: money("a"), b: money("b") })).join()).not.toContain("TYPE");
    await expect(generate({ n: money("n"), a: money("a"), b: money("b") })).rejects.toThrow(
      /column t\.n .*no cast/,
    );
    expect((await generate({}))[0]).toMatch(/DROP TYPE "nuncio_money";\n$/);
  });
});

describe("typedJson", () => {
  const plain = { name: "123", scores: {}, home: null, range: { from: 1, to: 2 } };
  const full = {
    ...plain,
    big: 2n ** 70n,
    tags: ["b"],
    home: { email: "a@example.com", since: new Date(5) },
  };
  const update = async (changes) =>
    (
      await db
        .update(people)
        .set({ profile: jsonUpdate(people.profile, changes) })
        .returning()
    )[0].profile;

  test("the docs' retry state counts simultaneous failures once each, and gives up at ten", async () => {
    await db.insert(deliveries).values([{ address: "a" }, { address: "b" }]);
    expect(await dueDeliveries()).toHaveLength(2);
    const states = await Promise.all(Array.from({ length: 25 }, (_, n) => recordFailure(1, `error '${n}`)));
    const counted = states.filter(Boolean).sort((a, b) => a.count - b.count);
    expect(counted.map(({ count }) => count)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(Math.round((counted[3].nextTry.getTime() - Date.now()) / 60_000)).toBe(8);
    expect(counted[9]).toEqual({
      count: 10,
      nextTry: null,
      lastError: expect.stringMatching(/^error '\d+$/),
    });
    expect(await dueDeliveries()).toMatchObject([{ address: "b" }]);
  });

  test("dates and bigints come back as such, whole and by path", async () => {
    expect(await db.insert(people).values({ profile: full }).returning()).toEqual([{ id: 1, profile: full }]);
    const other = alias(people, "other");
    const paths = ["name", "big", "tags.0", "tags.1", "home", "home.since", "range.to"];
    const [row] = await db
      .select(Object.fromEntries(paths.map((path) => [path, jsonPath(other.profile, path)])))
      .from(other);
    expect(Object.values(row)).toEqual(["123", full.big, "b", null, full.home, new Date(5), 2]);
  });

  test("a write that does not fit names the path", async () => {
    const insert = async () => db.insert(people).values({ profile: { ...full, tags: ["c"] } });
    await expect(insert).rejects.toMatchObject({ type: "VALIDATION", key: "profile.tags.0" });
    await expect(update({ name: "x" })).rejects.toMatchObject({ type: "VALIDATION", key: "profile.name" });
    await expect(update({ visits: increment(0.5) })).rejects.toMatchObject({ key: "profile.visits" });
  });

  test("paths compare by their type", async () => {
    await db
      .insert(people)
      .values([{ profile: plain }, { profile: { ...full, range: { from: 1, to: 10 } } }]);
    const ids = async (condition) => (await db.select().from(people).where(condition)).map(({ id }) => id);
    expect(await ids(jsonIs(people.profile, "range.to", "gt", 9))).toEqual([2]);
    expect(await ids(jsonIs(people.profile, "big", "gt", 2n ** 70n - 1n))).toEqual([2]);
    expect(await ids(jsonIs(people.profile, "home", "eq", full.home))).toEqual([2]);
    expect(await ids(isNull(jsonPath(people.profile, "home")))).toEqual([1]);
    for (const path of ["nope", "name.length", "constructor", "tags.-1"]) {
      expect(() => jsonPath(people.profile, path)).toThrow("with the path");
    }
  });

  test("an update keeps the rest, takes any record key as text, and holds increments to their bounds", async () => {
    await db.insert(people).values({ profile: plain });
    const changes = {
      visits: increment(2),
      "scores.it's \\ {odd}": increment(-1.5),
      home: full.home,
      big: undefined,
    };
    expect(await update(changes)).toEqual({
      ...plain,
      visits: 2,
      scores: { "it's \\ {odd}": -1.5 },
      home: full.home,
    });
    await expect(update({ visits: increment() })).rejects.toMatchObject({ type: "VALIDATION" });
  });

  test.each([
    ["home.email", "may be absent"],
    ["range.from", "has a rule that spans its parts"],
  ])("%s cannot be updated alone", (path, reason) => expect(update({ [path]: 1 })).rejects.toThrow(reason));

  test("a schema that JSON cannot keep is refused", () => {
    expect(() => typedJson("a", z.string())).toThrow("an object or an array");
    expect(() => typedJson("a", z.object({ b: z.string().transform(Number) }))).toThrow("transform");
    expect(() => typedJson("a", z.object({ b: z.set(z.int()) }))).toThrow("set");
  });
});

test("fake values pass their columns' schemas", () => {
  for (const column of [orders.total, orders.tipPaid, people.profile, deliveries.retry]) {
    const { fake, schema } = traitsOf(column);
    for (let seed = 0; seed < 30; seed++) expect(schema.safeParse(fake(seed)).error).toBeUndefined();
  }
});
