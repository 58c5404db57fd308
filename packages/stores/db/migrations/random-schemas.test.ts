import { eq, isNotNull, sql as raw } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { useDatabases } from "./databases.fixture.ts";
import { catalog, generate, migrateTo, setIn } from "./generate.fixture.ts";
import { eachOf } from "./generate.ts";
import { migrate } from "./migrate.ts";
import { rollback } from "./rollback.ts";

const database = useDatabases();
const RUNS = Number(process.env.SCHEMA_RUNS ?? 8);
const SEED = Number(process.env.SCHEMA_SEED ?? 1);

// Every column holds 1 and 2 in some form, so each change that is drawn can keep the rows.
const TYPES = {
  integer: () => pg.integer(),
  bigint: () => pg.bigint({ mode: "number" }),
  numeric: () => pg.numeric({ precision: 9 }),
  text: () => pg.text(),
  varchar: () => pg.varchar({ length: 20 }),
  enum: (level) => level(),
  serial: () => pg.serial(),
  identity: () => pg.integer().generatedByDefaultAsIdentity(),
};
const TEXTS = ["text", "varchar", "enum"];
const NAMES = ["a", "Order", "c d"];

const column = fc.record({
  type: fc.constantFrom(...Object.keys(TYPES)),
  byDefault: fc.constantFrom(undefined, "1", "2"),
  notNull: fc.boolean(),
  extra: fc.constantFrom("none", "unique", "index", "partial", "check", "policy", "concurrent"),
});
const name = fc.constantFrom(...NAMES);
const shape = fc.record({
  columns: fc.tuple(column, column, column),
  levels: fc.shuffledSubarray(["1", "2", "it's"], { minLength: 3 }).chain((all) =>
    fc.constantFrom(
      all,
      all.filter((each) => each.length === 1),
    ),
  ),
  key: fc.shuffledSubarray(NAMES, { maxLength: 2 }),
  generated: fc.option(fc.tuple(name, fc.constantFrom("is null", "is not null"))),
  viewOf: fc.option(name),
  referTo: fc.option(fc.tuple(name, fc.constantFrom("cascade", "no action"))),
});

/** Those of the columns, and last that of the reference to one. */
function typesOf({ columns, referTo }) {
  const types = columns.map(({ type }) => type);
  return [
    ...types,
    referTo ? types[NAMES.indexOf(referTo[0])].replace(/serial|identity/, "integer") : "text",
  ];
}

function schemaOf({ columns, levels, key, generated, viewOf, referTo }) {
  const level = pg.pgEnum("level", levels);
  const specs = Object.fromEntries(NAMES.map((each, at) => [each, columns[at]]));
  const built = NAMES.map((each) => {
    const { type, byDefault, notNull, extra } = specs[each];
    const builder = TYPES[type](level);
    if (byDefault && !["serial", "identity"].includes(type))
      builder.default(TEXTS.includes(type) ? byDefault : Number(byDefault));
    if (notNull) builder.notNull();
    if (key.length === 1 && key[0] === each) builder.primaryKey();
    else if (extra === "unique" || referTo?.[0] === each) builder.unique();
    return [each, builder];
  });
  if (generated)
    built.push(["g", pg.boolean().generatedAlwaysAs(raw.raw(`"${generated[0]}" ${generated[1]}`))]);
  const table = pg.pgTable("Items", Object.fromEntries(built), (c) => [
    ...NAMES.flatMap((each) => {
      const one = TEXTS.includes(specs[each].type) ? "1" : 1;
      const extras = {
        index: () => pg.index().on(c[each].desc()),
        concurrent: () => pg.index().on(c[each]).concurrently(),
        partial: () => pg.uniqueIndex().on(c[each]).where(eq(c[each], one)),
        check: () => pg.check(`${each} check`, raw`${eq(c[each], one)} or ${isNotNull(c[each])}`),
        policy: () => pg.pgPolicy(`${each} policy`, { using: eq(c[each], one) }),
      };
      return extras[specs[each].extra]?.() ?? [];
    }),
    ...(key.length > 1 ? [pg.primaryKey({ columns: key.map((each) => c[each]) })] : []),
    ...(generated ? [pg.index().on(c.g)] : []),
  ]);
  const inner = viewOf && pg.pgView("z").as((qb) => qb.select({ value: table[viewOf] }).from(table));
  const outer = inner && pg.pgView("y").as((qb) => qb.select().from(inner));
  const reference = TYPES[typesOf({ columns, referTo }).at(-1)](level);
  if (referTo) reference.references(() => table[referTo[0]], { onDelete: referTo[1] });
  return { outer, inner, table, children: pg.pgTable("children", { reference }) };
}

test("random schemas change into one another, keep their rows, and roll back", {
  timeout: 60_000 + RUNS * 10_000,
}, async () => {
  const [{ sql }, fresh] = [await database(), await database()];
  const rows = () =>
    sql`select a::text, "Order"::text, "c d"::text from "Items" union all select reference::text, '', '' from children order by 1, 2`.values();
  const empty = (each) =>
    each.unsafe("drop schema if exists public, nuncio cascade; create schema public; discard plans");
  const pair = fc.tuple(
    shape,
    shape,
    fc.subarray(["columns", "levels", "key", "generated", "viewOf", "referTo"], { minLength: 1 }),
  );
  const property = fc.asyncProperty(pair, async ([first, other, changed]) => {
    const next = { ...first, ...Object.fromEntries(changed.map((key) => [key, other[key]])) };
    // Postgres has no cast between an enum and a number.
    const hasCast = (pair) => !pair.includes("enum") || pair.every((type) => TEXTS.includes(type));
    fc.pre(typesOf(first).every((type, at) => hasCast([type, typesOf(next)[at]])));
    const second = schemaOf(next);
    await Promise.all([empty(sql), empty(fresh.sql)]);
    const dir = await migrateTo(sql, schemaOf(first));
    await sql.unsafe(
      `insert into "Items" values ('1', '1', '1'), ('2', '2', '2'); insert into children values ('2')`,
    );
    const [original, stored] = [await catalog(sql), await rows()];

    const written = eachOf(await generate(dir, second));
    await migrate(sql, [await setIn(dir)]);
    expect(await rows()).toEqual(stored);
    await migrateTo(fresh.sql, second);
    expect(await catalog(sql)).toEqual(await catalog(fresh.sql));

    // The generator's own check of the way back must not be what refuses it.
    expect(written[0]?.irreversible ?? "").not.toContain("way back");
    if (written.length === 0 || written[0].irreversible) return;
    await rollback(sql, await setIn(dir), written.length);
    expect([await catalog(sql), await rows()]).toEqual([original, stored]);
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
});
