import { sql } from "drizzle-orm";
import type { z } from "zod";
import { definition, reviverFor, SetupError, someSchema, toJson } from "../../../core/index.ts";
import { columnLabel, parseStoredJson } from "../../../stores/db/index.ts";
import { comparisonSql } from "../comparisons.ts";
import { type ColumnOf, parseColumnValue, richColumn } from "../rich-column.ts";
import { fakeJson } from "./fake.ts";
import { resolveJsonPath } from "./paths.ts";
import { variantsOf } from "./schema-walk.ts";

const CONTAINERS = ["object", "record", "array", "tuple"];
/** What JSON would lose, and what would change a value again each time that it is read and written back. */
const UNSTORABLE = ["pipe", "transform", "map", "set", "file", "promise", "symbol", "nan", "function"];

/**
 * A `jsonb` column that `schema` validates on every write. Dates and bigints keep their types when read.
 *
 * An invalid value is a `VALIDATION` error that names the path. Dates and bigints are stored as text.
 *
 * @example
 * ```ts
 * import { pgTable } from "drizzle-orm/pg-core";
 * import { jsonIs, typedJson } from "nuncio/data";
 * import { z } from "zod";
 *
 * export const users = pgTable("users", {
 *   settings: typedJson("settings", z.object({ theme: z.enum(["light", "dark"]) })).notNull(),
 * });
 *
 * export const usesDarkTheme = jsonIs(users.settings, "theme", "eq", "dark");
 * ```
 */
export function typedJson<S extends z.ZodType>(name: string, schema: S): ColumnOf<NonNullable<z.output<S>>> {
  if (!variantsOf(schema).every((form) => CONTAINERS.includes(definition(form).type))) {
    throw new SetupError(`The typedJson column "${name}" needs the schema of an object or an array.`);
  }
  someSchema(schema, (part) => {
    const { type } = definition(part);
    if (!UNSTORABLE.includes(type)) return false;
    const what = type === "pipe" ? "transform or pipe" : type;
    throw new SetupError(
      `The typedJson column "${name}" has a ${what} in its schema. Describe it as it is stored.`,
    );
  });
  const revive = reviverFor(schema);
  return richColumn(name, {
    sqlType: "jsonb",
    toDriver: (value, column) => toJson(parseColumnValue(schema, value, column)),
    fromDriver: (stored) => revive(parseStoredJson(stored)),
    traits: (column) => ({
      kind: "typedJson",
      schema,
      comparisons: ["eq", "ne"],
      limits: "It is JSON, so as a whole it can only be tested for equality and for null. Name a path in it.",
      compare: (comparison, value) =>
        comparisonSql(sql`${column}`, comparison, sql`${sql.param(value, column)}::jsonb`),
      path: (keys) => resolveJsonPath(column, schema, keys),
      fake(seed) {
        const value = fakeJson(schema, Math.abs(seed));
        if (value !== undefined) return value;
        throw new SetupError(
          `Cannot make up a value that the schema of ${columnLabel(column)} takes. Seed it in seed.ts.`,
        );
      },
    }),
  });
}
