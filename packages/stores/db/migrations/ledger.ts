import { createHash } from "node:crypto";
import type { ReservedSql, Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { cleanText, type Migration } from "./migration.ts";
import { splitStatements } from "./statements.ts";

export interface LedgerEntry {
  source: string;
  name: string;
  checksum: string;
  /** When it was applied, in ISO 8601. */
  at: string;
}

/** Stands for the checksum of a migration that had no statement yet: filling it in later is no edit. */
export const BLANK = "blank";

const MIN_POSTGRES_MAJOR = 15;

/** Here and wherever migrations are run, `schema` is a tenant's, quoted. Without it they are the shared ones. */
function ledgerIn(schema: string | undefined): string {
  return schema ? `${schema}.nuncio_ledger` : "nuncio.ledger";
}

export function ledgerDefinition(schema?: string): string {
  return `
    create table ${ledgerIn(schema)} (
      id bigint generated always as identity,
      source text not null,
      name text not null,
      checksum text not null,
      applied_at timestamptz not null default clock_timestamp(),
      primary key (source, name)
    )`;
}

/** What has been applied, in the order of application. Costs one query once the ledger exists. */
export async function readLedger(sql: Sql, schema?: string): Promise<LedgerEntry[]> {
  try {
    // The time is formatted here because Drizzle changes how the client parses timestamps.
    return await sql<LedgerEntry[]>`
      select source, name, checksum,
        to_char(applied_at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as at
      from ${sql.unsafe(ledgerIn(schema))} order by id`;
  } catch (error) {
    if (!(error instanceof Error && "code" in error && error.code === "42P01")) throw error;
    // Only a server that passed this check can have been given a ledger.
    await assertRecentPostgres(sql);
    return [];
  }
}

/** Returns the server's version, and throws if it is too old. */
export async function assertRecentPostgres(sql: Sql): Promise<string | undefined> {
  const [row] = await sql<{ version: string }[]>`select current_setting('server_version') as version`;
  if (row === undefined || Number.parseInt(row.version, 10) >= MIN_POSTGRES_MAJOR) return row?.version;
  throw new SetupError(
    `The database runs Postgres ${row.version}, and Nuncio needs ${MIN_POSTGRES_MAJOR} or later. ` +
      "Upgrade it, or point DATABASE_URL at another server.",
  );
}

/** The caller holds the lock. IF NOT EXISTS would ask for the right to create even what is there. */
export async function ensureLedger(sql: ReservedSql): Promise<void> {
  await sql.unsafe(`
    do $$ begin
      if not exists (select from pg_namespace where nspname = 'nuncio') then create schema nuncio; end if;
      if not exists (select from pg_tables where schemaname = 'nuncio' and tablename = 'ledger') then
        ${ledgerDefinition()};
      end if;
    end $$`);
}

export async function findEntry(
  sql: ReservedSql,
  source: string,
  name: string,
  schema?: string,
): Promise<Pick<LedgerEntry, "checksum"> | undefined> {
  const [entry] = await sql<Pick<LedgerEntry, "checksum">[]>`
    select checksum from ${sql.unsafe(ledgerIn(schema))} where source = ${source} and name = ${name}`;
  return entry;
}

export async function recordApplied(
  sql: ReservedSql,
  source: string,
  { name, up }: Migration,
  schema?: string,
): Promise<void> {
  await sql`
    insert into ${sql.unsafe(ledgerIn(schema))} (source, name, checksum)
    values (${source}, ${name}, ${isBlank(up) ? BLANK : checksumOf(up)})
    on conflict (source, name) do update set id = default, checksum = excluded.checksum, applied_at = default`;
}

export async function recordRolledBack(
  sql: ReservedSql,
  source: string,
  name: string,
  schema?: string,
): Promise<void> {
  await sql`delete from ${sql.unsafe(ledgerIn(schema))} where source = ${source} and name = ${name}`;
}

export function stateOf(
  { up }: Migration,
  entry?: Pick<LedgerEntry, "checksum">,
): "applied" | "pending" | "edited" {
  if (entry === undefined) return "pending";
  if (entry.checksum === BLANK) return isBlank(up) ? "applied" : "pending";
  return entry.checksum === checksumOf(up) ? "applied" : "edited";
}

export function isBlank(script: string): boolean {
  return splitStatements(cleanText(script)).length === 0;
}

function checksumOf(script: string): string {
  return `sha256:${createHash("sha256").update(cleanText(script).trimEnd()).digest("hex")}`;
}
