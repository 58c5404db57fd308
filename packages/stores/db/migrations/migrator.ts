import type { Sql } from "postgres";
import { messageOf, SetupError, TypedError } from "../../../core/index.ts";
import { openPool } from "../connections/driver.ts";
import { readPostgresUrl } from "../connections/postgres-url.ts";
import { systemTables } from "../system/system-tables.ts";
import { schemaOfTenant } from "../tenants/names.ts";
import { assertRecentPostgres, readLedger } from "./ledger.ts";
import type { MigrationSet } from "./migration.ts";
import { compareWithLedger, type MigrationStatus, migrationStatus, refuseNewerFormat } from "./status.ts";

const TOO_MANY_CONNECTIONS = "53300";

/** Lends a pool that is open anyway. */
type UsePool = <Result>(work: (sql: Sql) => Promise<Result>) => Promise<Result>;

/** Nothing was sent on the connection that did not open. */
class ConnectTimeoutError extends SetupError {}

/** Runs migrations on connections of their own, so that what one sets does not stay in the app's pool. */
export class Migrator {
  readonly #url: string;
  readonly #session: Record<string, string>;
  readonly #borrow: UsePool | undefined;

  /**
   * With `borrow`, which must lead to the same database, finding nothing to do costs no connection.
   * `session` holds settings for its connections.
   */
  constructor(
    url: string,
    { borrow, session = {} }: { borrow?: UsePool; session?: Record<string, string> } = {},
  ) {
    this.#session = session;
    this.#url = url;
    this.#borrow = borrow;
  }

  /** Nuncio's own tables always come first. */
  async migrate(sets: MigrationSet[]): Promise<{ source: string; name: string }[]> {
    const all = [...systemTables, ...sets];
    try {
      return await this.#apply(all);
    } catch (error) {
      // The driver's deadline runs on while this process is held up, as it may be at a start on a busy machine.
      if (error instanceof ConnectTimeoutError) return this.#apply(all);
      throw error;
    }
  }

  async #apply(all: MigrationSet[]): Promise<{ source: string; name: string }[]> {
    if (await this.#isKnownToHave(all)) return [];
    const { migrate } = await import("./migrate.ts");
    return this.connected((sql) => migrate(sql, all));
  }

  async #isKnownToHave(sets: MigrationSet[]): Promise<boolean> {
    const ledger = await this.#borrow?.(readLedger).catch((error) => Promise.reject(this.#explain(error)));
    if (ledger === undefined) return false;
    refuseNewerFormat(sets, ledger);
    return compareWithLedger(sets, ledger).every(({ state }) => state === "applied");
  }

  status(sets: MigrationSet[]): Promise<MigrationStatus[]> {
    return this.connected((sql) => migrationStatus(sql, [...systemTables, ...sets]));
  }

  /** How far each tenant is with `set`. It changes nothing, so it may be asked before Nuncio's own tables exist. */
  statusOfTenants(set: MigrationSet): Promise<{ tenant: string; migrations: MigrationStatus[] }[]> {
    return this.connected(async (sql) => {
      if ((await sql`select 1 where to_regclass('nuncio.tenants') is not null`).length === 0) return [];
      const tenants = await sql<{ name: string }[]>`select name from nuncio.tenants order by name`;
      const statuses = tenants.map(async ({ name }) => ({
        tenant: name,
        migrations: await migrationStatus(sql, [set], schemaOfTenant(name)),
      }));
      return Promise.all(statuses);
    });
  }

  /** Throws if the server is away or too old. */
  serverVersion(): Promise<string | undefined> {
    return this.connected(assertRecentPostgres);
  }

  async rollback(set: MigrationSet, steps: number): Promise<string[]> {
    const { rollback } = await import("./rollback.ts");
    return this.connected((sql) => rollback(sql, set, steps));
  }

  async connected<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    let sql: Sql | undefined;
    try {
      sql = openPool(this.#url, { max: 1, fetch_types: false, connection: this.#session });
      return await work(sql);
    } catch (error) {
      throw error instanceof TypedError ? error : this.#explain(error);
    } finally {
      await sql?.end({ timeout: 1 });
    }
  }

  #explain(error: unknown): SetupError {
    if (error instanceof SetupError) return error;
    const code = String(Reflect.get(Object(error), "code"));
    // That is how the app's pool gives up on a silent server.
    const reason = code === "CONNECTION_DESTROYED" ? "it does not answer" : messageOf(error) || code;
    const fix =
      code === TOO_MANY_CONNECTIONS ? "Lower the nodes' DATABASE_MAX_CONNECTIONS" : "Check DATABASE_URL";
    const message = `Cannot use the database at ${readPostgresUrl(this.#url).address}: ${reason}. ${fix}.`;
    return code === "CONNECT_TIMEOUT" ? new ConnectTimeoutError(message) : new SetupError(message);
  }
}
