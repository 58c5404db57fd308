import { and, Column, is, type SQL, sql } from "drizzle-orm";
import type { Key } from "./cursor.ts";
import type { OrderTerm } from "./order.ts";

/** Selects a row's `Key`, as JSON text. */
export function keySelection(order: OrderTerm[]): SQL<string> {
  const parts = order.map(({ value }) =>
    is(value, Column)
      ? sql`${value}::text`
      : // The driver takes any text for false, and only Postgres knows the type of an expression.
        sql`case when pg_typeof(${value}) = 'boolean'::regtype then to_json(${value}) else to_json(${value}::text) end`,
  );
  return sql`json_build_array(${sql.join(parts, sql`, `)})::text`;
}

type Bound = OrderTerm & { at: SQL | undefined };

/**
 * Conditions for the rows that follow `key`, nearest first. Each is one unbroken stretch of an index on the order.
 * Joined by `or`, they would make Postgres read through every tie that lies before the key.
 */
export function rangesAfter(order: OrderTerm[], key: Key, inclusive: boolean): (SQL | undefined)[] {
  const ranges: (SQL | undefined)[] = [];
  const tied: SQL[] = [];
  const bounds = order.map((term, index) => ({ ...term, at: parameter(term, key[index] ?? null) }));
  for (const run of groupBounds(bounds)) {
    ranges.unshift(...conditionsAfter(run).map((range) => and(...tied, range)));
    tied.push(...run.map(({ value, at }) => (at ? sql`${value} = ${at}` : sql`${value} is null`)));
  }
  return inclusive ? [and(...tied), ...ranges] : ranges;
}

/** Postgres reads the text as the type of what it is compared with. A cast is for types that the driver would convert. */
function parameter({ value }: OrderTerm, text: Key[number]): SQL | undefined {
  if (text === null) return undefined;
  const needsCast = is(value, Column) && ["PgBoolean", "PgCustomColumn"].includes(value.columnType);
  return needsCast ? sql`${text}::text::${sql.raw(value.getSQLType())}` : sql`${text}`;
}

type BoundGroup = [Bound, ...Bound[]];

/** Neighbours that one row comparison covers: they share a direction, and only the first may hold nulls. */
function groupBounds(bounds: Bound[]): BoundGroup[] {
  const runs: BoundGroup[] = [];
  for (const bound of bounds) {
    const run = runs.at(-1);
    if (run?.[0].at && run[0].descending === bound.descending && !bound.nullable) run.push(bound);
    else runs.push([bound]);
  }
  return runs;
}

function conditionsAfter(run: BoundGroup): SQL[] {
  const [{ value, at, descending, nullable, nullsFirst }] = run;
  if (!at) return nullsFirst ? [sql`${value} is not null`] : [];
  const row = (side: "value" | "at") =>
    sql.join(
      run.map((bound) => bound[side]),
      sql`, `,
    );
  const past = sql`(${row("value")}) ${sql.raw(descending ? "<" : ">")} (${row("at")})`;
  return nullable && !nullsFirst ? [past, sql`${value} is null`] : [past];
}
