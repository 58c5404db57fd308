import { type Column, sql } from "drizzle-orm";
import { elementOf } from "../column-schemas/index.ts";
import { traitsOf } from "../columns/traits.ts";
import type { ColumnWithOptions } from "./fake-values.ts";

const DAY_MS = 24 * 60 * 60 * 1000;

/** Which value to make for a field. */
export interface Numbering {
  key: string;
  /** From 1. Different numbers give different values, as far as the type has room. */
  number: number;
  /** From 0. Picks among the few values of an enum or a boolean, which would otherwise differ from row to row. */
  choice: number;
}

/** A value that fits the column, as Drizzle takes it. Undefined for a type that is not known. */
export function numberedValue(column: ColumnWithOptions, numbering: Numbering): unknown {
  const { number, choice } = numbering;
  const traits = traitsOf(column);
  if (traits) return traits.fake(number);
  const element = elementOf(column);
  if (element) {
    const item = numberedValue(element, numbering);
    // SQL cannot be an item of an array that is sent as one parameter.
    const isPlain = item !== undefined && element.dataType !== "custom";
    return isPlain ? Array(column.size ?? 1).fill(item) : [];
  }
  if (column.enumValues?.length) return column.enumValues[choice % column.enumValues.length];

  const type = column.columnType.slice("Pg".length);
  if (/^(Text|Varchar|Char)$/.test(type)) {
    const text = numberedText(numbering, column.length ?? (type === "Char" ? 1 : Infinity));
    return type === "Char" ? text.padStart(column.length ?? 1, "0") : text;
  }
  if (type.startsWith("Numeric")) {
    const { precision = 15, scale = 0 } = column;
    const hasRoom = number < 10 ** (precision - scale);
    const text = hasRoom ? String(number) : `${number % 10 ** precision}e${-scale}`;
    if (column.dataType === "string") return text;
    return column.dataType === "bigint" ? BigInt(Math.trunc(Number(text))) : Number(text);
  }
  if (/^(Timestamp|Date)/.test(type)) {
    const date = new Date(Date.UTC(2020, 0, 0) + (number % 1_000_000) * DAY_MS);
    return column.dataType === "date" ? date : date.toISOString();
  }
  if (type === "Boolean") return choice % 2 === 1;
  if (type === "SmallInt") return number % 2 ** 15;
  if (column.dataType === "number") return number;
  if (column.dataType === "bigint") return BigInt(number);
  if (type === "CustomColumn") return customValue(column, number);
  return OTHERS[type]?.(number, Reflect.get(column, "dimensions") ?? 1);
}

function numberedText({ key, number }: Numbering, maxLength: number): string {
  const word = `${key.toLowerCase()}-${number}`;
  const isUrl = /(^url|_url|Url|URL|^website)$/.test(key);
  const text = /e_?mail/i.test(key) ? `${word}@example.com` : isUrl ? `https://example.com/${word}` : word;
  return text.length <= maxLength ? text : number.toString(36).slice(-maxLength);
}

/** Only the app knows what its `toDriver` takes, so the value is made in SQL. */
function customValue(column: Column, number: number): unknown {
  const type = column.getSQLType();
  const takesWord = /^(text|citext|bytea|tsvector|ltree)$/i.test(type);
  return takesWord ? sql`${`value${number}`}::text::${sql.raw(type)}` : undefined;
}

const hex = (number: number, digits: number): string => number.toString(16).padStart(digits, "0");
const address = (number: number): string =>
  `10.${(number >> 16) & 255}.${(number >> 8) & 255}.${number & 255}`;
const vector = (number: number, dimensions: number): number[] => Array(dimensions).fill(number);

const OTHERS: Record<string, (number: number, dimensions: number) => unknown> = {
  UUID: (number) => `00000000-0000-4000-8000-${hex(number, 12)}`,
  Json: (number) => ({ number }),
  Jsonb: (number) => ({ number }),
  Time: (number) => new Date(number * 1000).toISOString().slice(11, 19),
  Interval: (number) => `${number} years`,
  Inet: address,
  Cidr: address,
  Macaddr: (number) => hex(number, 12),
  Macaddr8: (number) => hex(number, 16),
  PointTuple: (number) => [number, 0],
  PointObject: (number) => ({ x: number, y: 0 }),
  Geometry: (number) => [number, 0],
  GeometryObject: (number) => ({ x: number, y: 0 }),
  Line: (number) => [1, 1, number],
  LineABC: (number) => ({ a: 1, b: 1, c: number }),
  Vector: vector,
  HalfVector: vector,
  SparseVector: (number, dimensions) => `{1:${number}}/${dimensions}`,
  BinaryVector: (number, dimensions) => number.toString(2).padStart(dimensions, "0").slice(-dimensions),
};
