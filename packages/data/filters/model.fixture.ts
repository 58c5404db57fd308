// What a filter means, in plain JavaScript. As in SQL, a test is true, false or null, and only true lets a row in.
import * as fc from "fast-check";

type Truth = boolean | null;
type Row = Record<string, unknown>;
/** An operator, then its arguments. */
type Filter = [string, ...unknown[]];

const not = (truth: Truth): Truth => (truth === null ? null : !truth);
const all = (truths: Truth[]): Truth =>
  truths.includes(false) ? false : truths.includes(null) ? null : true;
const any = (truths: Truth[]): Truth => not(all(truths.map(not)));

function at(row: Row, name: unknown): unknown {
  const steps = String(name).split(".");
  const step = (value: unknown, key: string) =>
    typeof value === "object" && value ? Reflect.get(value, key) : null;
  return steps.reduce<unknown>(step, row) ?? null;
}

function compare(operator: string, left: unknown, right: unknown): Truth {
  if (left === null) return null;
  if (operator === "eq" || operator === "ne") return Bun.deepEquals(left, right) === (operator === "eq");
  if (typeof left !== typeof right) return null;
  const [a, b] = [left, right] as [number, number]; // Booleans, bigints and dates compare as numbers do.
  return { lt: a < b, lte: a <= b, gt: a > b, gte: a >= b }[operator] ?? null;
}

function like(text: unknown, pattern: string, flags = ""): Truth {
  const source = pattern.replace(/\\(.)|./gs, (sign, escaped) =>
    sign === "%" ? ".*" : sign === "_" ? "." : RegExp.escape(escaped ?? sign),
  );
  return typeof text === "string" ? new RegExp(`^${source}$`, `s${flags}`).test(text) : null;
}

/** By the chord between two points in space, which shares no formula with the SQL. */
function metresBetween(...points: number[][]): number {
  const [a = [], b = []] = points.map((point) => {
    const [lat = 0, lng = 0] = point.map((degrees) => (degrees * Math.PI) / 180);
    return [Math.cos(lat) * Math.cos(lng), Math.cos(lat) * Math.sin(lng), Math.sin(lat)];
  });
  const chord = Math.hypot(...a.map((value, axis) => value - (b[axis] ?? 0)));
  return 2 * 6_371_008.8 * Math.asin(Math.min(1, chord / 2));
}

export function truthOf(filter: Filter | object, row: Row): Truth {
  const [operator, first, second, third] = Array.isArray(filter) ? filter : Object.entries(filter).flat();
  const each = (list: Filter[]) => list.map((member) => truthOf(member, row));
  const value = at(row, first);
  switch (operator) {
    case "and":
      return all(each(first));
    case "or":
      return any(each(first));
    case "not":
      return not(truthOf(first, row));
    case "isNull":
    case "isNotNull":
      return (value === null) === (operator === "isNull");
    case "in":
      return any(second.map((item: unknown) => compare("eq", value, item)));
    case "notIn":
      return not(truthOf(["in", first, second], row));
    case "between":
      return all([compare("gte", value, second), compare("lte", value, third)]);
    case "like":
    case "ilike":
      return like(value, second, operator === "ilike" ? "i" : "");
    case "contains":
      if (Array.isArray(value)) return second.every((item: unknown) => value.includes(item));
      return value === null ? null : String(value).includes(second);
    case "aroundLatLng": {
      const point = first.map((name: string) => at(row, name));
      return point.includes(null) ? null : metresBetween(point, second) <= third;
    }
    default:
      return compare(operator, value, second);
  }
}

const word = fc.string({ unit: fc.constantFrom(..."abA%_\\'"), maxLength: 3 });
const small = fc.integer({ min: -2, max: 2 });
const json = fc.oneof(small, fc.boolean(), fc.constantFrom("1", "a", [1], { b: 1 }, { b: null }));
const latitude = fc.constantFrom(-90, -33.9, 0, 48.85, 48.86, 89.9);
const longitude = fc.constantFrom(-180, -179.99, 0, 2.35, 2.36, 179.99);
/** Text is left out, since its order is the database's collation. */
const ORDERED = {
  rent: small,
  lift: fc.boolean(),
  views: small.map((offset) => 2n ** 53n + BigInt(offset)),
  listedAt: small.map((offset) => new Date(1.8e12 + offset)),
};
const EQUATED = { ...ORDERED, name: word, tags: fc.array(word, { maxLength: 2 }) };

const cells = {
  ...EQUATED,
  meta: fc.record({ a: fc.option(json) }, { requiredKeys: [], noNullPrototype: true }),
  lat: latitude,
  lng: longitude,
};
export const rows: fc.Arbitrary<Row> = fc.record(
  Object.fromEntries(
    Object.entries(cells).map(([name, cell]) => [name, fc.option<unknown>(cell, { freq: 4 })]),
  ),
  { noNullPrototype: true },
);

const test = (operators: string[], name: unknown, ...args: fc.Arbitrary<unknown>[]) =>
  fc.tuple(fc.constantFrom(...operators), fc.constant(name), ...args);
const equalities = Object.entries<fc.Arbitrary<unknown>>({ ...EQUATED, "meta.a": json, "meta.a.b": json });
const orders = Object.entries<fc.Arbitrary<unknown>>({ ...ORDERED, "meta.a": small, "meta.a.0": small });
const pattern = fc.string({ unit: fc.constantFrom("a", "A", "%", "_", "\\%", "\\\\"), maxLength: 3 });
const metres = fc.constantFrom(1, 900, 1500, 30_000, 6e6, 3e7);

const tests = fc.oneof(
  ...equalities.flatMap(([name, value]) => [
    test(["eq", "ne"], name, value),
    test(["in", "notIn"], name, fc.array(value, { maxLength: 3 })),
    test(["isNull", "isNotNull"], name),
  ]),
  ...orders.flatMap(([name, value]) => [
    test(["lt", "lte", "gt", "gte"], name, value),
    test(["between"], name, value, value),
  ]),
  ...[
    test(["like", "ilike"], "name", pattern),
    test(["like", "ilike"], "meta.a", pattern),
    test(["contains"], "name", word),
    test(["contains"], "tags", EQUATED.tags),
    test(["aroundLatLng"], ["lat", "lng"], fc.tuple(latitude, longitude), metres),
  ].map((arbitrary) => ({ arbitrary, weight: 4 })),
);

export function filters(depth = 3): fc.Arbitrary<unknown> {
  if (depth === 0) return tests;
  const inner = filters(depth - 1);
  const group = fc.oneof(
    fc.tuple(fc.constantFrom("and", "or"), fc.array(inner, { maxLength: 3 })),
    fc.tuple(fc.constant("not"), inner),
  );
  return fc.oneof(
    tests,
    group,
    group.map(([word, members]) => ({ [word]: members })),
  );
}
