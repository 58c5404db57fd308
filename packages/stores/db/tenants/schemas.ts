import type { Sql } from "postgres";
import { ErrorType, isRecord, TypedError } from "../../../core/index.ts";
import { ledgerDefinition } from "../migrations/ledger.ts";
import { noSuchTenant, schemaOfTenant } from "./names.ts";

/** A tenant's row, schema and empty ledger come into being together. */
export async function createSchema(pool: Sql, name: string): Promise<void> {
  const schema = schemaOfTenant(name);
  const key = `${name}_${crypto.randomUUID().slice(0, 8)}`;
  try {
    await pool.begin(async (sql) => {
      await sql`insert into nuncio.tenants (name, key) values (${name}, ${key})`;
      await sql.unsafe(`create schema ${schema}; ${ledgerDefinition(schema)}`);
    });
  } catch (error) {
    const code = isRecord(error) ? error["code"] : undefined;
    if (code !== "23505" && code !== "42P06") throw error;
    const message =
      code === "23505"
        ? `There is already a tenant "${name}".`
        : `The schema ${schema} exists and is no tenant's. Choose another name.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }
}

export async function dropSchema(pool: Sql, name: string): Promise<void> {
  await pool.begin(async (sql) => {
    const removed = await sql`delete from nuncio.tenants where name = ${name}`;
    if (removed.count === 0) throw noSuchTenant(name);
    await sql.unsafe(
      `set local statement_timeout = 0; drop schema if exists ${schemaOfTenant(name)} cascade`,
    );
  });
}
