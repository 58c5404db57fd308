import type { ReservedSql, Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { openPool } from "../../../stores/db/index.ts";
import { quote } from "../names.ts";
import type { ForeignKey } from "./foreign-key.ts";

const SETTINGS = `
  set timezone = 'UTC'; set datestyle = 'ISO, YMD'; set bytea_output = 'hex'; set extra_float_digits = 1;
  set statement_timeout = 0; set idle_in_transaction_session_timeout = 0; set jit = off`;

/**
 * The import's one connection. It commits batch by batch until `willRollBack` is set. From then on, all work
 * is done in one transaction that is never committed, so Postgres still checks each row.
 */
export class TargetConnection {
  willRollBack = false;
  readonly #pool: Sql;
  readonly #sql: ReservedSql;
  readonly #suspendedKeys = new Set<ForeignKey>();
  #isOpen = false;

  private constructor(pool: Sql, sql: ReservedSql) {
    this.#pool = pool;
    this.#sql = sql;
  }

  static async open(url: string): Promise<TargetConnection> {
    const pool = openPool(url, { max: 1, max_lifetime: null });
    try {
      const sql = await pool.reserve();
      await sql.unsafe(SETTINGS);
      // The connection of an import that was killed may need a moment to end.
      await sql.unsafe("set lock_timeout = '5s'; select pg_advisory_lock(hashtext('nuncio:import'))");
      await sql.unsafe("reset lock_timeout");
      return new TargetConnection(pool, sql);
    } catch (error) {
      await pool.end({ timeout: 0 });
      if (Reflect.get(Object(error), "code") !== "55P03") throw error;
      throw new SetupError("Another import into this database is running. Wait for it to end.");
    }
  }

  query<Row = unknown>(text: string, ...parameters: (string | number)[]): Promise<Row[]> {
    return this.#sql.unsafe<Row[] & []>(text, parameters);
  }

  /** The rows of a query whose columns are all text, `size` at a time. */
  cursor(text: string, size: number): AsyncIterable<(string | null)[][]> {
    return this.#sql.unsafe(text).values().cursor(size);
  }

  async begin(): Promise<void> {
    if (!this.#isOpen) await this.query("begin; set constraints all immediate");
    this.#isOpen = true;
  }

  /** Drops a foreign key until the commit, so that no other connection ever finds it missing. */
  async suspendForeignKey(key: ForeignKey): Promise<void> {
    if (this.#suspendedKeys.has(key)) return;
    await this.query(`alter table ${key.table} drop constraint ${quote(key.name)}`);
    this.#suspendedKeys.add(key);
  }

  async commit(): Promise<void> {
    if (this.willRollBack) return;
    for (const { restore } of this.#suspendedKeys) await this.query(restore);
    this.#suspendedKeys.clear();
    await this.query("commit");
    this.#isOpen = false;
  }

  async rollBack(): Promise<void> {
    if (this.#isOpen) await this.query("rollback");
    this.#suspendedKeys.clear();
    this.#isOpen = false;
  }

  /** Runs `work` for all items. If Postgres rejects their data, splits them in half until the bad items are found. */
  async runIsolatingFailures<Item>(
    items: Item[],
    work: (items: Item[]) => Promise<unknown>,
    refused: (item: Item, dataError: PostgresDataError) => void,
  ): Promise<void> {
    const [first] = items;
    if (first === undefined) return;
    await this.query("savepoint sift");
    try {
      await work(items);
      await this.query("release sift");
    } catch (error) {
      if (!isDataError(error)) throw error;
      await this.query("rollback to sift; release sift");
      if (items.length === 1) return refused(first, error);
      await this.runIsolatingFailures(items.slice(0, items.length >> 1), work, refused);
      await this.runIsolatingFailures(items.slice(items.length >> 1), work, refused);
    }
  }

  close(): Promise<void> {
    return this.#pool.end({ timeout: 0 });
  }
}

export interface PostgresDataError extends Error {
  code: string;
  column_name?: string;
  constraint_name?: string;
}

/** Bad data, a broken constraint, a value too large to index, or an exception that a trigger raised. */
function isDataError(error: unknown): error is PostgresDataError {
  return /^(22|23|54|P0)...$/.test(String(Reflect.get(Object(error), "code")));
}
