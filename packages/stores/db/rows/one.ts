import { fail, isRecord } from "../../../core/index.ts";

type RowOf<Result> = Result extends readonly (infer Row)[] ? Row : NonNullable<Result>;

/** Drizzle's insert, update and delete lose the method once it is called, unless they are `$dynamic()`. */
type ReturnsRows = { returning?: "Add .returning() to the query" } | { _: { returning: object } };

const NO_RETURNING = "one() was given a write that returns no rows. Add .returning().";

/**
 * The first row of a select or of `.returning()`, or the result of `findFirst`. With no row, it throws `NOT_FOUND`
 * with `message`. It adds no `limit` to the query.
 *
 * @example
 * ```ts
 * import { eq } from "drizzle-orm";
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { db, one } from "nuncio";
 *
 * const posts = pgTable("posts", { id: integer().primaryKey() });
 * export const findPost = (id: number) => one(db.select().from(posts).where(eq(posts.id, id)), "No such post.");
 * ```
 */
export async function one<Result extends object | null | undefined>(
  query: PromiseLike<Result> & ReturnsRows,
  message = "Not found.",
): Promise<RowOf<Result>> {
  if (typeof query?.then !== "function") {
    throw new TypeError("one() takes a query, such as db.select().from(table). Pass it without `await`.");
  }
  const config: unknown = "returning" in query && Reflect.get(query, "config");
  if (isRecord(config) && !config["returning"]) throw new TypeError(NO_RETURNING);
  const result = await query;
  const row: unknown = Array.isArray(result) ? result[0] : result;
  if (row !== undefined && row !== null) return row as RowOf<Result>; // The line above does what the type says.
  // The driver counts the rows that a statement changed. NOT_FOUND would hide that it did.
  if (result && "count" in result && Number(result.count) > 0) throw new TypeError(NO_RETURNING);
  return fail("NOT_FOUND", message);
}
