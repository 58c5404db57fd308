import { join } from "node:path";
import {
  type GeneratedMigration,
  generateMigration,
  type MigrationSet,
  type MigrationStatus,
} from "../db/index.ts";
import type { Backing, Wiring } from "./backing.ts";
import type { Sources } from "./sources.ts";

/** The migrations of an app and its plugins, for the `db` commands. */
export class AppMigrations {
  readonly #app: Wiring;
  readonly #sources: Sources;
  readonly #connect: () => Promise<Backing>;

  constructor(app: Wiring, sources: Sources, connect: () => Promise<Backing>) {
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
    return { source: "app", migrations: await this.#sources.migrations() };
  }

  /** Also makes the queue's tables, so that the app can then run as a role that may not. */
  async migrate(): Promise<{ source: string; name: string }[]> {
    const { migrator, jobs } = await this.#connect();
    const applied = await migrator.migrate(await this.sets());
    await jobs.upgrade();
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
  }): Promise<GeneratedMigration | undefined> {
    return generateMigration({
      ...options,
      dir: join(this.#app.root, "migrations"),
      schema: this.#app.parts.schema,
    });
  }
}
