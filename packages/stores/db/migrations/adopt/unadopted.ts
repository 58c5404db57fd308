import type { Sql } from "postgres";
import { SetupError } from "../../../../core/index.ts";
import { qualifiedName } from "../catalog/sql-text.ts";
import type { Snapshot } from "../declared/snapshot-types.ts";
import { readLedger } from "../ledger.ts";
import { type Migration, migrationLabel } from "../migration.ts";
import { splitStatements } from "../statements.ts";
import { KitJournal } from "./kit-journal.ts";

const ADVICE = "Run `nuncio db adopt`, which takes the database as it is and changes no data.";
const KIT_BREAKPOINT = "--> statement-breakpoint";
const KIT_NAME = /^\d{4}_/;
const CREATES_TABLE =
  /^create\s+table\s+(if\s+not\s+exists\s+)?((?:"[^"]+"|\w+)(?:\.(?:"[^"]+"|\w+))?)\s*\(/i;

/** Throws if another tool has done what these migrations of the app would do. */
export async function refuseUnadopted(sql: Sql, pending: Migration[]): Promise<void> {
  const journal = await KitJournal.read(sql);
  const repeated = pending.find(({ up }) => journal.hasRun(up));
  if (repeated) {
    throw new SetupError(
      `drizzle-kit has already applied ${migrationLabel("app", repeated.name)}, so nothing was run. ${ADVICE}`,
    );
  }
  const sign = await signOfAnotherTool(sql, pending, journal);
  // The ledger is read last, since another node may just have made that table.
  if (sign && !(await hasAppMigrations(sql))) throw new SetupError(`${sign}, so nothing was run. ${ADVICE}`);
}

async function signOfAnotherTool(
  sql: Sql,
  pending: Migration[],
  journal: KitJournal,
): Promise<string | undefined> {
  const isKits = ({ name, up }: Migration): boolean => KIT_NAME.test(name) || up.includes(KIT_BREAKPOINT);
  if (!journal.isEmpty && pending.some(isKits)) return "drizzle-kit has migrated this database";
  for (const { name, up } of pending) {
    for (const { text, words } of splitStatements(up)) {
      // After these, or with IF NOT EXISTS, a hand-written migration may expect a table that is there.
      if (/^(drop|set|alter table .*rename)\b/.test(words)) return undefined;
      const [, ifNotExists, table] = CREATES_TABLE.exec(text) ?? [];
      if (!table || (ifNotExists && !up.includes(KIT_BREAKPOINT))) continue;
      if (await exists(sql, table))
        return `The database already has the table ${table}, which ${migrationLabel("app", name)} creates`;
    }
  }
  return undefined;
}

/** Before the first migration is generated, whose down file would drop every table. */
export async function refuseExistingTables(sql: Sql, { tables }: Snapshot): Promise<void> {
  if (await hasAppMigrations(sql)) return;
  for (const { schema, name } of Object.values(tables)) {
    if (!(await exists(sql, qualifiedName(schema || "public", name)))) continue;
    throw new SetupError(
      `The database already has the table ${name}, and no migration has made it, so nothing was written. ${ADVICE}`,
    );
  }
}

async function hasAppMigrations(sql: Sql): Promise<boolean> {
  return (await readLedger(sql)).some(({ source }) => source === "app");
}

async function exists(sql: Sql, table: string): Promise<boolean> {
  const rows = await sql`
    select from pg_class c join pg_namespace n on n.oid = relnamespace where c.oid = to_regclass(${table}) and nspname <> 'nuncio'`;
  return rows.count > 0;
}
