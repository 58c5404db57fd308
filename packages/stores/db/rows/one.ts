import { fail } from "../../../core/index.ts";

type RowOf<Result> = Result extends readonly (infer Row)[] ? Row : NonNullable<Result>;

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
  query: PromiseLike<Result>,
  message = "Not found.",
): Promise<RowOf<Result>> {
  if (typeof query?.then !== "function") {
    throw new TypeError("one() takes a query, such as db.select().from(table). Pass it without `await`.");
  }
  const result = await query;
  const row: unknown = Array.isArray(result) ? result[0] : result;
  if (row !== undefined && row !== null) return row as RowOf<Result>; // The line above does what the type says.
  // The driver counts the rows that a statement changed. NOT_FOUND would hide that it did.
  if (result && "count" in result && Number(result.count) > 0) {
    throw new TypeError("one() was given a query that changed rows and returned none. Add .returning().");
  }
  return fail("NOT_FOUND", message);
}
