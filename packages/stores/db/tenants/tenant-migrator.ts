import type { Sql } from "postgres";
import { messageOf } from "../../../core/index.ts";
import { readLedger } from "../migrations/ledger.ts";
import { migrate } from "../migrations/migrate.ts";
import type { MigrationSet } from "../migrations/migration.ts";
import type { Migrator } from "../migrations/migrator.ts";
import { rollback } from "../migrations/rollback.ts";
import { compareWithLedger, type MigrationStatus, migrationStatus } from "../migrations/status.ts";
import { schemaOfTenant } from "./names.ts";
import { createSchema, dropSchema } from "./schemas.ts";

/** How it went for one tenant. */
export type TenantOutcome<Result> = { tenant: string } & (
  | (Result & { error?: undefined })
  | { error: string }
);
export type TenantProgress<Result> = (outcome: TenantOutcome<Result>, done: number, total: number) => void;

/**
 * Changes tenants' schemas, one tenant after another. A failure in one is noted, and the rest go on.
 *
 * Shared migrations run before these. Each schema records its migrations in its own `nuncio_ledger`.
 */
export class TenantMigrator {
  readonly #migrator: Migrator;
  readonly #set: MigrationSet;
  readonly #digest: string;

  constructor(migrator: Migrator, set: MigrationSet, digest: string) {
    this.#migrator = migrator;
    this.#set = set;
    this.#digest = digest;
  }

  create(name: string): Promise<void> {
    return this.#migrator.connected(async (sql) => {
      await createSchema(sql, name);
      // It holds no data yet, since a tenant with pending migrations cannot be entered.
      await this.#migrate(sql, name).catch(async (error: unknown) => {
        await dropSchema(sql, name).catch(() => {});
        throw error;
      });
    });
  }

  drop(name: string): Promise<void> {
    return this.#migrator.connected((sql) => dropSchema(sql, name));
  }

  migrate(names: string[], progress?: TenantProgress<{ applied: string[] }>) {
    return this.#each(names, progress, async (sql, name) => ({ applied: await this.#migrate(sql, name) }));
  }

  /** Returns what it applied. It leaves alone a tenant that was dropped or rolled back while this waited its turn. */
  catchUp(name: string): Promise<string[]> {
    return this.#migrator.connected(async (sql) => {
      const found = await sql`select from nuncio.tenants where name = ${name} and migrated_to is not null`;
      return found.count === 0 ? [] : this.#migrate(sql, name);
    });
  }

  rollback(names: string[], steps: number, progress?: TenantProgress<{ undone: string[] }>) {
    return this.#each(names, progress, async (sql, name) => {
      await sql`update nuncio.tenants set migrated_to = null where name = ${name}`;
      return { undone: await rollback(sql, this.#set, steps, schemaOfTenant(name)) };
    });
  }

  status(names: string[]): Promise<TenantOutcome<{ migrations: MigrationStatus[] }>[]> {
    return this.#each(names, undefined, async (sql, name) => ({
      migrations: await migrationStatus(sql, [this.#set], schemaOfTenant(name)),
    }));
  }

  /** A tenant that newer code has taken further has none. */
  async hasPending(sql: Sql, name: string): Promise<boolean> {
    const ledger = await readLedger(sql, schemaOfTenant(name));
    return compareWithLedger([this.#set], ledger).some(({ state }) => state === "pending");
  }

  async #migrate(sql: Sql, name: string): Promise<string[]> {
    const applied = await migrate(sql, [this.#set], schemaOfTenant(name));
    await sql`update nuncio.tenants set migrated_to = ${this.#digest} where name = ${name}`;
    return applied.map((migration) => migration.name);
  }

  #each<Result extends object>(
    names: string[],
    progress: TenantProgress<Result> | undefined,
    work: (sql: Sql, name: string) => Promise<Result>,
  ): Promise<TenantOutcome<Result>[]> {
    return this.#migrator.connected(async (sql) => {
      const outcomes: TenantOutcome<Result>[] = [];
      for (const tenant of names) {
        const outcome: TenantOutcome<Result> = await work(sql, tenant).then(
          (result) => ({ tenant, ...result }),
          // If the database itself is away, the remaining tenants are not each made to wait for it.
          (error: unknown) => sql`select`.then(() => ({ tenant, error: messageOf(error) })),
        );
        outcomes.push(outcome);
        progress?.(outcome, outcomes.length, names.length);
      }
      return outcomes;
    });
  }
}
