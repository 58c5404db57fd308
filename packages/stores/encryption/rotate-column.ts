import { type SQL, sql } from "drizzle-orm";
import { getTableConfig } from "drizzle-orm/pg-core";
import { ErrorType, TypedError } from "../../core/index.ts";
import { columnLabel, type Database } from "../db/index.ts";
import { DecryptionError, seal, VERSION } from "./envelope.ts";
import { decrypt, type EncryptedColumn, keysFor } from "./keyring.ts";

export interface ColumnRotation {
  rotated: number;
  /** Values that are still as they were, the failed ones among them. */
  remaining: number;
  failed: number;
  /** The first of those that failed. `row` is the primary key, or else Postgres's `ctid`. */
  failures: { row: Record<string, unknown>; reason: string }[];
}

type Row = { place: string; id: Record<string, unknown>; stored: unknown };

/** Pages searched by one query, which bounds its time where few values are left to rotate. */
const PAGES_PER_QUERY = 512;
const MAX_PASSES = 5;
const MAX_FAILURES_LISTED = 100;
const DUPLICATE = "another row has the same value, and the column is unique. Change or delete one of them.";

/**
 * Rewrites the values of one column that have an old key or format. Each value records how it was written,
 * so there is no progress to store. It walks the table's pages, which needs no primary key.
 */
export class ColumnRotator {
  readonly #database: Database;
  readonly #column: EncryptedColumn;
  readonly #batch: number;
  readonly #name: SQL;
  readonly #result: ColumnRotation = { rotated: 0, remaining: 0, failed: 0, failures: [] };

  constructor(database: Database, column: EncryptedColumn, batch: number) {
    this.#database = database;
    this.#column = column;
    this.#batch = batch;
    this.#name = sql`${sql.identifier(column.name)}`;
  }

  async run(onProgress: (rotated: number) => void): Promise<ColumnRotation> {
    const result = this.#result;
    // A pass misses the rows that live writes hold locked, or move to a page behind it.
    for (let pass = 1; ; pass++) {
      Object.assign(result, { failed: 0, failures: [] });
      for (const { name, pages } of await this.#relations()) {
        for (let page = 0; page < pages; page += PAGES_PER_QUERY) {
          let after: string | undefined = `(${page},0)`;
          while (after) {
            after = await this.#rotateBatch(sql.raw(name), after, `(${page + PAGES_PER_QUERY},0)`);
            onProgress(result.rotated);
          }
        }
      }
      result.remaining = await this.#countStale();
      if (result.remaining <= result.failed || pass === MAX_PASSES) return result;
      await Bun.sleep(50 * 2 ** pass);
    }
  }

  #countStale(): Promise<number> {
    const { db } = this.#database;
    return this.#database.transaction(async () => {
      // This makes it an error if a policy hides rows, which would otherwise count as rotated.
      await db.execute(sql`set local row_security = off`);
      return db.$count(this.#column.table, this.#isStale());
    });
  }

  /** The table, or its partitions, under names that Postgres has quoted. */
  #relations(): Promise<{ name: string; pages: number }[]> {
    // By the type of its rows, since only a query knows which tenant's table it is.
    const rowType = sql`pg_typeof((select nuncio_row from ${this.#column.table} nuncio_row limit 0))`;
    return this.#database.db.execute<{ name: string; pages: number }>(sql`
      select coalesce(relid, root)::text as name,
        (pg_relation_size(coalesce(relid, root)) / current_setting('block_size')::int)::float8 as pages
      from (select typrelid::regclass as root from pg_type where oid = ${rowType}) given
      left join pg_partition_tree(root) on isleaf`);
  }

  #isStale(): SQL {
    const [name, column] = [this.#name, this.#column];
    return sql`${name} is not null and
      (${name} ->> 'v', ${name} ->> 'key', ${name} ->> 'column', split_part(${name} ->> 'index', ':', 1))
      is distinct from
      (${String(VERSION)}, ${keysFor(column)[0].id}, ${columnLabel(column)}, ${column.kind.scope ?? null})`;
  }

  #id(): SQL {
    const { columns, primaryKeys } = getTableConfig(this.#column.table);
    const key = primaryKeys[0]?.columns ?? columns.filter(({ primary }) => primary);
    const names = key.length > 0 ? key.map(({ name }) => name) : ["ctid"];
    const pairs = names.map((name) => sql`${name}::text, ${sql.identifier(name)}::text`);
    return sql`json_build_object(${sql.join(pairs, sql`, `)})`;
  }

  /** Returns the `ctid` to continue from, if there may be more. It waits for no row, so it can cause no deadlock. */
  #rotateBatch(relation: SQL, after: string, before: string): Promise<string | undefined> {
    const column = this.#column;
    return this.#database.transaction(async () => {
      const rows = await this.#database.db.execute<Row>(sql`
        select ctid::text as place, ${this.#id()} as id, ${this.#name} as stored from ${relation}
        where ctid > ${after}::tid and ctid < ${before}::tid and ${this.#isStale()}
        order by ctid limit ${this.#batch} for no key update skip locked`);
      const [key] = keysFor(column);
      const reencrypted = rows.flatMap((row) => {
        try {
          const plaintext = decrypt(row.stored, column);
          return { ...row, stored: seal(key, columnLabel(column), column.kind.scope, plaintext) };
        } catch (error) {
          if (!(error instanceof DecryptionError)) throw error;
          this.#fail(row, error.message);
          return [];
        }
      });
      await this.#write(relation, reencrypted);
      return rows.length < this.#batch ? undefined : rows.at(-1)?.place;
    });
  }

  async #write(relation: SQL, rows: Row[]): Promise<void> {
    const [first] = rows;
    if (!first) return;
    const byCtid = JSON.stringify(Object.fromEntries(rows.map(({ place, stored }) => [place, stored])));
    const ctids = `{${rows.map(({ place }) => `"${place}"`).join(",")}}`;
    try {
      await this.#database.transaction(async () =>
        this.#database.db.execute(sql`
          update ${relation} set ${this.#name} = (${byCtid}::jsonb ->> ctid::text)::json
          where ctid = any(${ctids}::text::tid[])`),
      );
      this.#result.rotated += rows.length;
    } catch (error) {
      if (!(error instanceof TypedError && error.type === ErrorType.CONFLICT)) throw error;
      if (rows.length === 1) return this.#fail(first, DUPLICATE);
      const half = rows.length >> 1;
      await this.#write(relation, rows.slice(0, half));
      await this.#write(relation, rows.slice(half));
    }
  }

  #fail({ id }: Row, reason: string): void {
    if (this.#result.failed++ < MAX_FAILURES_LISTED) this.#result.failures.push({ row: id, reason });
  }
}
