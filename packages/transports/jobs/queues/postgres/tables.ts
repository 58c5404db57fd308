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

/** Without it, BullMQ's check for stalled jobs reads every job, sleeping ones too, four times in each lease. */
const STALLED_INDEX = "job_stalled_marked_idx";
// A role that may not create it works without it, until `nuncio db migrate` has run.
const NEEDS_STALLED_INDEX = `
  select 1 from pg_class where oid = '${SCHEMA}.job'::regclass and to_regclass('${SCHEMA}.${STALLED_INDEX}') is null
    and pg_has_role(relowner, 'usage') and has_schema_privilege('${SCHEMA}', 'create')`;
const CREATE_STALLED_INDEX = `
  select pg_advisory_xact_lock(hashtext('nuncio:${STALLED_INDEX}'));
  create index if not exists ${STALLED_INDEX} on ${SCHEMA}.job (queue) where stalled_marked`;

/** Brings the queue's tables up to date. */
export async function migrateQueue(pool: PgQueryable, migrator: Migrator): Promise<void> {
  const version = await assertSchemaCompatibility(pool, SCHEMA).catch((error) => {
    if (error instanceof SchemaMigrationRequiredError) return 0;
    throw error;
  });
  // BullMQ needs permission to change the schema even when there is nothing to change.
  if (version < LATEST_SCHEMA_VERSION) await runBullmqMigrations(migrator);
  if ((await pool.query(NEEDS_STALLED_INDEX)).rows.length > 0) await createStalledIndex(migrator);
}

/** For a new database, with no app connected to it. */
export async function createQueueTables(migrator: Migrator): Promise<void> {
  await runBullmqMigrations(migrator);
  await createStalledIndex(migrator);
}

async function createStalledIndex(migrator: Migrator): Promise<void> {
  await migrator.connected((sql) => send(sql, CREATE_STALLED_INDEX, [], false));
}

async function runBullmqMigrations(migrator: Migrator): Promise<void> {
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
