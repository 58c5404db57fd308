import { type Column, is, SQL, sql } from "drizzle-orm";
import { z } from "zod";
import { definition, type Schema, toJson } from "../../../core/index.ts";
import { columnLabel } from "../../../stores/db/index.ts";
import { type ColumnWith, parseColumnValue, schemaOf } from "../rich-column.ts";
import { type At, keysInSql, noSuchPath, type Path } from "./paths.ts";
import { asZodType, innermost, layersOf, membersAt } from "./schema-walk.ts";

class Increment {
  readonly by: number;

  constructor(by: number) {
    this.by = by;
  }
}

/**
 * For `jsonUpdate`: adds `by` (default: 1) to a number. A missing number counts as 0.
 *
 * Postgres checks the schema's bounds, and a result outside them is a `VALIDATION` error.
 */
export function increment(by = 1): Increment {
  return new Increment(by);
}

type Change<Value> = Value | SQL | (number extends Value ? Increment : never) | undefined;

/**
 * For `.set()`: changes parts of a `typedJson` column in one statement, so that concurrent updates lose nothing.
 *
 * Each change sees the row as it was before the update. The schema validates values and increments, but not SQL.
 *
 * @example
 * ```ts
 * import { pgTable } from "drizzle-orm/pg-core";
 * import { api } from "nuncio";
 * import { increment, jsonUpdate, typedJson } from "nuncio/data";
 * import { z } from "zod";
 *
 * const posts = pgTable("posts", { stats: typedJson("stats", z.object({ views: z.int() })).notNull() });
 *
 * await api.db.db.update(posts).set({ stats: jsonUpdate(posts.stats, { views: increment() }) });
 * ```
 */
export function jsonUpdate<Value>(
  column: ColumnWith<Value>,
  changes: NoInfer<{ [Dotted in Path<Value>]?: Change<At<Value, Dotted>> }>,
): SQL {
  if (!column.notNull) {
    throw new Error(`jsonUpdate cannot change a null. Give ${columnLabel(column)} .notNull() and a default.`);
  }
  let updated = sql`${column}`;
  for (const [path, change] of Object.entries(changes)) {
    if (change === undefined) continue;
    const keys = path.split(".");
    const value = changeInSql(change, column, keys, schemaAt(column, schemaOf(column), keys));
    updated = sql`jsonb_set(${updated}, ${keysInSql(keys)}, ${value})`;
  }
  return updated;
}

/** Refuses a path where the part alone cannot show that the whole stays valid. */
function schemaAt(column: Column, root: Schema, keys: string[]): z.ZodType {
  let schema = root;
  let mayBeAbsent = false;
  for (const [depth, key] of keys.entries()) {
    const [member] = membersAt(schema, key);
    if (!member) throw noSuchPath(column, keys.join("."));
    const def = definition(innermost(schema));
    const obstacle = mayBeAbsent ? "may be absent" : partialUpdateProblem(schema);
    if (obstacle) {
      const parent = [columnLabel(column), ...keys.slice(0, depth)].join(".");
      throw new Error(`jsonUpdate cannot set "${key}" alone, as ${parent} ${obstacle}. Set it as a whole.`);
    }
    mayBeAbsent = def.type !== "object" || !Object.hasOwn(def.shape, key);
    schema = member;
  }
  return asZodType(schema);
}

function partialUpdateProblem(parent: Schema): string | undefined {
  const defs = layersOf(parent).map(definition);
  if (defs.some(({ type }) => type === "nullable") || parent._zod.optout === "optional")
    return "may be absent";
  if (defs.some(({ checks }) => checks?.length)) return "has a rule that spans its parts";
  return defs.some(({ type }) => type === "object" || type === "record")
    ? undefined
    : "is not a plain object";
}

function changeInSql(change: unknown, column: Column, keys: string[], schema: z.ZodType): SQL {
  if (is(change, SQL)) return sql`coalesce(to_jsonb(${change}), 'null')`;
  if (change instanceof Increment) return incremented(column, keys, schema, change.by);
  return sql`${toJson(parseColumnValue(schema, change, column, keys))}::text::jsonb`;
}

function incremented(column: Column, keys: string[], schema: z.ZodType, by: number): SQL {
  const isRefined = layersOf(schema).some((layer) =>
    definition(layer).checks?.some((check) => check._zod.def.check === "custom"),
  );
  if (definition(innermost(schema)).type !== "number" || isRefined) {
    throw new Error(
      `increment needs a number with no refine, which ${columnLabel(column)}.${keys.join(".")} is not.`,
    );
  }
  const rules = z.toJSONSchema(asZodType(innermost(schema)));
  const step = parseColumnValue(rules.type === "integer" ? z.int() : z.number(), by, column, keys);
  const sum = sql`(coalesce((${column} #>> ${keysInSql(keys)})::numeric, 0) + ${String(step)}::numeric)`;
  const bounds = {
    ">=": rules.minimum,
    ">": rules.exclusiveMinimum,
    "<=": rules.maximum,
    "<": rules.exclusiveMaximum,
  };
  const tests = Object.entries(bounds)
    .filter(([, bound]) => typeof bound === "number")
    .map(([operator, bound]) => sql`${sum} ${sql.raw(operator)} ${String(bound)}::numeric`);
  if (rules.multipleOf) tests.push(sql`${sum} % ${String(rules.multipleOf)}::numeric = 0`);
  // An expression cannot raise an error, but a cast that fails does, and that one is a `VALIDATION`.
  const isValid = sql.join([sql`true`, ...tests], sql` and `);
  return sql`to_jsonb((case when ${isValid} then ${sum}::text else 'out of range' end)::numeric)`;
}
