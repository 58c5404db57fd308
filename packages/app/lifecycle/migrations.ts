import { join } from "node:path";
import {
  type Adoption,
  type AdoptOptions,
  applyCasing,
  type GeneratedMigration,
  type GenerateOptions,
  isForTenants,
  loadMigrationTools,
  type Migration,
  type MigrationSet,
  type MigrationStatus,
  Migrator,
  type TenantOutcome,
} from "../../stores/db/index.ts";
import type { Sources } from "../loading/sources.ts";
import type { AppContext, Infrastructure } from "./infrastructure.ts";

/** The migrations of an app and its plugins, for the `db` commands. */
export class AppMigrations {
  readonly #app: AppContext;
  readonly #sources: Sources;
  readonly #connect: () => Promise<Infrastructure>;
  #files: Promise<Migration[]> | undefined;

  constructor(app: AppContext, sources: Sources, connect: () => Promise<Infrastructure>) {
    this.#app = app;
    this.#sources = sources;
    this.#connect = connect;
  }

  /** The plugins' come first, so that the app's tables can refer to theirs. */
  async sets(): Promise<MigrationSet[]> {
    return [...this.#pluginSets(), await this.#appSet()];
  }

  #pluginSets(): MigrationSet[] {
    return this.#app.settings.plugins.map(({ name, migrations = [] }) => ({
      source: `plugin:${name}`,
      migrations: [...migrations],
    }));
  }

  async #appSet(): Promise<MigrationSet> {
    return { source: "app", migrations: (await this.#read()).filter((each) => !isForTenants(each)) };
  }

  async tenantSet(): Promise<MigrationSet> {
    return { source: "app", migrations: (await this.#read()).filter(isForTenants) };
  }

  #read(): Promise<Migration[]> {
    this.#files ??= this.#sources.migrations();
    return this.#files;
  }

  /** At start. A tenant that fails is logged and stays unavailable, and must not keep the others from being served. */
  async migrateTenants(): Promise<void> {
    if (!(await this.#read()).some(isForTenants)) return;
    const { logger } = this.#app;
    const { tenants } = await this.#connect();
    const log = (outcome: TenantOutcome<{ applied: string[] }>, done?: number, total?: number): void => {
      if (outcome.error !== undefined) logger.error(outcome, "A tenant could not be migrated");
      else if (outcome.applied.length > 0) logger.info({ ...outcome, done, total }, "Migrated a tenant");
    };
    const names = await tenants.behind();
    if (names.length > 0) await (await tenants.migrator()).migrate(names, log);
    tenants.enableCatchUp(log);
  }

  /** For a start that migrates nothing. */
  async tenantWarning(): Promise<string | undefined> {
    const name = await (await this.#connect()).tenants.findPending();
    const fix = "Their calls fail until you run `nuncio db migrate --all-tenants`.";
    return name && `Some tenants, such as "${name}", have pending migrations. ${fix}`;
  }

  /** Also makes the queue's tables, so that the app can then run as a role that may not. */
  async migrate(): Promise<{ source: string; name: string }[]> {
    const { migrator, jobs } = await this.#connect();
    const applied = await migrator.migrate(await this.sets());
    await jobs.migrate();
    return applied;
  }

  async rollback(steps: number): Promise<string[]> {
    return (await this.#connect()).migrator.rollback(await this.#appSet(), steps);
  }

  async status(): Promise<MigrationStatus[]> {
    return (await this.#connect()).migrator.status(await this.sets());
  }

  async generate(
    options: Pick<GenerateOptions, "name" | "empty" | "tenants" | "askRename">,
  ): Promise<GeneratedMigration | undefined> {
    this.#files = undefined;
    const { generateMigration, refuseExistingTables } = await loadMigrationTools();
    return generateMigration({
      ...options,
      ...this.project(),
      beforeFirst: async (schema) => {
        // A migration can be generated with no database in reach.
        const migrator = await this.#migratorIfReachable().catch(() => undefined);
        await migrator?.connected((sql) => refuseExistingTables(sql, schema));
      },
    });
  }

  async adopt(options: Pick<AdoptOptions, "kit" | "dryRun" | "schema">): Promise<Adoption> {
    const { adoptDatabase } = await loadMigrationTools();
    const { migrator } = await this.#connect();
    applyCasing(options.schema.exports, options.schema.casing);
    const adoption = await migrator.connected((sql) => adoptDatabase(sql, { ...this.project(), ...options }));
    this.#files = undefined;
    return adoption;
  }

  /** How the database differs from what its applied migrations build. Throws if that cannot be found out. */
  async drift(migrator?: Migrator): Promise<string[]> {
    const { findDrift } = await loadMigrationTools();
    const sets = await this.sets();
    return (migrator ?? (await this.#connect()).migrator).connected((sql) =>
      findDrift(sql, sets, this.project().servers),
    );
  }

  async schemaHasChanged(): Promise<boolean> {
    const { dir, schema } = this.project();
    return (await loadMigrationTools()).schemaHasChanged(dir, schema);
  }

  /** What generating and adopting need to know of the app. */
  project(): Pick<AdoptOptions, "dir" | "schema" | "servers" | "plugins"> {
    const { root, env, parts, settings } = this.#app;
    return {
      dir: join(root, "migrations"),
      schema: { exports: parts.schema, casing: settings.db.casing },
      servers: {
        testUrl: env["TEST_DATABASE_URL"],
        fallbackUrl: settings.production ? undefined : this.#serverUrl(),
        stateDir: this.#serverUrl() ? undefined : join(root, ".nuncio"),
      },
      plugins: this.#pluginSets(),
    };
  }

  /** Undefined for the embedded Postgres. */
  #serverUrl(): string | undefined {
    const { directUrl, url } = this.#app.settings.db;
    return directUrl ?? (url === "embedded" ? undefined : url);
  }

  /** The embedded Postgres is not started for this, since no other tool makes tables there. */
  async #migratorIfReachable(): Promise<Migrator | undefined> {
    const url = this.#serverUrl();
    if (!url) return undefined;
    const migrator = new Migrator(url);
    await migrator.serverVersion();
    return migrator;
  }
}
