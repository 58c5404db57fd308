import type { PgSelectConfig } from "drizzle-orm/pg-core";
import { type FindMany, isRelational } from "../../stores/db/index.ts";
import { decodeCursor, encodeCursor, type Key } from "./cursor.ts";
import { findRanges, selectConfigOf } from "./find-ranges.ts";
import { orderFingerprint, orderOf, reversed } from "./order.ts";
import { rangesAfter } from "./ranges.ts";
import { type KeyedRow, type Select, selectRanges } from "./select-ranges.ts";

/** One page. `next` and `previous` are the cursors of its neighbours, or null at an end. */
export interface CursorPage<Row> {
  data: Row[];
  pagination: { limit: number; next: string | null; previous: string | null };
}

/**
 * Returns one page of a Drizzle select or `findMany`, in the order of its `orderBy`.
 *
 * The primary key of its table breaks ties. Without a cursor, it returns the first page. A cursor that was altered, or
 * made for another order, throws `VALIDATION`.
 *
 * The order may mix directions, and put nulls first or last with `nulls first` or `nulls last` in SQL. Values are
 * compared as Postgres has them, microseconds included. The primary key takes the direction of the last item. A
 * `distinct`, a `groupBy` or a subquery needs a unique last item of your own.
 *
 * With a matching index, a page is one statement that reads about one page of rows. A `findMany` may take a few
 * statements if its order mixes directions or can hold nulls.
 *
 * @example
 * ```ts
 * import { integer, pgTable, text } from "drizzle-orm/pg-core";
 * import { type Action, type ActionParams, api } from "nuncio";
 * import { cursorInputs, paginateByCursor } from "nuncio/data";
 *
 * const posts = pgTable("posts", {
 *   id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
 *   title: text("title").notNull(),
 * });
 *
 * export class PostList implements Action {
 *   name = "post:list";
 *   inputs = cursorInputs();
 *
 *   run(params: ActionParams<PostList>) {
 *     return paginateByCursor(api.db.db.select().from(posts).orderBy(posts.title), params);
 *   }
 * }
 * ```
 */
export async function paginateByCursor<Row extends object>(
  query: Select<Row> | FindMany<Row>,
  { cursor, limit }: { cursor?: string | null | undefined; limit: number },
): Promise<CursorPage<Row>> {
  const select = isRelational(query) ? selectConfigOf(query) : query._?.config;
  checkPageable(select, limit);
  const forward = orderOf(select);
  const name = orderFingerprint(forward);
  const from = cursor ? decodeCursor(cursor, name) : undefined;
  const backward = from?.backward ?? false;
  const order = backward ? reversed(forward) : forward;

  // One extra row shows whether another page follows.
  const ranges = from ? rangesAfter(order, from.key, from.inclusive) : [undefined];
  const found = isRelational(query)
    ? await findRanges(query, order, ranges, limit + 1)
    : await selectRanges(query, order, ranges, limit + 1);
  assertNoTies(found);
  const page = found.slice(0, limit);

  const seal = (key: Key, backward: boolean, inclusive = false) =>
    encodeCursor({ order: name, backward, inclusive, key });
  const [first, last] = [page[0], page.at(-1)];
  const onward = last && found.length > limit ? seal(JSON.parse(last.key), backward) : null;
  // If the rows beyond a cursor are gone, the way back starts where that cursor stood.
  const back = from
    ? seal(first ? JSON.parse(first.key) : from.key, !backward, !first && !from.inclusive)
    : null;
  const data = page.map(({ row }) => row);
  return backward
    ? { data: data.reverse(), pagination: { limit, next: back, previous: onward } }
    : { data, pagination: { limit, next: onward, previous: back } };
}

function checkPageable(select: PgSelectConfig | undefined, limit: number): void {
  if (!Number.isSafeInteger(limit) || limit < 1) {
    throw new RangeError("paginateByCursor needs a limit from 1 up. Take it from cursorInputs().");
  }
  if (!select?.setOperators) {
    throw new TypeError(
      "paginateByCursor needs a select that has not been awaited: db.select().from(…), or a findMany(…).",
    );
  }
  if (select.limit !== undefined || select.offset !== undefined) {
    throw new TypeError("paginateByCursor sets the limit itself. Take limit() and offset() off the query.");
  }
  if (select.setOperators.length > 0 || typeof select.distinct === "object" || select.lockingClause) {
    throw new TypeError(
      "paginateByCursor cannot page a union, a distinct on or a for update. Select from it as a subquery, with .as().",
    );
  }
}

/** Of two rows with one key, a cursor between them would skip the second. */
function assertNoTies(found: KeyedRow<unknown>[]): void {
  if (found.some(({ key }, index) => key === found[index - 1]?.key)) {
    throw new Error(
      "paginateByCursor found two rows that tie in the query's order. Add a column that tells them apart to orderBy(), such as the id of a joined table.",
    );
  }
}
