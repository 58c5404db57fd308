import { eq, sql } from "drizzle-orm";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { appWithSchema } from "../columns/app.fixture.ts";

const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(..."\"\\,(){} \n'a1é😀") }),
  fc.constantFrom("", "NULL", "null", "123", "true", '"a"'),
);
const among = (...texts) => fc.constantFrom(...texts);
const json = fc
  .oneof(text, fc.jsonValue({ maxDepth: 2 }))
  .map((value) => JSON.stringify(value).replaceAll("\\u0000", ""));
const big = among("1234567890123456701", "-9223372036854775808", "0");
const float = fc.oneof(fc.float().map(String), among("NaN", "Infinity", "-Infinity", "-0", "0.1"));
const decimal = among("19.90", "0.00", "12345678901234567890.10", "NaN");
const day = among("2026-03-04", "0099-01-01", "0044-03-15 BC", "infinity");
const moment = among(
  "2026-03-04 09:00:00.123456+02",
  "2026-07-01 00:00:00",
  "1800-01-01 00:00:00",
  "-infinity",
);
const bytes = fc.uint8Array().map((value) => `\\x${value.toHex()}`);
const custom = (type) => `p.customType({ dataType: () => "${type}" })()`;

/** Each kind of column, with its values as Postgres reads them. */
const KINDS = {
  smallint: ["p.smallint()", among("-1", "32767")],
  integer: ["p.integer()", fc.integer().map(String)],
  bigint: ['p.bigint({ mode: "bigint" })', big],
  bigintNumber: ['p.bigint({ mode: "number" })', big],
  numeric: ["p.numeric()", decimal],
  numericScaled: ["p.numeric({ precision: 30, scale: 2 })", decimal],
  numericNumber: ['p.numeric({ mode: "number" })', decimal],
  numericBigint: ['p.numeric({ mode: "bigint" })', among("123456789012345678901234567890", "1")],
  real: ["p.real()", float],
  double: ["p.doublePrecision()", fc.oneof(float, fc.double().map(String))],
  boolean: ["p.boolean()", among("true", "false")],
  text: ["p.text()", text],
  varchar: ["p.varchar({ length: 99 })", text],
  char: ["p.char({ length: 4 })", among("a", "", "abcd")],
  uuid: ["p.uuid()", fc.uuid()],
  date: ["p.date()", day],
  dateDate: ['p.date({ mode: "date" })', day],
  timestamp: ["p.timestamp()", moment],
  timestampString: ['p.timestamp({ mode: "string", precision: 3 })', moment],
  zoned: ["p.timestamp({ withTimezone: true })", moment],
  zonedString: ['p.timestamp({ withTimezone: true, mode: "string" })', moment],
  time: ["p.time()", among("09:00:00.5", "24:00")],
  timeZoned: ["p.time({ withTimezone: true })", among("09:00+05:30")],
  interval: ["p.interval()", among("1 year 2 days 03:00:00.5", "-1 day")],
  json: ["p.json()", json],
  jsonb: ["p.jsonb()", json],
  mood: ["mood()", among("glad", 'so, "so"', "NULL")],
  point: ["p.point()", among("(1.5,-2)")],
  pointXy: ['p.point({ mode: "xy" })', among("(1.5,-2)")],
  line: ["p.line()", among("{1,2,3.5}")],
  lineAbc: ['p.line({ mode: "abc" })', among("{1,2,3.5}")],
  inet: ["p.inet()", among("10.0.0.1", "10.0.0.1/8")],
  cidr: ["p.cidr()", among("10.0.0.0/8")],
  macaddr: ["p.macaddr()", among("08:00:2b:01:02:03")],
  bit: ["p.bit({ dimensions: 3 })", among("010")],
  bytea: [custom("bytea"), bytes],
  int8: [custom("int8"), big],
  float8: [custom("float8"), float],
  bool: [custom("bool"), among("true", "false")],
  range: [custom("int4range"), among("[1,5)", "empty")],
  box: [custom("box"), among("(1,1),(0,0)")],
  domain: [custom("positive"), among("1", "7")],
  pair: [custom("pair"), among('(1234567890123456701,"a b")', "(,)")],
  customJson: [custom("jsonb"), json],
};
const quoted = (item) => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`);
const listOf = (items, separator = ",") =>
  fc.array(fc.option(items), { maxLength: 3 }).map((list) => `{${list.map(quoted).join(separator)}}`);
const COLUMNS = {
  ...KINDS,
  ...Object.fromEntries(
    Object.entries(KINDS).map(([name, [source, values]]) => [
      `${name}List`,
      [`${source}.array()`, listOf(values, name === "box" ? ";" : ",")],
    ]),
  ),
  grid: ['p.bigint({ mode: "bigint" }).array().array()', among("{{1234567890123456701,NULL},{1,2}}", "{}")],
  bounded: ["p.integer().array(2)", among("[0:1]={1,2}")],
  customNumerics: [custom("numeric[]"), listOf(decimal)],
  customInts: [custom("int4[]"), among("{1,NULL}")],
  // A function in Postgres takes 100 arguments at most.
  ...Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`wide${n}`, ["p.integer()", among("1")]])),
};

// Its own types cannot come from a generated migration, so this table is made by hand.
const { app, schema } = await appWithSchema(
  `import { relations } from "drizzle-orm";
  import * as p from "drizzle-orm/pg-core";
  const mood = p.pgEnum("mood", ["glad"]);
  export const all = p.pgTable("all", {
    id: p.serial().primaryKey(),
    ${Object.entries(COLUMNS).map(([name, [source]]) => `${name}: ${source}`)}
  });
  export const allRelations = relations(all, ({ one, many }) => ({
    same: one(all, { fields: [all.id], references: [all.id], relationName: "same" }),
    sames: many(all, { relationName: "same" }),
  }));`,
  {},
  { generate: false },
);
const { db } = app.api.db;
const { all } = schema;
const names = Object.keys(COLUMNS);
const typeOf = (name) => all[name].getSQLType();
for (const statement of [
  `create type mood as enum ('glad', 'so, "so"', 'NULL')`,
  "create domain positive as integer check (value > 0)",
  "create type pair as (big bigint, name text)",
  `create table "all" (id serial primary key, ${names.map((name) => `"${name}" ${typeOf(name)}`)})`,
]) {
  await db.execute(statement);
}

test("a related row equals the row of a flat select", async () => {
  const rows = fc.tuple(...Object.values(COLUMNS).map(([, values]) => fc.option(values)));
  for (const row of await fc.sample(rows, { seed: 1, numRuns: 60 })) {
    const values = names.map((name, index) => sql`${row[index]}::text::${sql.raw(typeOf(name))}`);
    await db.execute(sql`insert into "all" values (default, ${sql.join(values, sql`, `)})`);
  }
  const flat = await db.select().from(all).orderBy(all.id);
  const nested = await db.query.all.findMany({
    orderBy: all.id,
    with: { same: true, sames: { limit: 5, orderBy: all.id, with: { same: true } } },
  });
  expect(nested).toStrictEqual(flat.map((row) => ({ ...row, same: row, sames: [{ ...row, same: row }] })));
});

test("a null in an array is null", async () => {
  const lists = { bigintList: [1n, null], numericList: ["1.0", null], timestampList: [null, new Date(0)] };
  const [row] = await db.insert(all).values(lists).returning();
  expect(row).toMatchObject(lists);
});

test("bytes are the same in the escape format", async () => {
  const bytea = Buffer.from([0, 92, 34, 97, 255]);
  const [{ id }] = await db.insert(all).values({ bytea }).returning();
  const row = await db.transaction(async () => {
    await db.execute("set local bytea_output = escape");
    return db.query.all.findFirst({ where: eq(all.id, id), with: { same: true } });
  });
  expect(row.same.bytea).toEqual(bytea);
});
