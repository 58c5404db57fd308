import type { Converter } from "./converter.ts";
import { toArray, toJson, toJsonb } from "./json.ts";
import { toFloat, toInteger, toNumeric } from "./numbers.ts";
import { textOf, toBits, toBoolean, toBytea, toEnum, toPoint, toUuid, toVarchar } from "./text.ts";
import { type TimeOptions, toDate, toInterval, toTime, toTimestamp } from "./times.ts";

/** A Postgres type, seen through any domain. */
export interface ColumnType {
  /** As in `pg_type`. For an array, that of its items. */
  name: string;
  /** Postgres's packed form of a length or a precision, or -1. */
  modifier: number;
  isArray: boolean;
  labels: string[] | null;
}

/** Their converters write a value just as Postgres prints it. */
const CANONICAL_TYPES = /^(int[248]|numeric|bool|text|varchar|bytea|uuid|json|date|timestamp|timestamptz)$/;

export const hasCanonicalText = (type: ColumnType): boolean =>
  !type.isArray && (type.labels !== null || CANONICAL_TYPES.test(type.name));

export const isDateOrTimestamp = (type: ColumnType): boolean =>
  !type.isArray && /^(date|timestamp|timestamptz)$/.test(type.name);

export const isJson = (type: ColumnType): boolean => /^jsonb?$/.test(type.name);

/**
 * Numbers take unsigned, BIT and YEAR values, or text, if no digit is lost. Text may be in any of the source's
 * character sets, and a geometry becomes WKT, after any `SRID=n;`. `bytea` takes blobs, text, and geometry in MySQL's
 * format. `point` takes a POINT with no SRID, and `bit` a BIT. A type with no converter takes text that Postgres
 * accepts.
 */
export function converterFor(type: ColumnType, timeOptions: TimeOptions): Converter {
  const convert = scalarConverter(type, timeOptions);
  return type.isArray ? toArray(convert, isJson(type)) : convert;
}

function scalarConverter({ name, modifier, labels }: ColumnType, timeOptions: TimeOptions): Converter {
  if (labels) return toEnum(labels);
  // Lengths are stored plus 4. An interval has its precision in the low 16 bits, all set for none.
  const size = modifier - 4;
  const precision = Math.min(modifier & 0xffff, 6);
  switch (name) {
    case "int2":
      return toInteger(16);
    case "int4":
      return toInteger(32);
    case "int8":
      return toInteger(64);
    case "float4":
      return toFloat(32);
    case "float8":
      return toFloat(64);
    case "numeric":
      // The scale is a signed number of 11 bits.
      return toNumeric(size < 0 ? undefined : { precision: size >> 16, scale: (size << 21) >> 21 });
    case "money":
      return toNumeric({ precision: 19, scale: 2 });
    case "varchar":
    case "bpchar":
      return size < 0 ? textOf : toVarchar(size);
    case "bool":
      return toBoolean;
    case "bytea":
      return toBytea;
    case "uuid":
      return toUuid;
    case "bit":
    case "varbit":
      return toBits(name === "bit" ? modifier : 0, modifier < 0 ? Infinity : modifier);
    case "point":
      return toPoint;
    case "json":
      return toJson;
    case "jsonb":
      return toJsonb;
    case "date":
      return toDate(timeOptions);
    case "timestamp":
    case "timestamptz":
      return toTimestamp(timeOptions, precision, name === "timestamp" ? "" : "+00");
    case "time":
    case "timetz":
      return toTime(precision, name === "timetz");
    case "interval":
      return toInterval(precision);
    default:
      return textOf;
  }
}
