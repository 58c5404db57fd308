import type { PgTable } from "drizzle-orm/pg-core";
import type { App } from "../app/index.ts";
import { inScope, scopeOfApp } from "../core/index.ts";
import { RowFactory } from "../data/commands.ts";

/** Stores a row with these fields, and generates the other required ones and the required parents. */
export type CreateRow = <Table extends PgTable>(
  table: Table,
  fields?: Partial<Table["$inferInsert"]>,
  options?: {
    /** The tenant to store it in, which is created if it does not exist. Default: the current one. */
    tenant?: string;
  },
) => Promise<Table["$inferSelect"]>;

export function rowCreator(app: App): CreateRow {
  const { database, tenants } = app.infrastructure;
  const factory = new RowFactory(database.db);
  // One at a time, so that rows which are made in parallel do not each create their tenant.
  let lastCheck: Promise<unknown> = Promise.resolve();
  const ensureTenant = (name: string): Promise<void> => {
    const check = lastCheck.then(async () => {
      if (!(await tenants.list()).includes(name)) await tenants.create(name);
    });
    lastCheck = check.catch(() => {});
    return check;
  };
  return (table, fields = {}, { tenant } = {}) =>
    inScope(scopeOfApp(app.services), async () => {
      if (tenant === undefined) return factory.create(table, fields);
      await ensureTenant(tenant);
      return tenants.enter(tenant, () => factory.create(table, fields));
    });
}
