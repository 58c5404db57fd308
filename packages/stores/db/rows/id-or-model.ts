import { getTableColumns, getTableName } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import {
  activeScope,
  didYouMean,
  ErrorType,
  inputForms,
  isRecord,
  parseOptions,
  TypedError,
} from "../../../core/index.ts";
import { idKindOf } from "./id-kinds.ts";
import { RowLoader } from "./row-loader.ts";
import { isUnique, type RowRule, rowRuleOf } from "./row-rule.ts";

type TableWithId = PgTable & { id: PgColumn };
type IdOf<Table extends TableWithId> = Table["id"]["_"]["data"] | string;
type ValueOf<Table extends PgTable, By extends string> = Table["_"]["columns"][By]["_"]["data"] | string;

interface LookupOptions<By> {
  /**
   * The unique column to look in: `id` unless set.
   *
   * It must be an integer, uuid or text column that is unique, alone or with the owner's columns.
   */
  by?: By;
  /** What the row is called in the message of `NOT_FOUND`, such as `"Order"`. */
  name?: string;
  /** Finds any row, whatever `restrictRows` says of the table. */
  unrestricted?: boolean;
}

const lookupOptions = z.strictObject({
  by: z.string().default("id"),
  name: z.string().optional(),
  unrestricted: z.boolean().default(false),
});

/**
 * An input that takes an id or a row of `table`, and returns the stored row. A row that is missing, or that
 * `restrictRows` keeps from this caller, is `NOT_FOUND`.
 *
 * As an action's input, an object is reduced to its id and read again, so a caller cannot forge a row. By default it
 * looks in the column `id`.
 *
 * A value that is not an id is `VALIDATION`. An id that is too large for the column is `NOT_FOUND`. The rest of an
 * object is never logged or stored in a job. The ids of a list are looked up together, up to 10,000 in a query.
 *
 * @example
 * ```ts
 * import { integer, pgTable, text } from "drizzle-orm/pg-core";
 * import { zIdOrModel } from "nuncio";
 * import { z } from "zod";
 *
 * const posts = pgTable("posts", { id: integer().primaryKey(), slug: text().notNull().unique() });
 * export const inputs = z.object({ post: zIdOrModel(posts, { by: "slug" }) });
 * ```
 */
export function zIdOrModel<Table extends PgTable, By extends keyof Table["_"]["columns"] & string = "id">(
  table: Table,
  options: LookupOptions<By>,
): z.ZodType<
  Table["$inferSelect"],
  ValueOf<Table, By> | (By extends "id" ? { id: ValueOf<Table, By> } : never)
>;
/**
 * Takes an id or a row, and returns the stored row.
 *
 * A missing row is `NOT_FOUND`, and a value that is not an id is `VALIDATION`. As an action's input, an object is
 * reduced to its id and read again.
 *
 * When you parse with it yourself, outside a call's inputs, an object that passes `isModel` is returned with no query,
 * unless the table has a `restrictRows` rule. By default, `isModel` checks against `modelSchema`, such as one from
 * drizzle-zod.
 */
export function zIdOrModel<Table extends TableWithId>(
  table: Table,
  modelSchema?: z.ZodType,
  isModel?: (value: unknown) => boolean,
  entityName?: string,
): z.ZodType<Table["$inferSelect"], IdOf<Table> | { id: IdOf<Table> }>;
export function zIdOrModel(
  table: PgTable,
  given?: z.ZodType | LookupOptions<string>,
  isModel = (value: unknown): boolean => isSchema(given) && given.safeParse(value).success,
  entityName?: string,
): z.ZodType {
  const options = !given || isSchema(given) ? { name: entityName } : given;
  const { by, name, unrestricted } = parseOptions(lookupOptions, options, "zIdOrModel");
  const rule = unrestricted ? undefined : rowRuleOf(table);
  const column = columnToLookIn(table, by, rule);
  const kind = idKindOf(column);
  const loader = new RowLoader(table, column, kind, rule);
  const missing = name ? `${name} not found.` : `Not found in ${getTableName(table)}.`;
  const expected = by === "id" ? `Expected an id: ${kind.expected}` : `Expected ${kind.expected}`;
  const schema = z.custom().transform(async (value, context) => {
    // Asked of the call rather than the schema, since a preprocess could hide this schema from the reader.
    const isFromCaller = activeScope()?.call?.stage === "inputs";
    if (isRecord(value) && !isFromCaller && !rule && isModel(value)) return value;
    const id = kind.read(isRecord(value) ? value[by] : value);
    if (id === undefined) {
      context.addIssue({ code: "custom", message: value === undefined ? "Required" : expected });
      return z.NEVER;
    }
    const row = id === null ? undefined : await loader.load(id);
    if (row) return row;
    throw new TypedError({ type: ErrorType.NOT_FOUND, message: missing });
  });
  inputForms.add(schema, { as: kind.wire, model: by });
  return schema;
}

function isSchema(value: unknown): value is z.ZodType {
  return isRecord(value) && "safeParse" in value;
}

function columnToLookIn(table: PgTable, by: string, rule: RowRule | undefined): PgColumn {
  const columns: Record<string, PgColumn> = getTableColumns(table);
  const column = Object.hasOwn(columns, by) ? columns[by] : undefined;
  const where = `zIdOrModel: the table "${getTableName(table)}"`;
  if (!column) {
    throw new TypeError(`${where} has no column named ${by}.${didYouMean(by, Object.keys(columns))}`);
  }
  if (by === "id") return column;
  if (!["string", "number", "bigint", "custom"].includes(column.dataType)) {
    throw new TypeError(`${where} cannot be looked up by "${by}". Use a text, integer or uuid column.`);
  }
  if (isUnique(table, column, Object.values(rule?.columns ?? {}))) return column;
  throw new TypeError(`${where} may have many rows with one "${by}". Make the column unique.`);
}
