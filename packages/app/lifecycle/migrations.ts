import { join } from "node:path";
import {
  type GeneratedMigration,
  generateMigration,
  isForTenants,
  type Migration,
  type MigrationSet,
  type MigrationStatus,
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
    const plugins = this.#app.settings.plugins.map(({ name, migrations = [] }) => ({
      source: `plugin:${name}`,
      migrations: [...migrations],
    }));
    return [...plugins, await this.#appSet()];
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
    const names = await tenants.behind();
    if (names.length === 0) return;
    await (await tenants.migrator()).migrate(names, (outcome, done, total) => {
      if (outcome.error !== undefined) logger.error(outcome, "A tenant could not be migrated");
      else if (outcome.applied.length > 0) logger.info({ ...outcome, done, total }, "Migrated a tenant");
    });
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

  generate(options: {
    name?: string | undefined;
    empty?: boolean | undefined;
    tenants?: boolean | undefined;
  }): Promise<GeneratedMigration | undefined> {
    this.#files = undefined;
    return generateMigration({
      ...options,
      dir: join(this.#app.root, "migrations"),
      schema: this.#app.parts.schema,
    });
  }
}
