import { type Column, inArray, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { z } from "zod";
import { columnInput } from "../column-schemas/index.ts";
import { type ColumnTraits, type Comparison, type PathTraits, traitsOf } from "../columns/traits.ts";

/** A column, or a part of one, and what a filter may ask of it. What is absent is refused. */
export interface Operand {
  /** For null tests and sorting. */
  value: SQLWrapper;
  /** What it is compared with. */
  schema: z.ZodType;
  /** What `lt`, `lte`, `gt` and `gte` take, if that is narrower. */
  orderedSchema?: z.ZodType;
  comparisons: readonly Comparison[];
  compare(comparison: Comparison, value: unknown): SQL;
  /** A shorter form than an `or` of `eq`, for a list that is not empty. */
  inList?(values: unknown[]): SQL;
  contains?: { schema: z.ZodType; test(value: unknown): SQL };
  text?: SQLWrapper;
  number?: SQLWrapper;
  sortable?: boolean;
  /** Why the rest is refused. */
  limits?: string;
}

const SIGNS = { eq: "=", ne: "<>", lt: "<", lte: "<=", gt: ">", gte: ">=" } as const;
export const COMPARISONS = ["eq", "ne", "lt", "lte", "gt", "gte"] as const satisfies Comparison[];

const compare = (left: SQLWrapper, comparison: Comparison, right: SQLWrapper): SQL =>
  sql`${left} ${sql.raw(SIGNS[comparison])} ${right}`;

export const textSchema = z.string().regex(/^[^\0]*$/, "Holds a NUL, which no stored text can");

/** Undefined if the column has no such part. */
export function operandOf(column: Column, path: readonly string[]): Operand | undefined {
  const traits = traitsOf(column);
  if (traits && path.length === 0) return richColumn(column, traits);
  if (traits) {
    const part = traits.path(path);
    return part && typedPart(part);
  }
  if (/^PgJsonb?$/.test(column.columnType)) return json(column, path);
  return path.length === 0 ? plainColumn(column) : undefined;
}

/** Postgres has no order for these, and for most no equality. */
const UNORDERED_TYPES = /^Pg(Point|Line|Geometry)|^Pg(Vector|HalfVector|SparseVector)$/;
const NUMBERS = /^Pg(SmallInt|Integer|Real|DoublePrecision|Numeric)/;

function plainColumn(column: Column): Operand {
  const { columnType } = column;
  const schema = columnInput(column);
  const isOrdered = !UNORDERED_TYPES.test(columnType);
  const bind = (value: unknown) => sql.param(value, column);
  return {
    value: column,
    schema,
    comparisons: isOrdered ? COMPARISONS : [],
    compare: (comparison, value) => compare(column, comparison, bind(value)),
    inList: (values) => inArray(column, values),
    sortable: isOrdered,
    ...(/^Pg(Text|Varchar|Char)$/.test(columnType) && textual(column)),
    ...(NUMBERS.test(columnType) && { number: column }),
    ...(schema instanceof z.ZodArray &&
      columnType === "PgArray" && {
        // Without the length that the column may fix.
        contains: { schema: z.array(schema.element), test: (value) => sql`${column} @> ${bind(value)}` },
      }),
  };
}

function textual(text: SQLWrapper): Pick<Operand, "text" | "contains"> {
  return { text, contains: { schema: textSchema, test: (part) => containsText(text, String(part)) } };
}

/** `like` and not `strpos`, so that a trigram index can serve it. */
function containsText(text: SQLWrapper, part: string): SQL {
  return sql`${text} like ${`%${part.replace(/[\\%_]/g, "\\$&")}%`}`;
}

function richColumn(column: Column, traits: ColumnTraits): Operand {
  const { schema, comparisons, limits } = traits;
  return { value: column, schema, comparisons, limits, compare: (...args) => traits.compare(...args) };
}

function typedPart(part: PathTraits): Operand {
  const { schema, type } = part;
  const value = sql`(${part.expression})`;
  return {
    value,
    schema,
    comparisons: type === "jsonb" ? ["eq", "ne"] : COMPARISONS,
    compare: (comparison, other) => compare(value, comparison, sql`(${part.bind(other)})`),
    sortable: type !== "jsonb",
    ...(type === "text" && textual(value)),
    ...(type === "numeric" && { number: value }),
    ...(type === "jsonb" && { contains: jsonContains(value) }),
  };
}

const JSON_VALUE = z.json();
const JSON_ORDERED = z.union([z.number(), z.string()], "Expected a number or a string");

const bindJson = (value: unknown): SQL => sql`${JSON.stringify(value)}::text::jsonb`;
const ifJsonType = (node: SQL, type: string, then: SQL): SQL =>
  sql`(case when jsonb_typeof(${node}) = ${type} then ${then} end)`;

/** Any value may be at a path, so each test says which type it is about, and is null for the others. */
function json(column: Column, path: readonly string[]): Operand {
  const keys = path.map((key) => sql`${key}`);
  const root = sql`${column}::jsonb`;
  const node = keys.length > 0 ? sql`(${root} #> array[${sql.join(keys, sql`, `)}]::text[])` : root;
  const value = sql`nullif(${node}, 'null'::jsonb)`;
  return {
    value,
    schema: JSON_VALUE,
    orderedSchema: JSON_ORDERED,
    comparisons: COMPARISONS,
    compare(comparison, other) {
      const test = compare(value, comparison, bindJson(other));
      return comparison === "eq" || comparison === "ne" ? test : ifJsonType(node, typeof other, test);
    },
    contains: jsonContains(node),
    text: ifJsonType(node, "string", sql`${node} #>> '{}'`),
    number: ifJsonType(node, "number", sql`${node}::numeric`),
    sortable: path.length > 0,
  };
}

function jsonContains(node: SQL): NonNullable<Operand["contains"]> {
  return {
    schema: JSON_VALUE,
    test(part) {
      const includes = sql`${node} @> ${bindJson(part)}`;
      if (typeof part !== "string") return includes;
      const inText = containsText(sql`(${node} #>> '{}')`, part);
      return sql`case when jsonb_typeof(${node}) = 'string' then ${inText} else ${includes} end`;
    },
  };
}
