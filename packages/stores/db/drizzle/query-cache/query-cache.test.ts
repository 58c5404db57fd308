import * as orm from "drizzle-orm";
import {
  alias,
  customType,
  integer,
  jsonb,
  PgDialect,
  pgEnum,
  pgSchema,
  pgTable,
  pgView,
  text,
  timestamp,
} from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { testApp } from "../../../../testing/index.ts";
import { drizzleTypes, openPool } from "../../connections/driver.ts";
import { createDrizzle } from "../create-drizzle.ts";
import { ExactDialect } from "../dialect.ts";
import { QueryCache } from "./query-cache.ts";

const { and, asc, count, desc, eq, exists, gt, inArray, isNull, not, or, relations, sql } = orm;

const mood = pgEnum("mood", ["glad", "sad"]);
/** Its value is a parameter or SQL, depending on the value. */
const shouted = customType({
  dataType: () => "text",
  toDriver: (value) => (value.length > 1 ? sql`upper(${value})` : value),
});
const columns = () => ({
  id: integer().primaryKey(),
  parentId: integer(),
  name: text("the_name"),
  madeAt: timestamp({ withTimezone: true }).$defaultFn(() => new Date(5)),
  data: jsonb(),
  mood: mood(),
  loud: shouted().$onUpdate(() => "u"),
});
const users = pgTable("users", columns());
const posts = pgTable("posts", columns());
const otherPosts = pgSchema("other").table("posts", columns());
const view = pgView("some_posts", columns()).existing();
const schema = {
  ...{ users, posts },
  ofUsers: relations(users, ({ many }) => ({ related: many(posts) })),
  ofPosts: relations(posts, ({ one }) => ({
    related: one(users, { fields: [posts.parentId], references: [users.id] }),
  })),
};

const app = await testApp({ root: `${import.meta.dirname}/../../../../..`, workers: false });
const client = openPool(app.env.DATABASE_URL, { max: 1, types: drizzleTypes });
afterAll(() => client.end().then(() => app.stop()));
await client.unsafe(`
  create type mood as enum ('glad', 'sad'); create schema other;
  create table users (id int primary key, parent_id int, the_name text, made_at timestamptz, data jsonb, mood mood, loud text);
  insert into users select n, nullif(n % 4, 0), nullif(chr(97 + n % 3), 'c'), to_timestamp(n), jsonb_build_object('n', n),
    case when n % 2 = 0 then 'glad'::mood end, 'a' from generate_series(1, 6) as n;
  create table posts (like users including all); insert into posts select * from users where id > 1;
  create table other.posts as select * from users where id < 4; create view some_posts as select * from posts`);

/** A Drizzle object, and a function that runs a query on it and tells all that came of it. */
function recorded(version) {
  const sent = [];
  const query = (statement, parameters, asArrays) => {
    sent.push({ statement, parameters });
    const running = client.unsafe(statement, parameters);
    return asArrays ? running.values() : running;
  };
  const dialect = new ExactDialect(true, "snake_case");
  const db = createDrizzle({ query }, schema, dialect, version);
  const run = async (make) => {
    await client.unsafe("begin");
    const outcome = await Promise.try(() => make(db)).then(
      (rows) => ({ rows: Array.isArray(rows) ? [...rows] : rows }),
      (error) => ({ error: error.message }),
    );
    await client.unsafe("rollback");
    // As JSON too, which shows the order of the keys.
    return { ...outcome, sent: sent.splice(0), json: JSON.stringify(outcome) };
  };
  return { db, dialect, run };
}
const cached = recorded(undefined);
const stock = recorded("another version");

