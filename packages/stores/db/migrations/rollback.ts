import type { Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { BLANK, findEntry, isBlank, type LedgerEntry, readLedger, recordRolledBack } from "./ledger.ts";
import { applyScript } from "./locked.ts";
import { IRREVERSIBLE, type MigrationSet, migrationLabel } from "./migration.ts";
import { parseScript, type Script } from "./script.ts";

/** Undoes the set's last `steps` migrations, the last applied first, and returns their names. */
export async function rollback(
  sql: Sql,
  set: MigrationSet,
  steps: number,
  schema?: string,
): Promise<string[]> {
  if (!Number.isSafeInteger(steps) || steps < 1) {
    throw new SetupError(`The number of steps must be a whole number from 1 up, not ${steps}.`);
  }
  const applied = (await readLedger(sql, schema)).filter(({ source }) => source === set.source);
  const plan = applied
    .slice(-steps)
    .reverse()
    .map((entry) => ({ name: entry.name, script: downScript(set, entry, schema) }));

  const undone: string[] = [];
  for (const { name, script } of plan) {
    await applyScript(sql, script, {
      async before(locked) {
        if (await findEntry(locked, set.source, name, schema)) return true;
        throw new SetupError(`Another process has just rolled back "${name}". See \`nuncio db status\`.`);
      },
      after: (locked) => recordRolledBack(locked, set.source, name, schema),
    }).catch((cause: unknown) => {
      if (undone.length === 0 || !(cause instanceof SetupError)) throw cause;
      throw new SetupError(`${cause.message}\nRolled back before that: ${undone.join(", ")}.`, { cause });
    });
    undone.push(name);
  }
  return undone;
}

function downScript(
  { source, migrations }: MigrationSet,
  { name, checksum }: LedgerEntry,
  schema?: string,
): Script {
  const label = migrationLabel(source, name, "down");
  if (checksum === BLANK) return parseScript(label, "");
  const refusal = (why: string): SetupError =>
    new SetupError(`Migration "${name}" cannot be reversed: ${why} Nothing was rolled back.`);

  const migration = migrations.find((candidate) => candidate.name === name);
  if (migration === undefined) {
    throw refusal("it is applied, but this code does not have it. Roll back from the version that does.");
  }
  const { down } = migration;
  if (down === undefined)
    throw refusal(`${label} is missing. Write it, with the SQL that undoes the migration.`);
  if (isBlank(down)) {
    const reason = down.startsWith(IRREVERSIBLE) && down.slice(IRREVERSIBLE.length).split("\n")[0]?.trim();
    throw refusal(
      reason
        ? `${reason} Write the SQL that undoes it in ${label}.`
        : `${label} has no statement. Write the SQL that undoes it there, or "SELECT 1;" if none is needed.`,
    );
  }
  return parseScript(label, down, schema);
}
