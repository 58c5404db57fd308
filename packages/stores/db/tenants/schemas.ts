import type { Sql } from "postgres";
import { ErrorType, isRecord, SetupError, TypedError } from "../../../core/index.ts";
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
    const problem = code === "42501" && (await missingCreatePrivilege(pool));
    if (problem) throw new SetupError(problem);
    if (code !== "23505" && code !== "42P06") throw error;
    const message =
      code === "23505"
        ? `There is already a tenant "${name}".`
        : `The schema ${schema} exists and is no tenant's. Choose another name.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }
}

/** If this role may not create a tenant's schema, says so and names the fix. */
export async function missingCreatePrivilege(sql: Sql): Promise<string | undefined> {
  const [row] = await sql<{ fix: string }[]>`
    select format('GRANT CREATE ON DATABASE %I TO %I', current_database(), current_user) as fix
    where not has_database_privilege(current_database(), 'create')`;
  return (
    row &&
    `This role may not create schemas, so it cannot create a tenant. Run \`${row.fix}\` as the database's owner.`
  );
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
