import type { Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { FORMAT_STEPS } from "../system/system-tables.ts";
import { type LedgerEntry, readLedger, stateOf } from "./ledger.ts";
import type { Migration, MigrationSet } from "./migration.ts";

export interface MigrationStatus {
  source: string;
  name: string;
  /** `missing` is applied in the database but unknown to this code. */
  state: "applied" | "pending" | "edited" | "missing";
  appliedAt?: string;
}

interface Compared {
  source: string;
  migration: Migration;
  state: ReturnType<typeof stateOf>;
  entry: LedgerEntry | undefined;
}

/** Lists the sets' migrations in order, then those that only the database knows. Changes nothing. */
export async function migrationStatus(
  sql: Sql,
  sets: MigrationSet[],
  schema?: string,
): Promise<MigrationStatus[]> {
  const ledger = await readLedger(sql, schema);
  const known = compareWithLedger(sets, ledger);
  const matched = new Set(known.map(({ entry }) => entry));
  return [
    ...known.map(({ source, migration: { name }, state, entry }) =>
      entry && state !== "pending" ? { source, name, state, appliedAt: entry.at } : { source, name, state },
    ),
    ...ledger
      .filter((entry) => !matched.has(entry))
      .map(({ source, name, at }): MigrationStatus => ({ source, name, state: "missing", appliedAt: at })),
  ];
}

/**
 * A step of Nuncio's own that this code does not know may have changed anything that Nuncio stores. An addition,
 * or an app's or a plugin's step, is let pass, so that older nodes can restart during a deploy.
 */
export function refuseNewerFormat(sets: MigrationSet[], ledger: LedgerEntry[]): void {
  const own = sets.flatMap(({ source, migrations }) => (source === FORMAT_STEPS ? migrations : []));
  const newer =
    own.length > 0 &&
    ledger.find((entry) => entry.source === FORMAT_STEPS && !own.some(({ name }) => name === entry.name));
  if (!newer) return;
  throw new SetupError(
    `A newer version of Nuncio has upgraded this database (step ${newer.name}), so this one cannot use it. ` +
      "Nothing was changed. Upgrade Nuncio, or restore a backup from before that upgrade.",
  );
}

export function compareWithLedger(sets: MigrationSet[], ledger: LedgerEntry[]): Compared[] {
  const entries = new Map(ledger.map((entry) => [`${entry.source}\0${entry.name}`, entry]));
  const seen = new Set<string>();
  return sets.flatMap(({ source, migrations }) =>
    migrations.map((migration) => {
      const key = `${source}\0${migration.name}`;
      if (seen.has(key)) {
        throw new SetupError(
          `Two migrations of ${source} are named "${migration.name}". Rename the newer one.`,
        );
      }
      seen.add(key);
      const entry = entries.get(key);
      return { source, migration, state: stateOf(migration, entry), entry };
    }),
  );
}
