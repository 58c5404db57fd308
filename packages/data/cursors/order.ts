import { Column, getTableName, is, SQL, type SQLChunk, type SQLWrapper, StringChunk, sql } from "drizzle-orm";
import { PgDialect, type PgSelectConfig, PgTable } from "drizzle-orm/pg-core";
import { toJson } from "../../core/index.ts";
import { primaryKeyOf } from "../columns/primary-key.ts";

/** One item of an `order by`. */
export interface OrderTerm {
  value: SQLWrapper;
  descending: boolean;
  nullsFirst: boolean;
  nullable: boolean;
}

/** A select's order, ended by its table's primary key so that no two rows tie. */
export function orderOf(select: PgSelectConfig): OrderTerm[] {
  const terms = (select.orderBy ?? []).map((item) => parseOrderTerm(item, select));
  const isRowPerRecord = !select.distinct && !select.groupBy?.length;
  const key = isRowPerRecord && is(select.table, PgTable) ? primaryKeyOf(select.table) : [];
  // The same direction as the last term lets one index, and one row comparison, serve both.
  const descending = terms.at(-1)?.descending ?? false;
  for (const column of key) {
    if (terms.some(({ value }) => is(value, Column) && isSameColumn(value, column))) continue;
    terms.push({ value: column, descending, nullsFirst: descending, nullable: mayBeNull(column, select) });
  }
  if (terms.length === 0) {
    throw new TypeError("paginateByCursor needs an order. Give the query an orderBy() that has no ties.");
  }
  return terms;
}

function isSameColumn(a: Column, b: Column): boolean {
  return a.name === b.name && getTableName(a.table) === getTableName(b.table);
}

const SUFFIX = /(?:\s+(asc|desc))?(?:\s+nulls\s+(first|last))?\s*$/i;

/** Takes the direction off an item such as `desc(column)` or sql`${desc(column)} nulls last`. */
function parseOrderTerm(item: SQLWrapper, select: PgSelectConfig): OrderTerm {
  const chunks = flatten(item);
  const tail = chunks.splice(chunks.findLastIndex((chunk) => !is(chunk, StringChunk)) + 1);
  const text = tail.map((chunk) => (is(chunk, StringChunk) ? chunk.value.join("") : "")).join("");
  const [suffix = "", direction, nulls] = SUFFIX.exec(text) ?? [];
  const rest = text.slice(0, text.length - suffix.length);
  const descending = direction?.toLowerCase() === "desc";
  const nullsFirst = nulls ? nulls.toLowerCase() === "first" : descending;
  const [only] = chunks;
  return is(only, Column) && chunks.length === 1 && rest === ""
    ? { value: only, descending, nullsFirst, nullable: mayBeNull(only, select) }
    : { value: sql`(${new SQL(chunks)}${sql.raw(rest)})`, descending, nullsFirst, nullable: true };
}

function flatten(chunk: SQLChunk): SQLChunk[] {
  // `where` cannot see the names that a select gives, unless they come from a subquery.
  if (is(chunk, SQL.Aliased) && !Reflect.get(chunk, "isSelectionField")) return [sql`(${chunk.sql})`];
  if (is(chunk, SQL) && !Reflect.get(chunk, "shouldInlineParams")) return chunk.queryChunks.flatMap(flatten);
  return is(chunk, StringChunk) && chunk.value.join("") === "" ? [] : [chunk];
}

/** An outer join, here or inside a subquery or view, makes nulls in a column that is declared to have none. */
function mayBeNull(column: Column, { table, joins = [] }: PgSelectConfig): boolean {
  if (!column.notNull || joins.some(({ joinType }) => joinType === "right" || joinType === "full"))
    return true;
  const sources = [table, ...joins.filter(({ joinType }) => joinType !== "left").map((join) => join.table)];
  return !sources.some(
    (source) => is(source, PgTable) && getTableName(source) === getTableName(column.table),
  );
}

export function reversed(order: OrderTerm[]): OrderTerm[] {
  return order.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}

export function orderBy(order: OrderTerm[]): SQL[] {
  return order.map(({ value, descending, nullsFirst }) => {
    const nulls = nullsFirst === descending ? "" : nullsFirst ? " nulls first" : " nulls last";
    return sql`${value}${sql.raw((descending ? " desc" : "") + nulls)}`;
  });
}

const dialect = new PgDialect();

/** The same for the same tables, values and directions, in every process. */
export function orderFingerprint(order: OrderTerm[]): string {
  const { sql: text, params } = dialect.sqlToQuery(sql.join(orderBy(order), sql`, `));
  return Bun.CryptoHasher.hash("sha256", toJson([text, params]), "base64url").slice(0, 16);
}
