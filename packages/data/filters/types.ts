import type { Column } from "drizzle-orm";
import type { ColumnInput } from "../column-schemas/index.ts";
import type { Comparison } from "../columns/traits.ts";

type Columns = Record<string, Column>;
type Value<C extends Column> = NonNullable<ColumnInput<C>>;

type Tests<Name, Of> =
  | readonly [Comparison, Name, Of]
  | readonly ["in" | "notIn", Name, readonly Of[]]
  | readonly ["between", Name, Of, Of]
  | readonly ["isNull" | "isNotNull", Name];

type TextTests<Name> = readonly ["like" | "ilike" | "contains", Name, string];
type JsonTests<Name, Of> = Tests<Name, Of> | TextTests<Name> | readonly ["contains", Name, unknown];

/** The names of a column's parts, such as `meta.city`. */
export type PathsOf<Name extends string, C extends Column> = C["_"]["dataType"] extends "json" | "custom"
  ? `${Name}.${string}`
  : never;

type TestsOf<Name extends string, C extends Column> =
  | Tests<Name, Value<C>>
  | (C["_"]["columnType"] extends "PgText" | "PgVarchar" | "PgChar" ? TextTests<Name> : never)
  | (C["_"]["dataType"] extends "array" ? readonly ["contains", Name, Value<C>] : never)
  | (C["_"]["dataType"] extends "json" ? JsonTests<Name, Value<C>> : never)
  | JsonTests<PathsOf<Name, C>, unknown>;

type Place<Name> = readonly [
  "aroundLatLng",
  columns: readonly [latitude: Name, longitude: Name],
  centre: readonly [latitude: number, longitude: number],
  metres: number,
];

type Test<Of extends Columns> =
  | { [Name in keyof Of & string]: TestsOf<Name, Of[Name]> }[keyof Of & string]
  | Place<{ [Name in keyof Of & string]: Name | PathsOf<Name, Of[Name]> }[keyof Of & string]>;

/** A filter as a caller writes it, on these columns. */
export type Filter<Of extends Columns> =
  | Test<Of>
  | readonly ["and" | "or", readonly Filter<Of>[]]
  | readonly ["not", Filter<Of>]
  | { and: readonly Filter<Of>[] }
  | { or: readonly Filter<Of>[] }
  | { not: Filter<Of> };
