import { generateDrizzleJson } from "drizzle-kit/api";
import { sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { areSameSnapshots, toSnapshot } from "../snapshots.ts";
import { describeSchema } from "./describe-schema.ts";

// The snapshots that 0.1 stored were made by drizzle-kit. If these differed, an unchanged schema would seem changed.
test("a schema is described as drizzle-kit describes it", () => {
  const shop = pg.pgSchema("shop");
  const size = shop.enum("size", ["s", "m"]);
  const reader = pg.pgRole("reader");
  const users = pg.pgTable("users", {
    id: pg.integer().primaryKey().generatedAlwaysAsIdentity(),
    key: pg.uuid().defaultRandom().unique(),
    name: pg.varchar({ length: 9 }).notNull().default("it's"),
    tags: pg.text().array().default(["a", "b"]),
    data: pg.jsonb().default({ a: 1 }),
    price: pg.numeric({ precision: 9, scale: 2 }).default("1.5"),
    isAdmin: pg.boolean().default(false),
    at: pg.timestamp({ withTimezone: true, precision: 3 }).defaultNow(),
    since: pg.timestamp().default(new Date(0)),
    upper: pg.text().generatedAlwaysAs(sql`upper(name)`),
  });
  const items = shop.table(
    "items",
    {
      n: pg.bigserial({ mode: "number" }),
      size: size().default("s"),
      user: pg.integer().references(() => users.id, { onDelete: "cascade" }),
    },
    (t) => [
      pg.primaryKey({ columns: [t.n, t.user] }),
      pg.unique().on(t.size, t.user).nullsNotDistinct(),
      pg.index().on(t.user.desc()).where(sql`${t.n} > 1`),
      pg.uniqueIndex("by_sum").on(sql`abs(${t.n})`),
      pg.check("positive", sql`${t.n} > 0`),
      pg.pgPolicy("own", { for: "select", to: reader, using: sql`${t.user} = 1` }),
    ],
  );
  const view = pg.pgView("names").as((qb) => qb.select({ name: users.name }).from(users));
  const exports = {
    shop,
    size,
    reader,
    users,
    items,
    view,
    numbers: pg.pgSequence("numbers", { startWith: 5 }),
  };
  const [ours, theirs] = [
    describeSchema({ exports }, false),
    toSnapshot(JSON.parse(JSON.stringify(generateDrizzleJson(exports)))),
  ];
  expect(ours.tables).toEqual(theirs.tables);
  expect(areSameSnapshots(ours, theirs)).toBe(true);
});
