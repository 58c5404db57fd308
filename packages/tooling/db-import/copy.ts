import { setImmediate } from "node:timers/promises";
import { SetupError } from "../../core/index.ts";
import { batchesOf, type Row, reject } from "./batches.ts";
import type { TablePlan } from "./plan.ts";
import type { Report } from "./report.ts";
import { RowChecksum } from "./row-checksum.ts";
import type { Source } from "./sources/source.ts";
import type { TargetConnection } from "./target/connection.ts";
import type { ForeignKey } from "./target/foreign-key.ts";
import { recordProgress } from "./target/progress.ts";
import { checksumTarget, explainDataError, insertRows, normalizeInPostgres } from "./target/rows.ts";

export interface ImportContext {
  source: Source;
  connection: TargetConnection;
  report: Report;
  /** Foreign keys that are checked only once every table is in. */
  deferredKeys: Set<ForeignKey>;
  signal: AbortSignal;
}

/**
 * Copies the rows after the first `done`, and returns the checksum of all. Those first rows are read again, and compared
 * with what the table has. So resuming needs no key, and cannot join the halves of two different sources.
 */
export async function copyTable(plan: TablePlan, done: number, run: ImportContext): Promise<RowChecksum> {
  const { source, connection, report, signal } = run;
  const checksum = new RowChecksum();
  if (done > 0) report.print(`${plan.source.name}: ${done} rows are already in, and are only compared.`);

  for await (const batch of batchesOf(plan, source, report, done)) {
    // Reading SQLite never waits, so without this an abort signal would never be handled.
    await setImmediate();
    signal.throwIfAborted();
    const last = batch.at(-1)?.place ?? 0;
    const fitting = (): Row[] => batch.filter(({ fits }) => fits);
    await connection.begin();

    for (const field of plan.fields.filter(({ needsNormalizing }) => needsNormalizing)) {
      await connection.runIsolatingFailures(
        fitting(),
        (rows) => normalizeInPostgres(connection, field, plan.fields.indexOf(field), rows),
        (row, dataError) =>
          report.misfit(reject(plan, row, field.name, explainDataError(plan, dataError).reason)),
      );
    }
    if (last > done) {
      for (const key of plan.target.foreignKeys)
        if (run.deferredKeys.has(key)) await connection.suspendForeignKey(key);
      await connection.runIsolatingFailures(
        fitting(),
        (rows) => insertRows(connection, plan, rows),
        (row, dataError) => {
          const { column, reason } = explainDataError(plan, dataError);
          report.misfit(reject(plan, row, column, reason));
        },
      );
    }
    // What is committed never has a gap, so the import goes on from here once the misfits are fixed.
    if (report.misfitCount > 0) connection.willRollBack = true;
    if (last > done && !connection.willRollBack) await recordProgress(connection, plan, last);
    await connection.commit();

    for (const { values } of fitting()) checksum.add(values);
    if (last === done && done < plan.source.rows && report.misfitCount === 0)
      await assertResumable(plan, checksum, run);
    report.progress(plan.source.name, last, plan.source.rows);
  }
  return checksum;
}

async function assertResumable(
  plan: TablePlan,
  checksum: RowChecksum,
  { connection }: ImportContext,
): Promise<void> {
  const { difference } = await checksumTarget(connection, plan, checksum);
  if (!difference) return;
  throw new SetupError(
    `Cannot resume: ${plan.target.name} does not hold the first ${checksum.rows} rows of the source (${difference}). ` +
      "The source, the table or the flags have changed. Empty the table to import it from the start, or give --skip.",
  );
}
