import {
  inScope,
  isRecord,
  messageOf,
  type ServiceKey,
  type Services,
  scopeOfApp,
  type Tenant,
  withTimeout,
} from "../../../core/index.ts";
import type { Database } from "../database.ts";
import type { MigrationSet } from "../migrations/migration.ts";
import { isTenantName, noSuchTenant, schemaOfTenant } from "./names.ts";
import { PendingMigrationsError } from "./pending-migrations-error.ts";
import type { TenantMigrator, TenantOutcome } from "./tenant-migrator.ts";

export const tenantsKey: ServiceKey<Tenants> = { name: "tenants" };

/** For how long a node goes on trusting that a tenant exists and is migrated. */
const TENANT_CACHE_MS = 1000;
/** For how long a caller waits for its tenant to be migrated. The migration goes on without it. */
const CATCH_UP_WAIT_MS = 5000;
/** How long after a failure a node tries to migrate that tenant again. */
const CATCH_UP_RETRY_MS = 60_000;
/** No such table, and no such schema. */
const MISSING_OBJECT_CODES = ["42P01", "3F000"];

type CatchUpListener = (outcome: TenantOutcome<{ applied: string[] }>) => void;

/** An app's tenants: which there are, and the way into one. */
export class Tenants {
  readonly #database: Database;
  readonly #services: Services;
  readonly #readSet: () => Promise<MigrationSet>;
  readonly #known = new Map<string, { tenant: Promise<Tenant>; until: number }>();
  /** By name: those under way, and those that have failed lately. */
  readonly #catchUps = new Map<string, Promise<void>>();
  #onCatchUp: CatchUpListener | undefined;
  #lastChange: Promise<unknown> = Promise.resolve();
  #plan: Promise<{ set: MigrationSet; digest: string }> | undefined;

  constructor(database: Database, services: Services, readSet: () => Promise<MigrationSet>) {
    this.#database = database;
    this.#services = services;
    this.#readSet = readSet;
  }