// A query is a function of `pick`, which chooses its shape, and of `value`, which chooses only its values.
function queries(db, pick, value) {
  const one = (...choices) => choices[pick(choices.length)]();
  const maybe = (make) => (pick(2) ? make() : undefined);
  const number = () => value(7);
  const word = () => ["a", "b", "'; --", "$1"][value(4)];
  const table = () =>
    one(
      () => users,
      () => posts,
      () => otherPosts,
      () => alias(users, "x"),
      () => alias(posts, "x"),
    );
  const condition = (t, depth = 0) =>
    one(
      () => eq(t.id, number()),
      () => gt(t.parentId, number()),
      () => eq(t.name, word()),
      () => gt(t.madeAt, new Date(number() * 1000)),
      () => eq(t.loud, word()),
      () => eq(t.data, { n: number() }),
      () => isNull(t.mood),
      () => inArray(t.id, Array.from({ length: value(3) }, number)),
      () => sql`${t.mood} = ${"glad"}::${mood} or ${t.id} in ${[number(), number()]}`,
      () =>
        sql`${t.id} > ${sql.raw(String(number()))} and ${null}::int is null${maybe(() => sql` and true`)}`,
      () => eq(t.id, number()).inlineParams(),
      () => eq(t.id, sql.placeholder("given")),
      () =>
        exists(
          db
            .select({ one: sql`1` })
            .from(otherPosts)
            .where(and(eq(otherPosts.id, t.id), gt(otherPosts.id, number()))),
        ),
      () => gt(db.$count(otherPosts, gt(otherPosts.id, number())), 1),
      ...(depth > 1
        ? []
        : [and, or, and].map(
            (join) => () =>
              join(
                condition(t, depth + 1),
                maybe(() => not(condition(t, depth + 1))),
              ),
          )),
    );
  const computed = (t) =>
    one(
      () => sql`${t.id} + ${number()}::int`,
      () => sql`${t.id}`.mapWith(String),
      () => sql`${t.id}`.mapWith(Boolean),
      () => sql`${t.madeAt}`.mapWith(t.madeAt),
      () => ((added) => sql`${t.id}`.mapWith((id) => id + added))(number()),
    );
  const field = (t) =>
    one(
      () => t.id,
      () => t.name,
      () => t.madeAt,
      () => t.data,
      () => t.parentId,
      () => computed(t),
      () => computed(t).as("it"),
    );
  const order = (t) => [
    one(
      () => t.name,
      () => desc(t.parentId),
      () => sql`${t.id} % ${number() + 1}::int`,
    ),
    asc(t.id),
  ];
  const limit = () =>
    one(
      () => undefined,
      () => value(4),
      () => -1,
      () => sql.placeholder("given"),
    );

  function select() {
    const [t, joined] = [table(), maybe(() => alias(posts, "y"))];
    const other = joined ?? t;
    const fields = one(
      () => undefined,
      () => ({ a: field(t), b: field(other) }),
      () => ({
        id: t.id,
        group: {
          a: field(other),
          b: field(
            one(
              () => t,
              () => other,
            ),
          ),
          deep: { c: field(t) },
        },
        none: {},
      }),
      () => ({ whole: other, a: field(t) }),
      () => ({ a: users.id }),
      () => ({ a: db.select({ madeAt: otherPosts.madeAt }).from(otherPosts).limit(1).as("inner") }),
    );
    let query = one(
      () => db.select(fields),
      () => db.select(fields),
      () => db.selectDistinctOn([t.id], fields),
    ).from(t);
    if (joined)
      query = query[
        one(
          () => "leftJoin",
          () => "innerJoin",
          () => "rightJoin",
          () => "fullJoin",
        )
      ](joined, and(eq(joined.parentId, t.id), condition(joined)));
    query = query
      .where(maybe(() => condition(t)))
      .orderBy(
        ...one(
          () => [t.id, other.id],
          () => order(t),
        ),
      )
      .limit(limit())
      .offset(maybe(() => value(3)));
    return pick(8)
      ? query
      : query.for(
          "update",
          one(
            () => ({}),
            () => ({ of: t, skipLocked: true }),
            () => ({ noWait: true }),
          ),
        );
  }

  function options(depth) {
    const viaCallback = (make) =>
      one(
        () => undefined,
        () => make,
        () => make(depth % 2 ? posts : users),
      );
    return {
      columns: one(
        () => undefined,
        () => ({ id: true, madeAt: true }),
        () => ({ data: false }),
        () => ({ madeAt: true, id: true }),
      ),
      where: viaCallback(condition),
      orderBy: viaCallback(order),
      extras: viaCallback((t) => ({ more: computed(t).as("more") })),
      ...(depth !== 2 && { limit: limit(), offset: maybe(() => value(3)) }),
      with:
        depth < 2
          ? maybe(() => ({
              related: one(
                () => true,
                () => false,
                () => options(depth + 1),
                () => options(depth + 1),
              ),
            }))
          : undefined,
    };
  }

  const part = () =>
    db
      .select({ id: posts.id, it: computed(posts).as("it") })
      .from(posts)
      .where(condition(posts));
  const row = (id) => ({
    id: id + 10,
    name: maybe(word),
    loud: maybe(word),
    data: maybe(() => null),
    parentId: maybe(() => sql`${number()}`),
  });
  return one(
    select,
    select,
    select,
    () => db.query.users.findMany(options(0)),
    () => db.query.users.findMany(options(0)),
    () => db.query.users.findFirst(options(0)),
    () =>
      db
        .select({ n: count(), of: posts.mood })
        .from(posts)
        .groupBy(posts.mood)
        .having(gt(count(), number()))
        .orderBy(posts.mood),
    () => ((from) => db.select().from(from).where(gt(from.id, number())))(part().as("part")),
    () => ((from) => db.with(from).select().from(from))(db.$with("part").as(part())),
    () => part().union(part()).orderBy(desc(posts.id)).limit(value(4)),
    () => db.select().from(view).where(condition(view)),
    () =>
      db
        .insert(posts)
        .values(Array.from({ length: value(2) + 1 }, (_, id) => row(id)))
        .onConflictDoUpdate({ target: posts.id, set: { name: word() } })
        .returning(maybe(() => ({ a: field(posts) }))),
    () =>
      db
        .update(users)
        .set({ name: word(), madeAt: maybe(() => new Date(number())) })
        .where(condition(users))
        .returning(),
    () => db.delete(posts).where(condition(posts)),
    () => db.execute(sql`select ${posts.id} from ${posts} where ${condition(posts)}`),
  );
}

