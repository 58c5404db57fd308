import { sql } from "drizzle-orm";

/** One numbered page, as `paginate` gives it. */
export interface PaginatedResult<Row> {
  data: Row[];
  pagination: { page: number; limit: number; total: number; pages: number };
}

interface Pageable<Row> {
  limit(limit: number): { offset(offset: number): PromiseLike<Row[]> };
}

/**
 * Runs one page of a Drizzle select and its count at once. Give the query an order that has no ties,
 * or a row may show on two pages.
 *
 * @example
 * ```ts
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { api, paginate } from "nuncio";
 *
 * const posts = pgTable("posts", { id: integer().primaryKey() });
 * const { db } = api.db;
 * await paginate(db.select().from(posts).orderBy(posts.id), db.$count(posts), { page: 1, limit: 25 });
 * ```
 */
export async function paginate<Row>(
  query: Pageable<Row>,
  countQuery: PromiseLike<{ count: number }[] | number>,
  { page, limit }: { page: number; limit: number },
): Promise<PaginatedResult<Row>> {
  // Drizzle leaves out a limit that it cannot use, which would return the whole table.
  if (![page, limit].every((number) => Number.isSafeInteger(number) && number >= 1)) {
    throw new RangeError("paginate needs a page and a limit from 1 up. Take them from paginationInputs().");
  }
  const [data, counted] = await Promise.all([onePage(query, page, limit), countQuery]);
  const total = Number(Array.isArray(counted) ? counted[0]?.count : counted);
  if (Number.isNaN(total) || (Array.isArray(counted) && counted.length > 1)) {
    throw new TypeError(
      "paginate needs a count query that gives one row, as select({ count: count() }) does.",
    );
  }
  return { data, pagination: { page, limit, total, pages: Math.ceil(total / limit) } };
}

/** Few, since each pair of a size and a page is one more statement on every connection. */
const USUAL_LIMITS = [10, 20, 25, 50, 100];
const FIRST_PAGES = 3;

/**
 * Postgres plans a statement anew each time if its limit and offset are parameters, which can cost as much as
 * running it. So the pages that are asked for most have theirs in the text.
 */
function onePage<Row>(query: Pageable<Row>, page: number, limit: number): PromiseLike<Row[]> {
  const offset = (page - 1) * limit;
  if (page > FIRST_PAGES || !USUAL_LIMITS.includes(limit)) return query.limit(limit).offset(offset);
  // Drizzle puts either value into a template, which takes SQL as well as a number.
  const literal = (number: number) => sql.raw(String(number)) as never;
  return query.limit(literal(limit)).offset(literal(offset));
}
