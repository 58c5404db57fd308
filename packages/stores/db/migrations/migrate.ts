import type { Sql } from "postgres";
import { SetupError } from "../../../core/index.ts";
import { refuseUnadopted } from "./adopt/unadopted.ts";
import { ensureLedger, findEntry, readLedger, recordApplied, stateOf } from "./ledger.ts";
import { applyScript } from "./locked.ts";
import { type MigrationSet, migrationLabel } from "./migration.ts";
import { parseScript } from "./script.ts";
import { compareWithLedger, refuseNewerFormat } from "./status.ts";

/**
 * Applies what is pending, set by set, and returns those that this call applied.
 *
 * With nothing pending, it only reads the ledger. It then takes no advisory lock and needs no other rights.
 */
export async function migrate(
  sql: Sql,
  sets: MigrationSet[],
  schema?: string,
): Promise<{ source: string; name: string }[]> {
  const ledger = await readLedger(sql, schema);
  refuseNewerFormat(sets, ledger);
  const known = compareWithLedger(sets, ledger);
  const edited = known.filter(({ state }) => state === "edited");
  if (edited.length > 0)
    throw wasEdited(edited.map(({ source, migration }) => migrationLabel(source, migration.name)));

  const pending = known
    .filter(({ state }) => state === "pending")
    .map(({ source, migration }) => ({
      source,
      migration,
      script: parseScript(migrationLabel(source, migration.name), migration.up, schema),
    }));

  const ofApp = pending.filter(({ source }) => source === "app").map(({ migration }) => migration);
  if (!schema && ofApp.length > 0) await refuseUnadopted(sql, ofApp);

  const applied: { source: string; name: string }[] = [];
  for (const { source, migration, script } of pending) {
    await applyScript(sql, script, {
      async before(locked) {
        if (!schema) await ensureLedger(locked);
        // Another process may have applied it while this one waited.
        const state = stateOf(migration, await findEntry(locked, source, migration.name, schema));
        if (state === "edited") throw wasEdited([script.label]);
        return state === "pending";
      },
      async after(locked) {
        await recordApplied(locked, source, migration, schema);
        applied.push({ source, name: migration.name });
      },
    });
  }
  return applied;
}

function wasEdited(labels: string[]): SetupError {
  return new SetupError(
    `${labels.map((label) => `Migration ${label} was edited after it was applied.`).join("\n")}\n` +
      "Restore it and put the change in a new migration. On a database of your own, you can instead undo it " +
      "with `nuncio db rollback` and migrate again.",
  );
}
