import type { Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { TRIGGER_FUNCTION } from "../live/triggers.ts";
import { isSystemSource } from "../system/system-tables.ts";
import { describeDifferences } from "./catalog/differences.ts";
import { type ObjectName, objectLabel } from "./catalog/objects.ts";
import { readLedger } from "./ledger.ts";
import { areAlikeAcrossVersions, ownPart, readLiveCatalog, withoutTenant } from "./live-catalog.ts";
import type { MigrationSet } from "./migration.ts";
import { type ScratchServers, withScratchDatabase } from "./scratch-database.ts";
import { compareWithLedger } from "./status.ts";

/** A sentence for each way in which the database is not what its applied migrations build. Throws if that is unknown. */
export async function findDrift(sql: Sql, sets: MigrationSet[], servers: ScratchServers): Promise<string[]> {
  const ledger = (await readLedger(sql)).filter(({ source }) => !isSystemSource(source));
  const applied = new Set(
    compareWithLedger(sets, ledger).flatMap(({ state, migration }) => (state === "applied" ? migration : [])),
  );
  if (applied.size < ledger.length)
    throw new SetupError("An applied migration was edited, or is not in this code.");
  const appliedSets = sets.map(({ source, migrations }) => ({
    source,
    migrations: migrations.filter((each) => applied.has(each)),
  }));
  const built =
    applied.size === 0
      ? new Map()
      : await withScratchDatabase(servers, appliedSets, (scratch) => scratch.readCatalog());
  const expected = withoutTenant(built);
  const differences = describeDifferences(
    { name: "the database", catalog: ownPart(await readLiveCatalog(sql), expected) },
    { name: "the migrations", catalog: expected },
    areAlikeAcrossVersions,
  );
  return [...differences, ...(await disabledWatchTriggers(sql))];
}

/** The catalogue has neither a trigger's state, nor its copies on partitions, nor tenants' tables. */
async function disabledWatchTriggers(sql: Sql): Promise<string[]> {
  const triggers = await sql<ObjectName[]>`
    select 'trigger' as kind, n.nspname as schema, relname as table, tgname as name
    from pg_trigger join pg_class c on c.oid = tgrelid join pg_namespace n on n.oid = relnamespace
    join pg_proc p on p.oid = tgfoid join pg_namespace pn on pn.oid = pronamespace
    where tgenabled not in ('O', 'A') and pn.nspname || '.' || proname || '()' = ${TRIGGER_FUNCTION}
    order by 2, 3, 4`;
  return triggers.map(
    (trigger) => `The ${objectLabel(trigger)} is disabled in the database, so its table is not watched.`,
  );
}
