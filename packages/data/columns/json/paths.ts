import { type Column, getTableColumns, is, type SQL, sql } from "drizzle-orm";
import { ExtraConfigColumn } from "drizzle-orm/pg-core";
import { z } from "zod";
import { definition, reviverFor, type Schema, toJson } from "../../../core/index.ts";
import { columnLabel, parseStoredJson } from "../../../stores/db/index.ts";
import { comparisonSql } from "../comparisons.ts";
import { type ColumnWith, parseColumnValue } from "../rich-column.ts";
import { type Comparison, type PathTraits, traitsOf } from "../traits.ts";
import { asZodType, membersAt, variantsOf } from "./schema-walk.ts";

type Leaf = string | number | boolean | bigint | Date | null | undefined;

/** The dotted paths into a value, six deep at most. */
export type Path<Value, Depth extends 0[] = []> = Depth["length"] extends 6
  ? never
  : unknown extends Value
    ? string
    : Value extends Leaf
      ? never
      : Value extends readonly (infer Item)[]
        ? `${number}` | `${number}.${Path<Item, [...Depth, 0]>}`
        : { [Key in keyof Value & string]: Key | `${Key}.${Path<Value[Key], [...Depth, 0]>}` }[keyof Value &
            string];

type Member<Value, Key> = unknown extends Value
  ? unknown
  : Value extends readonly (infer Item)[]
    ? Item | undefined
    : Key extends keyof Value
      ? Value[Key]
      : undefined;

export type At<Value, Dotted> = Dotted extends `${infer Key}.${infer Rest}`
  ? At<Member<Value, Key>, Rest>
  : Member<Value, Dotted>;

/** A bound is not checked against the schema's rules: a count with a maximum of 10 may be compared with 11. */
const SCALARS: Record<string, [PathTraits["type"], z.ZodType]> = {
  string: ["text", z.string()],
  number: ["numeric", z.number()],
  bigint: ["numeric", z.bigint()],
  boolean: ["boolean", z.boolean()],
  date: ["timestamptz", z.date()],
};

function scalarOf(forms: Schema[]): [PathTraits["type"], z.ZodType] | undefined {
  const choices = forms.map((form) => [...(form._zod.values ?? [])].filter((value) => value !== null));
  const types = new Set(
    forms.flatMap((form, index) =>
      form._zod.values ? (choices[index] ?? []).map((value) => typeof value) : definition(form).type,
    ),
  );
  const scalar = types.size === 1 ? SCALARS[[...types].join()] : undefined;
  return scalar && forms.every((form) => form._zod.values)
    ? [scalar[0], z.literal(choices.flat().filter((value) => typeof value !== "symbol"))]
    : scalar;
}

/** Simple keys are written as literals, so that Postgres can match an index or a `group by` on the same path. */
export function keysInSql(keys: readonly string[]): SQL {
  const items = keys.map((key) => (/^\w+$/.test(key) ? sql.raw(`'${key}'`) : sql`${key}::text`));
  return sql`array[${sql.join(items, sql`, `)}]`;
}

export function resolveJsonPath(
  column: Column,
  root: Schema,
  keys: readonly string[],
): PathTraits | undefined {
  const members = keys.reduce(
    (found, key) => [...new Set(found.flatMap((each) => membersAt(each, key)))],
    [root],
  );
  const [first, second] = members.map(asZodType);
  if (keys.length === 0 || !first) return undefined;
  const [type, schema] = scalarOf(members.flatMap(variantsOf)) ?? [
    "jsonb",
    second ? z.union(members) : first,
  ];
  const cast = sql.raw(type);
  const asText = (value: unknown): string => (value instanceof Date ? value.toISOString() : String(value));
  return {
    schema,
    type,
    expression:
      type === "jsonb"
        ? sql`nullif(${column} #> ${keysInSql(keys)}, 'null')`
        : sql`((${column} #>> ${keysInSql(keys)})::${cast})`,
    bind: (value) => sql`${type === "jsonb" ? toJson(value) : asText(value)}::text::${cast}`,
  };
}

export function noSuchPath(column: Column, path: string): Error {
  return new Error(`${columnLabel(column)} is not a typedJson column with the path ${JSON.stringify(path)}.`);
}

function find(column: Column, path: string): PathTraits {
  // A table's third argument, where indexes are declared, receives placeholder objects, not the real columns.
  const declared = is(column, ExtraConfigColumn)
    ? Object.values(getTableColumns(column.table)).find(({ name }) => name === column.name)
    : column;
  const found = declared && traitsOf(declared)?.path(path.split("."));
  if (!found) throw noSuchPath(column, path);
  return found;
}

/**
 * A part of a `typedJson` column, as its own SQL type, to select, sort by or index. Null where it is missing.
 *
 * A JSON `null` is null too. Any path but a date can be indexed: `index("name").on(jsonPath(table.retry, "count"))`.
 */
export function jsonPath<Value, Dotted extends Path<Value>>(
  column: ColumnWith<Value>,
  path: Dotted,
): SQL<NonNullable<At<Value, Dotted>> | null> {
  const { expression, type, schema } = find(column, path);
  if (type === "jsonb") {
    const revive = reviverFor(schema);
    return expression.mapWith((stored) => revive(parseStoredJson(stored)) as never);
  }
  const convert = type === "timestamptz" ? (text: string) => new Date(text) : readerOf(type, schema);
  return expression.mapWith(convert as (stored: string) => never); // `At` follows the same schema.
}

function readerOf(type: PathTraits["type"], schema: z.ZodType): (stored: string) => unknown {
  if (type !== "numeric") return (stored) => stored;
  return definition(schema).type === "bigint" ? BigInt : Number;
}

/** A condition on a part of a `typedJson` column. For null, use `isNull(jsonPath(…))`. */
export function jsonIs<Value, Dotted extends Path<Value>>(
  column: ColumnWith<Value>,
  path: Dotted,
  comparison: Comparison,
  value: NoInfer<NonNullable<At<Value, Dotted>>>,
): SQL {
  const { expression, schema, bind } = find(column, path);
  return comparisonSql(
    expression,
    comparison,
    bind(parseColumnValue(schema, value, column, String(path).split("."))),
  );
}
