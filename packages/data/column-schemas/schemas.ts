import { type Column, getTableColumns } from "drizzle-orm";
import { createSelectSchema } from "drizzle-zod";
import { z } from "zod";
import { secret } from "../../core/index.ts";
import { traitsOf } from "../columns/traits.ts";
import {
  type NumericColumnOptions,
  numericBigint,
  numericNumber,
  numericText,
  orNotFinite,
  real,
} from "./numbers.ts";
import { elementOf, mayBeNotFinite } from "./select-lossless.ts";
import {
  dateText,
  dayAsDate,
  intervalText,
  type TimeColumnOptions,
  timestampAsDate,
  timestampText,
  timeText,
} from "./times.ts";

type ColumnWithOptions = Column &
  TimeColumnOptions &
  NumericColumnOptions & { length?: number | undefined; size?: number | undefined };

/** The driver would put U+FFFD in place of half a surrogate pair. */
const STORABLE = /^[^\0\p{Surrogate}]*$/u;
const storable = (text: z.ZodString): z.ZodType =>
  text.refine((value) => STORABLE.test(value), "Holds a character that cannot be stored, such as NUL");

/** Where drizzle-zod refuses what Postgres holds, or takes what Postgres would refuse or change. */
const SCHEMA_OVERRIDES: Record<string, (column: ColumnWithOptions) => z.ZodType> = {
  PgReal: real,
  PgDoublePrecision: () => orNotFinite(z.number()),
  PgNumeric: numericText,
  PgNumericNumber: numericNumber,
  PgNumericBigInt: numericBigint,
  PgUUID: () => z.guid(),
  PgTime: timeText,
  PgDate: dayAsDate,
  PgDateString: dateText,
  PgTimestamp: timestampAsDate,
  PgTimestampString: timestampText,
  PgInterval: intervalText,
  PgJson: () => JSON_VALUE,
  PgJsonb: () => JSON_VALUE,
};

const JSON_VALUE = z.json();

/**
 * A value that `column` stores unchanged, or else is refused. It parses to what Drizzle's `insert` and operators
 * take. It is not nullable, whatever the column is; the elements of an array are.
 */
export function columnInput(column: Column): z.ZodType {
  return input(column, inferred(column));
}

/** A value of `column` as `selectLossless` reads it. It is not nullable, whatever the column is. */
export function columnOutput(column: Column): z.ZodType {
  return output(column, inferred(column));
}

function input(column: ColumnWithOptions, base: z.ZodType): z.ZodType {
  const element = elementOf(column);
  if (element && base instanceof z.ZodArray) {
    const list = listOf(element, base, input);
    return column.size ? list.length(column.size) : list;
  }
  const exact = ownSchema(column) ?? SCHEMA_OVERRIDES[column.columnType]?.(column);
  if (exact) return exact;
  if (!(base instanceof z.ZodString)) return base;
  return storable(column.columnType === "PgChar" && !column.length ? base.length(1) : base);
}

/** Looser than the input, since rows are also written by other means. */
function output(column: Column, base: z.ZodType): z.ZodType {
  const element = elementOf(column);
  if (element && base instanceof z.ZodArray) return listOf(element, base, output);
  const own = ownSchema(column);
  if (own) return own;
  if (mayBeNotFinite(column)) return orNotFinite(z.number());
  if (column.columnType === "PgUUID") return z.guid();
  if (column.columnType.startsWith("PgJson")) return JSON_VALUE;
  if (column.dataType === "bigint") return z.bigint();
  return column.dataType === "string" && !(base instanceof z.ZodEnum) ? z.string() : base;
}

function listOf(element: Column, base: z.ZodArray, schemaOf: typeof output): z.ZodArray {
  // drizzle-zod builds with the full Zod, though `element` is typed by its core.
  const item = schemaOf(element, base.element as z.ZodType);
  return z.array(elementOf(element) ? item : item.nullable());
}

function ownSchema(column: Column): z.ZodType | undefined {
  const traits = traitsOf(column);
  return traits?.kind === "encrypted" ? secret(traits.schema) : traits?.schema;
}

const shapes = new WeakMap<object, Record<string, z.ZodType>>();

function inferred({ table, name }: Column): z.ZodType {
  const shape: Record<string, z.ZodType> = shapes.get(table) ?? createSelectSchema(table).shape;
  shapes.set(table, shape);
  const [key = ""] = Object.entries(getTableColumns(table)).find(([, column]) => column.name === name) ?? [];
  const schema = shape[key] ?? z.unknown();
  return schema instanceof z.ZodNullable ? (schema.unwrap() as z.ZodType) : schema;
}
