import { type Column, is, SQL } from "drizzle-orm";
import { PgArray, PgDialect } from "drizzle-orm/pg-core";
import type { Casing } from "../../drizzle/casing.ts";
import { quoteText } from "../catalog/sql-text.ts";

/** Writes each parameter into the text, since a statement that changes a schema takes none. */
export class LiteralDialect extends PgDialect {
  constructor(casing: Casing | undefined) {
    super(casing && { casing });
  }

  override escapeParam(_index: number, value?: unknown): string {
    return literal(value);
  }

  textOf(expression: SQL, source?: "indexes"): string {
    return this.sqlToQuery(expression, source).sql;
  }
}

function literal(value: unknown): string {
  if (value === null || value === undefined) return "NULL";
  const isBare = typeof value === "boolean" || typeof value === "bigint" || Number.isFinite(value);
  if (!isBare) return quoteText(textOf(value));
  // In brackets, so that `-` and a negative number cannot start a comment.
  return String(value).startsWith("-") ? `(${value})` : String(value);
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return `\\x${value.toHex()}`;
  if (Array.isArray(value)) return `{${value.map(arrayItem).join(",")}}`;
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function arrayItem(value: unknown): string {
  if (value === null || value === undefined) return "NULL";
  if (Array.isArray(value) || ["number", "bigint", "boolean"].includes(typeof value)) return textOf(value);
  return `"${textOf(value).replace(/["\\]/g, "\\$&")}"`;
}

/** A column's default as a snapshot holds it. Where drizzle-kit's spelling is right, this is the same. */
export function defaultOf(column: Column, dialect: LiteralDialect): unknown {
  const value = column.default;
  if (value === undefined) return undefined;
  if (is(value, SQL)) return dialect.textOf(value);
  const type = column.getSQLType();
  if (type === "json" || type === "jsonb") {
    if (column.dataType === "json" && isJsonText(value)) return quoteText(value);
    const stored =
      column.dataType === "json" || value === null ? JSON.stringify(value) : column.mapToDriverValue(value);
    return `${is(stored, SQL) ? dialect.textOf(stored) : quoteText(textOf(stored))}::${type}`;
  }
  const stored = storedValue(column, value);
  if (is(stored, SQL)) return dialect.textOf(stored);
  return stored === null || typeof stored === "boolean" || Number.isFinite(stored) ? stored : literal(stored);
}

/** `jsonb().default("{}")` is written to mean an object. */
function isJsonText(value: unknown): value is string {
  try {
    return typeof value === "string" && /^\s*[{["]/.test(value) && JSON.parse(value) !== undefined;
  } catch {
    return false;
  }
}

function storedValue(column: Column, value: unknown): unknown {
  if (value === null) return null;
  if (is(column, PgArray)) {
    return Array.isArray(value) ? value.map((item) => storedValue(column.baseColumn, item)) : value;
  }
  const type = column.getSQLType();
  if (value instanceof Date && type === "date") return value.toISOString().split("T")[0];
  if (value instanceof Date && type === "timestamp")
    return value.toISOString().replace("T", " ").slice(0, -1);
  const isConverted = typeof value === "object" || ["custom", "json"].includes(column.dataType);
  return isConverted ? column.mapToDriverValue(value) : value;
}
