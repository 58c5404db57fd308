import {
  ErrorType,
  inScope,
  isRecord,
  type ServiceKey,
  type Services,
  scopeOfApp,
  type Tenant,
  TypedError,
} from "../../../core/index.ts";
import type { Database } from "../database.ts";
import type { MigrationSet } from "../migrations/migration.ts";
import { isTenantName, noSuchTenant, schemaOfTenant } from "./names.ts";
import type { TenantMigrator } from "./tenant-migrator.ts";

export const tenantsKey: ServiceKey<Tenants> = { name: "tenants" };

/** For how long a node goes on trusting that a tenant exists and is migrated. */
const TENANT_CACHE_MS = 1000;
/** No such table, and no such schema. */
const MISSING_OBJECT_CODES = ["42P01", "3F000"];

/** An app's tenants: which there are, and the way into one. */
export class Tenants {
  readonly #database: Database;
  readonly #services: Services;
  readonly #readSet: () => Promise<MigrationSet>;
  readonly #known = new Map<string, { tenant: Promise<Tenant>; until: number }>();
  #lastChange: Promise<void> = Promise.resolve();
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
    const tenant = await this.#find(name);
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
  #inTurn(change: (migrator: TenantMigrator) => Promise<void>): Promise<void> {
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
    const { system } = this.#database;
    const [row] = await system.query<{ key: string; migrated_to: string | null }>(
      "select key, migrated_to from nuncio.tenants where name = $1",
      [name],
    );
    if (!row) throw noSuchTenant(name);
    if (row.migrated_to !== (await this.#planned()).digest) {
      const migrator = await this.migrator();
      if (await system.use((sql) => migrator.hasPending(sql, name))) {
        const message = `The tenant "${name}" has pending migrations. Run \`nuncio db migrate --schema ${name}\`.`;
        throw new TypedError({ type: ErrorType.UNAVAILABLE, message });
      }
    }
    return { name, key: row.key };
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
