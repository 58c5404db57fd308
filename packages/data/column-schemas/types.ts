import type { Column } from "drizzle-orm";
import type { NotFinite } from "./numbers.ts";

type Float = "PgReal" | "PgDoublePrecision" | "PgNumericNumber";

/** A value that is not null, with `Extra` naming what else each kind of column takes. */
type Value<C extends Column, Extra> = C["_"]["columnType"] extends "PgArray"
  ? C["_"] extends { baseColumn: infer Element extends Column }
    ? (Value<Element, Extra> | (Element["_"]["columnType"] extends "PgArray" ? never : null))[]
    : C["_"]["data"]
  : C["_"]["data"] | Extra[C["_"]["columnType"] & keyof Extra];

type Null<C extends Column> = C["_"]["notNull"] extends true ? never : null;

/** What is read from a column. */
export type ColumnOutput<C extends Column> = Value<C, Record<Float, NotFinite>> | Null<C>;

/** What a caller may send for a column. */
export type ColumnInput<C extends Column> =
  Value<C, Record<Float, NotFinite> & { PgNumeric: number; PgTimestamp: string; PgDate: string }> | Null<C>;
