import { and, type SQL, sql } from "drizzle-orm";
import type { PgSelectConfig } from "drizzle-orm/pg-core";
import { type Key, openCursor, sealCursor } from "./cursor.ts";
import { nameOf, orderBy, orderOf, reversed, type Term } from "./order.ts";
import { keySelection, rangesAfter } from "./ranges.ts";

/** One page. `next` and `previous` are the cursors of its neighbours, or null at an end. */
export interface CursorPage<Row> {
  data: Row[];
  pagination: { limit: number; next: string | null; previous: string | null };
}

interface Select<Row> {
  _: { config: PgSelectConfig };
  execute(): Promise<Row[]>;
}

/**
 * Runs one page of a Drizzle select, in the order of its `orderBy`. The primary key of its table breaks ties.
 * A cursor that was altered, or made for another order, is `VALIDATION`.
 */
export async function paginateByCursor<Row extends object>(
  query: Select<Row>,
  { cursor, limit }: { cursor?: string | null | undefined; limit: number },
): Promise<CursorPage<Row>> {
  checkPageable(query._?.config, limit);
  const forward = orderOf(query._.config);
  const name = nameOf(forward);
  const from = cursor ? openCursor(cursor, name) : undefined;
  const backward = from?.backward ?? false;
  const order = backward ? reversed(forward) : forward;

  // One row more than the page tells whether another page follows.
  let found: Keyed<Row>[] = [];
  for (const range of from ? rangesAfter(order, from.key, from.inclusive) : [undefined]) {
    found = found.concat(await read(query, order, range, limit + 1 - found.length));
    if (found.length > limit) break;
  }
  refuseTies(found);
  const page = found.slice(0, limit);

  const seal = (key: Key, backward: boolean, inclusive = false) =>
    sealCursor({ order: name, backward, inclusive, key });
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
    throw new TypeError("paginateByCursor needs a select that has not been awaited: db.select().from(…).");
  }
  if (select.limit !== undefined || select.offset !== undefined) {
    throw new TypeError("paginateByCursor sets the limit itself. Take limit() and offset() off the query.");
  }
  if (select.setOperators.length > 0 || typeof select.distinct === "object") {
    throw new TypeError(
      "paginateByCursor cannot add its condition to a union or a distinct on. Select from it as a subquery, with .as().",
    );
  }
}

interface Keyed<Row> {
  row: Row;
  /** As JSON text. */
  key: string;
}

const KEY = "~cursor";

async function read<Row extends object>(
  query: Select<Row>,
  order: Term[],
  range: SQL | undefined,
  limit: number,
): Promise<Keyed<Row>[]> {
  const select = query._.config;
  const clause = select.groupBy?.length ? "having" : "where";
  const own = select[clause];
  const changes = {
    fields: { ...select.fields, [KEY]: keySelection(order) },
    // The parentheses keep an `or` in a hand-written condition from swallowing the range.
    [clause]: and(own && sql`(${own})`, range),
    orderBy: orderBy(order),
    limit,
  };
  // Drizzle has no way to copy a query. It builds the SQL before `execute` returns, so the change is never seen.
  const before = Object.fromEntries(Object.keys(changes).map((key) => [key, Reflect.get(select, key)]));
  let rows: Promise<Row[]>;
  try {
    Object.assign(select, changes);
    rows = query.execute();
  } finally {
    Object.assign(select, before);
  }
  return (await rows).map((row) => {
    const key = Reflect.get(row, KEY) as string; // `keySelection` gives text.
    Reflect.deleteProperty(row, KEY);
    return { row, key };
  });
}

/** Of two rows with one key, a cursor between them would skip the second. */
function refuseTies(found: Keyed<unknown>[]): void {
  if (found.some(({ key }, index) => key === found[index - 1]?.key)) {
    throw new Error(
      "paginateByCursor found two rows that tie in the query's order. Add a column that tells them apart to orderBy(), such as the id of a joined table.",
    );
  }
}
