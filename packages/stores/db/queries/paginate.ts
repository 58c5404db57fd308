import { sql } from "drizzle-orm";
import { type FindMany, isRelational, withOptions } from "./relational-query.ts";

/** One numbered page, as `paginate` returns it. */
export interface PaginatedResult<Row> {
  data: Row[];
  pagination: { page: number; limit: number; total: number; pages: number };
}

interface OffsetResult<Row> {
  data: Row[];
  pagination: { offset: number; limit: number; total: number };
}

type CountQuery = PromiseLike<{ count: number }[] | number>;

interface Pageable<Row> {
  limit(limit: number): { offset(offset: number): PromiseLike<Row[]> };
}

/**
 * Runs one page of a Drizzle select or `findMany`, and its count, at once. The page is given by `page` or by `offset`.
 *
 * Give the query an order that has no ties, or a row may show on two pages.
 *
 * Pages count from 1, and offsets from 0. An empty list has 0 pages. A page past the end still has the true total.
 *
 * @example
 * ```ts
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { db, paginate } from "nuncio";
 *
 * const posts = pgTable("posts", { id: integer().primaryKey() });
 * await paginate(db.select().from(posts).orderBy(posts.id), db.$count(posts), { page: 1, limit: 25 });
 * ```
 */
export function paginate<Row>(
  query: Pageable<Row> | FindMany<Row>,
  countQuery: CountQuery,
  params: { offset: number; limit: number; page?: undefined },
): Promise<OffsetResult<Row>>;
/**
 * Runs one numbered page of a Drizzle select or `findMany`, and its count. The order must have no ties.
 *
 * Pages count from 1. An empty list has 0 pages. A page past the end still has the true total.
 */
export function paginate<Row>(
  query: Pageable<Row> | FindMany<Row>,
  countQuery: CountQuery,
  params: { page: number; limit: number },
): Promise<PaginatedResult<Row>>;
export async function paginate<Row>(
  query: Pageable<Row> | FindMany<Row>,
  countQuery: CountQuery,
  { page, offset = Number.NaN, limit }: { page?: number | undefined; offset?: number; limit: number },
): Promise<PaginatedResult<Row> | OffsetResult<Row>> {
  // Drizzle leaves out a limit that it cannot use, which would return the whole table.
  const isAtLeast = (number: number, least: number): boolean =>
    Number.isSafeInteger(number) && number >= least;
  if (!isAtLeast(limit, 1) || !(page === undefined ? isAtLeast(offset, 0) : isAtLeast(page, 1))) {
    throw new RangeError(
      "paginate needs a page and a limit from 1 up, or an offset from 0 up in place of the page. Take them from paginationInputs() or offsetInputs().",
    );
  }
  const skipped = page === undefined ? offset : (page - 1) * limit;
  const [data, counted] = await Promise.all([onePage(query, skipped, limit), countQuery]);
  const total = Number(Array.isArray(counted) ? counted[0]?.count : counted);
  if (Number.isNaN(total) || (Array.isArray(counted) && counted.length > 1)) {
    throw new TypeError(
      "paginate needs a count query that gives one row, as select({ count: count() }) does.",
    );
  }
  if (page === undefined) return { data, pagination: { offset, limit, total } };
  return { data, pagination: { page, limit, total, pages: Math.ceil(total / limit) } };
}

/** Few, since each pair of a size and a page is one more statement on every connection. */
const USUAL_LIMITS = [10, 20, 25, 50, 100];
const FIRST_PAGES = 3;

/**
 * Postgres plans a statement anew each time if its limit and offset are parameters, which can cost as much as
 * running it. So the pages that are asked for most have theirs in the text.
 */
function onePage<Row>(
  query: Pageable<Row> | FindMany<Row>,
  offset: number,
  limit: number,
): PromiseLike<Row[]> {
  const isUsual = USUAL_LIMITS.includes(limit) && offset % limit === 0 && offset < FIRST_PAGES * limit;
  // Drizzle puts either value into a template, which takes SQL as well as a number.
  const value = (number: number): number => (isUsual ? (sql.raw(String(number)) as never) : number);
  if (isRelational(query)) return withOptions(query, { limit: value(limit), offset: value(offset) });
  return query.limit(value(limit)).offset(value(offset));
}