  /** With `key`, only that very tenant will do, and no later one of its name. */
  async enter<Result>(
    name: string,
    work: (tenant: Tenant) => Result,
    key?: string,
  ): Promise<Awaited<Result>> {
    const tenant = await this.#find(name).catch((error) => this.#findAfterCatchUp(name, error));
    if (key !== undefined && key !== tenant.key) throw noSuchTenant(name);
    const scope = scopeOfApp(this.#services);
    this.#database.hasTenants = true;
    try {
      // Awaited inside, since a Drizzle query runs only then.
      return await inScope({ ...scope, tenant }, async () => await work(tenant));
    } catch (error) {
      await this.throwIfDropped(tenant, error);
      throw error;
    }
  }

  /** From now on, a tenant that older code has created, as during a rolling deploy, is migrated when it is first used. */
  enableCatchUp(listener: CatchUpListener): void {
    this.#onCatchUp = listener;
  }

  /** Throws `NOT_FOUND` if a query has failed because its tenant was dropped after it was entered. */
  async throwIfDropped({ name }: Tenant, error: unknown): Promise<void> {
    if (isRecord(error) && MISSING_OBJECT_CODES.includes(String(error["code"]))) await this.#lookUp(name);
  }

  async list(): Promise<string[]> {
    return this.#names("true");
  }

  /** Those that were last migrated by other code, or not to the end. */
  async behind(): Promise<string[]> {
    const { set, digest } = await this.#planned();
    return set.migrations.length === 0 ? [] : this.#names("migrated_to is distinct from $1", digest);
  }

  /** A tenant with pending migrations, if there is one. Tenants with the same digest are alike, so one of them is read. */
  async findPending(): Promise<string | undefined> {
    const names = await this.#names(
      "migrated_to is null or name in (select min(name) from nuncio.tenants group by migrated_to)",
    );
    for (const name of names) if (await this.#hasPending(name)) return name;
    return undefined;
  }

  /** These names, each once, or `NOT_FOUND` for the first that is no tenant's. */
  async require(names: string[]): Promise<string[]> {
    const found = new Set(await this.#names("name = any($1::text[])", names.filter(isTenantName)));
    for (const name of names) if (!found.has(name)) throw noSuchTenant(name);
    return [...new Set(names)];
  }

  async create(name: string): Promise<void> {
    schemaOfTenant(name);
    this.#refuseInTransaction("created");
    await this.#inTurn((migrator) => migrator.create(name));
    this.#known.delete(name);
  }

  async drop(name: string): Promise<void> {
    if (!isTenantName(name)) throw noSuchTenant(name);
    this.#refuseInTransaction("dropped");
    await this.#inTurn((migrator) => migrator.drop(name));
    this.#known.delete(name);
  }

  async migrator(): Promise<TenantMigrator> {
    const { set, digest } = await this.#planned();
    return new (await import("./tenant-migrator.ts")).TenantMigrator(this.#database.migrator, set, digest);
  }

  /** Each change opens a connection, and the node's budget has one for that. */
  #inTurn<Result>(change: (migrator: TenantMigrator) => Promise<Result>): Promise<Result> {
    const done = this.#lastChange.then(async () => change(await this.migrator()));
    this.#lastChange = done.catch(() => {});
    return done;
  }

  /** It happens on another connection, which could wait for ever for the transaction's locks. */
  #refuseInTransaction(done: string): void {
    if (!this.#database.isInTransaction) return;
    throw new Error(`A tenant cannot be ${done} inside a transaction. Do it before or after, or in a job.`);
  }

  #find(name: string): Promise<Tenant> {
    const known = this.#known.get(name);
    if (known && known.until > performance.now()) return known.tenant;
    const tenant = this.#lookUp(name);
    this.#known.set(name, { tenant, until: performance.now() + TENANT_CACHE_MS });
    // Only tenants are remembered, so that made-up names take no memory.
    tenant.catch(() => this.#known.delete(name));
    return tenant;
  }

  async #lookUp(name: string): Promise<Tenant> {
    if (!isTenantName(name)) throw noSuchTenant(name);
    const [row] = await this.#database.system.query<{ key: string; migrated_to: string | null }>(
      "select key, migrated_to from nuncio.tenants where name = $1",
      [name],
    );
    if (!row) throw noSuchTenant(name);
    if (row.migrated_to !== (await this.#planned()).digest && (await this.#hasPending(name))) {
      // With no digest, it is being created, or was rolled back on purpose.
      if (row.migrated_to !== null) this.#startCatchUp(name);
      throw new PendingMigrationsError(name);
    }
    return { name, key: row.key };
  }

  async #hasPending(name: string): Promise<boolean> {
    const migrator = await this.migrator();
    return this.#database.system.use((sql) => migrator.hasPending(sql, name));
  }

  /** Nodes take turns through the migration lock, and each applies only what is still pending then. */
  #startCatchUp(name: string): void {
    const report = this.#onCatchUp;
    if (!report || this.#catchUps.has(name)) return;
    const forget = (): void => void this.#catchUps.delete(name);
    const done = this.#inTurn((migrator) => migrator.catchUp(name)).then(
      (applied) => {
        forget();
        // A look-up that is under way may have read the ledger too early.
        this.#known.delete(name);
        report({ tenant: name, applied });
      },
      (error: unknown) => {
        setTimeout(forget, CATCH_UP_RETRY_MS).unref();
        report({ tenant: name, error: messageOf(error) });
      },
    );
    this.#catchUps.set(name, done);
  }

  async #findAfterCatchUp(name: string, error: unknown): Promise<Tenant> {
    const catchUp = error instanceof PendingMigrationsError && this.#catchUps.get(name);
    // A transaction does not wait, since the migration may need its locks.
    if (!catchUp || this.#database.isInTransaction) throw error;
    await withTimeout(CATCH_UP_WAIT_MS, catchUp);
    return this.#find(name);
  }

  async #names(condition: string, ...values: unknown[]): Promise<string[]> {
    const text = `select name from nuncio.tenants where ${condition} order by name collate "C"`;
    return (await this.#database.system.query<{ name: string }>(text, values)).map(({ name }) => name);
  }

  /** The digest is kept with each tenant, so that a start need not read every ledger. */
  #planned(): Promise<{ set: MigrationSet; digest: string }> {
    this.#plan ??= this.#readSet().then((set) => ({
      set,
      digest: Bun.SHA256.hash(JSON.stringify(set.migrations.map(({ name, up }) => [name, up])), "base64url"),
    }));
    return this.#plan;
  }
}
