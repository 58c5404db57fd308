import type { ColumnDetails } from "../catalog/objects.ts";

type Cast = NonNullable<ColumnDetails["cast"]>;

/** Postgres's categories of types. */
const STRING = "S";
const ENUM = "E";
const INTEGERS = ["smallint", "integer", "bigint"];
const TIMESTAMPS = ["timestamp without time zone", "timestamp with time zone"];

/**
 * The expression for `USING` that turns `value` into the new type: empty where Postgres needs none, and undefined
 * where there is no cast. It never names a length, since a cast to `varchar(5)` would cut text without an error.
 */
export function conversion(value: string, from: Cast, to: Cast, casts: Set<string>): string | undefined {
  if (from.isArray === to.isArray) return convertElements(value, from, to, casts);
  if (from.isArray) {
    if (to.category === STRING) return `${value}::text`;
    return isJson(to) ? `to_jsonb(${value})::${to.type}` : undefined;
  }
  const list = convertElements(`ARRAY[${value}]`, { ...from, isArray: true }, to, casts);
  if (list === undefined) return undefined;
  const written = from.category === STRING ? ` WHEN ${value} LIKE '{%}' THEN ${value}::${to.type}` : "";
  return `CASE${written} WHEN ${value} IS NOT NULL THEN ${list || `ARRAY[${value}]::${to.type}`} END`;
}

function convertElements(value: string, from: Cast, to: Cast, casts: Set<string>): string | undefined {
  const through = (type: string): string => `${value}::${type}${to.isArray ? "[]" : ""}::${to.type}`;
  const [categories, elements] = [
    [from.category, to.category],
    [from.element, to.element],
  ];
  if (categories.includes(ENUM)) {
    return categories.every((category) => category === ENUM || category === STRING)
      ? through("text")
      : undefined;
  }
  if (from.element === to.element || categories.every((category) => category === STRING)) return "";
  // Drizzle keeps UTC in a timestamp that has no time zone, whatever zone the migration runs in.
  if (elements.every((type) => TIMESTAMPS.includes(type)) && !to.isArray)
    return `${value} AT TIME ZONE 'UTC'`;
  if (to.category === STRING) return `${value}::text${to.isArray ? "[]" : ""}`;
  if (from.category === STRING || casts.has(elements.join(" to "))) return `${value}::${to.type}`;
  if (elements.includes("boolean") && elements.some((type) => INTEGERS.includes(type)))
    return through("integer");
  return isJson(to) && !to.isArray ? `to_jsonb(${value})::${to.type}` : undefined;
}

function isJson({ element }: Cast): boolean {
  return element === "json" || element === "jsonb";
}
