import type { Column, SQL } from "drizzle-orm";
import type { z } from "zod";

export type Comparison = "eq" | "ne" | "lt" | "lte" | "gt" | "gte";

/**
 * What filters, CRUD, seeding and importing need to know of an `encrypted`, `money` or `typedJson` column.
 * None of them can be sorted by, or compared with Drizzle's own operators. All can be tested for null.
 * Drizzle's `insert`, `update` and `select` convert their values, as does `column.mapToDriverValue`.
 */
export interface ColumnTraits {
  kind: "encrypted" | "money" | "typedJson";
  /** A value that is not null, as the app's code has it. Its dates and bigints travel as text, as any do. */
  schema: z.ZodType;
  /** Those that `compare` takes. `in` is an `or` of `eq`, and `between` an `and` of `gte` and `lte`. */
  comparisons: readonly Comparison[];
  /** Why other comparisons and sorting are refused, as a sentence for the caller. */
  limits: string;
  /** The condition, for a value that `schema` has parsed. Null where the column is null, as in SQL. */
  compare(comparison: Comparison, value: unknown): SQL;
  /** A part of the value: `["count"]` of a `typedJson`, `["currency"]` of money. Undefined if there is none. */
  path(keys: readonly string[]): PathTraits | undefined;
  /** A valid value, the same for the same whole number. Throws, naming the column, if it finds none. */
  fake(seed: number): unknown;
}

export interface PathTraits {
  /** A value at the path that is not null. */
  schema: z.ZodType;
  /** The SQL type of `expression`. Objects, arrays and mixed unions are `jsonb`. */
  type: "text" | "numeric" | "boolean" | "timestamptz" | "jsonb";
  /** For Drizzle's operators and `orderBy`. SQL's null where the path is missing or holds JSON's null. */
  expression: SQL;
  /** A value that `schema` has parsed, as the other side of a comparison. */
  bind(value: unknown): SQL;
}

/** The method by which a column returns its traits. It is called on the column, which may be an alias. */
export const TRAITS = Symbol.for("nuncio.columnTraits");

/** Undefined for an ordinary column. */
export function traitsOf(column: Column): ColumnTraits | undefined {
  const described: Column & { [TRAITS]?(): ColumnTraits } = column;
  return described[TRAITS]?.();
}