const chooser = (numbers) => {
  let next = 0;
  return (size) => numbers[next++ % numbers.length] % size;
};

test("generated queries have the SQL, the parameters and the rows of stock Drizzle", async () => {
  const numbers = fc.noBias(fc.array(fc.nat(1_000_000), { minLength: 60, maxLength: 60 }));
  let withRows = 0;
  const numRuns = Number(process.env.QUERY_CACHE_RUNS ?? 400);
  const property = fc.asyncProperty(
    numbers,
    fc.array(numbers, { minLength: 3, maxLength: 3 }),
    async (shape, valueSets) => {
      for (const values of valueSets) {
        const make = (db) => {
          const query = queries(db, chooser(shape), chooser(values));
          return query.prepare ? query.prepare("it").execute({ given: values[0] % 5 }) : query;
        };
        const expected = await stock.run(make);
        expect(await cached.run(make)).toStrictEqual(expected);
        if (expected.rows?.length > 0) withRows++;
      }
    },
  );
  await fc.assert(property, { seed: 22, numRuns, endOnFailure: true });
  expect(withRows).toBeGreaterThan(numRuns);
}, 600_000);

test("Drizzle builds a shape once, and on a version that is not tested, every time", async () => {
  const builds = async ({ dialect, run }) => {
    let calls = 0;
    dialect.buildSelectQuery = (config) => {
      calls++;
      return PgDialect.prototype.buildSelectQuery.call(dialect, config);
    };
    for (const id of [1, 2, 3]) {
      await run((db) => db.select({ once: users.id }).from(users).where(eq(users.id, id)).limit(id));
      await run((db) => db.query.posts.findFirst({ columns: { loud: true }, where: (t) => gt(t.id, id) }));
    }
    return calls;
  };
  expect([await builds(recorded(undefined)), await builds(stock)]).toEqual([2, 6]);
});

test("the cache is bounded, and keeps no value", () => {
  const cache = new QueryCache();
  const dialect = new PgDialect();
  const templates = [];
  const build = (copy) => templates[templates.push(dialect.sqlToQuery(copy)) - 1];
  let most = 0;
  for (let index = 0; index < 3000; index++) {
    const { params } = cache.get(sql`select ${"a secret"}, ${sql.raw(`${index} `.repeat(500))}`, build);
    expect(params).toEqual(["a secret"]);
    most = Math.max(most, cache.weight);
  }
  expect([most > 100_000, most <= 150_000]).toEqual([true, true]);
  expect(JSON.stringify(templates.slice(0, 5))).not.toContain("a secret");
});

test("decoders of one class are told apart", async () => {
  class Scaled {
    constructor(factor) {
      this.factor = factor;
    }
    mapFromDriverValue(value) {
      return value * this.factor;
    }
  }
  for (const factor of [1, 2, 3, 4]) {
    const extras = { n: sql`1`.mapWith(new Scaled(factor)).as("n") };
    expect((await cached.db.query.users.findFirst({ extras })).n).toBe(factor);
  }
});
