import type { Sql } from "postgres";
import { messageOf, SetupError } from "../core/index.ts";
import { assertRecentPostgres } from "./migrations/ledger.ts";
import { migrate } from "./migrations/migrate.ts";
import type { MigrationSet } from "./migrations/migration.ts";
import { rollback } from "./migrations/rollback.ts";
import { type MigrationStatus, migrationStatus } from "./migrations/status.ts";
import { ownTables } from "./own-tables.ts";
import { addressOf, openPool } from "./pool.ts";

/** Runs migrations on connections of their own, so that what one sets does not stay in the app's pool. */
export class Migrator {
  readonly #url: string;

  constructor(url: string) {
    this.#url = url;
  }

  /** Nuncio's own tables always come first. */
  migrate(sets: MigrationSet[]): Promise<{ source: string; name: string }[]> {
    return this.#connected((sql) => migrate(sql, [ownTables, ...sets]));
  }

  status(sets: MigrationSet[]): Promise<MigrationStatus[]> {
    return this.#connected((sql) => migrationStatus(sql, [ownTables, ...sets]));
  }

  /** Throws if the server is away or too old. */
  serverVersion(): Promise<string | undefined> {
    return this.#connected(assertRecentPostgres);
  }

  rollback(set: MigrationSet, steps: number): Promise<string[]> {
    return this.#connected((sql) => rollback(sql, set, steps));
  }

  async #connected<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    let sql: Sql | undefined;
    try {
      sql = openPool(this.#url, { max: 2, fetch_types: false });
      return await work(sql);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      const reason = messageOf(error) || String(Reflect.get(Object(error), "code"));
      throw new SetupError(
        `Cannot use the database at ${addressOf(this.#url)}: ${reason}. Check DATABASE_URL.`,
      );
    } finally {
      await sql?.end({ timeout: 1 });
    }
  }
}
