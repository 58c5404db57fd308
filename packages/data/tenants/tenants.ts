import { type PgSchema, pgSchema } from "drizzle-orm/pg-core";
import { activeScope, bindBodyToScope, currentScope, inScope, useService } from "../../core/index.ts";
import { TENANT_SCHEMA, tenantsKey } from "../../stores/db/index.ts";

/** Declares per-tenant tables, as in `tenantSchema.table(…)`. All other tables are shared. */
export const tenantSchema: PgSchema<string> = pgSchema(TENANT_SCHEMA);

/**
 * Runs `work` with this tenant's tables, jobs, channels and cache. An unknown tenant throws `NOT_FOUND`.
 *
 * It also works from inside another tenant. Jobs and fan-outs run in the tenant that enqueued them, and each tenant has
 * its own `dedupeKey`s.
 *
 * @example
 * ```ts
 * import { text } from "drizzle-orm/pg-core";
 * import { api } from "nuncio";
 * import { tenantSchema, withTenant } from "nuncio/data";
 *
 * const notes = tenantSchema.table("notes", { body: text("body").notNull() });
 *
 * export const acmeNotes = await withTenant("acme", () => api.db.db.select().from(notes));
 * ```
 */
export async function withTenant<Result>(name: string, work: () => Result): Promise<Awaited<Result>> {
  return await useService(tenantsKey).enter(name, async () => bindBodyToScope(await work()));
}

/** Runs `work` in no tenant, to reach a channel or a cache entry that all of them share. */
export function withoutTenant<Result>(work: () => Result): Promise<Awaited<Result>> {
  return inScope(
    { ...currentScope(), tenant: undefined },
    async (): Promise<Awaited<Result>> => bindBodyToScope(await work()),
  );
}

/** The name of the tenant that this code runs in, if any. */
export function currentTenant(): string | undefined {
  return activeScope()?.tenant?.name;
}

/**
 * Creates a tenant's schema and migrates it. Throws `CONFLICT` if the name is taken.
 *
 * If a migration fails, nothing is left. A name is 1 to 48 lower-case letters, digits, `-` and `_`. It throws inside a
 * transaction, since it could wait for ever for that transaction's locks.
 */
export async function createTenant(name: string): Promise<void> {
  await useService(tenantsKey).create(name);
}

/**
 * Permanently deletes a tenant's schema and all its data.
 *
 * It throws inside a transaction. The tenant's waiting jobs fail as `NOT_FOUND`. A new tenant with the same name gets
 * none of its jobs, cache entries or messages.
 */
export async function dropTenant(name: string): Promise<void> {
  await useService(tenantsKey).drop(name);
}

/** Every tenant's name, in order. */
export async function listTenants(): Promise<string[]> {
  return useService(tenantsKey).list();
}
