import {
  assertSchemaCompatibility,
  LATEST_SCHEMA_VERSION,
  type PgQueryable,
  runMigrations,
  SchemaMigrationRequiredError,
  SchemaVersionMismatchError,
} from "bullmq";
import { PostgresError } from "postgres";
import { SetupError } from "../../../../core/index.ts";
import type { Migrator } from "../../../../stores/db/index.ts";
import { SCHEMA, send, toResult } from "./pool.ts";

const INSUFFICIENT_PRIVILEGE = "42501";

/** Brings BullMQ's tables up to date. */
export async function migrateQueue(pool: PgQueryable, migrator: Migrator): Promise<void> {
  const version = await assertSchemaCompatibility(pool, SCHEMA).catch((error) => {
    if (error instanceof SchemaMigrationRequiredError) return 0;
    throw error;
  });
  // BullMQ needs permission to change the schema even when there is nothing to change.
  if (version >= LATEST_SCHEMA_VERSION) return;
  await migrator.connected(async (connections) => {
    using sql = await connections.reserve();
    const { count: hasSchema } = await sql`select from pg_namespace where nspname = ${SCHEMA}`;
    const client: PgQueryable = {
      query: <Row>(text: string, values: readonly unknown[] = []) =>
        // CREATE SCHEMA IF NOT EXISTS needs a right to the whole database even when the schema is there.
        send<Row>(sql, hasSchema && text.startsWith("CREATE SCHEMA") ? "select" : text, values, false).then(
          toResult,
        ),
    };
    await runMigrations(client, SCHEMA).catch((error) => Promise.reject(toSetupError(error)));
  });
}

export function toSetupError(error: unknown): unknown {
  if (error instanceof SchemaVersionMismatchError) {
    return new SetupError("The job queue's tables were made by a newer version of Nuncio. Upgrade this one.");
  }
  if (!(error instanceof PostgresError) || error.code !== INSUFFICIENT_PRIVILEGE) return error;
  return new SetupError(
    `The job queue's tables cannot be set up: ${error.message}. ` +
      `Run \`nuncio db migrate\` as a role that may create in the schema "${SCHEMA}".`,
  );
}
