import { setImmediate } from "node:timers/promises";
import { SetupError } from "../../core/index.ts";
import { batchesOf, type Row, reject } from "./batches.ts";
import type { TablePlan } from "./plan.ts";
import type { Report } from "./report.ts";
import type { Source } from "./sources/source.ts";
import { Tally } from "./tally.ts";
import type { ForeignKey } from "./target/catalog.ts";
import { recordProgress } from "./target/progress.ts";
import { explainRefusal, insertRows, respell, tallyTarget } from "./target/rows.ts";
import type { Session } from "./target/session.ts";

export interface Run {
  source: Source;
  session: Session;
  report: Report;
  /** Foreign keys that are checked only once every table is in. */
  late: Set<ForeignKey>;
  signal: AbortSignal;
}

/**
 * Copies the rows after the first `done`, and gives the tally of all. Those first rows are read again, and held
 * to what the table has. So resuming needs no key, and cannot join the halves of two different sources.
 */
export async function copyTable(plan: TablePlan, done: number, run: Run): Promise<Tally> {
  const { source, session, report, signal } = run;
  const tally = new Tally();
  if (done > 0) report.say(`${plan.source.name}: ${done} rows are already in, and are only compared.`);

  for await (const batch of batchesOf(plan, source, report, done)) {
    // Reading SQLite never waits, so a signal would not be heard.
    await setImmediate();
    signal.throwIfAborted();
    const last = batch.at(-1)?.place ?? 0;
    const fitting = (): Row[] => batch.filter(({ fits }) => fits);
    await session.begin();

    for (const field of plan.fields.filter(({ needsRespelling }) => needsRespelling)) {
      await session.sift(
        fitting(),
        (rows) => respell(session, field, plan.fields.indexOf(field), rows),
        (row, refusal) => report.misfit(reject(plan, row, field.name, explainRefusal(plan, refusal).reason)),
      );
    }
    if (last > done) {
      for (const key of plan.target.foreignKeys) if (run.late.has(key)) await session.lift(key);
      await session.sift(
        fitting(),
        (rows) => insertRows(session, plan, rows),
        (row, refusal) => {
          const { column, reason } = explainRefusal(plan, refusal);
          report.misfit(reject(plan, row, column, reason));
        },
      );
    }
    // What is committed never has a gap, so the import goes on from here once the misfits are mended.
    if (report.misfitCount > 0) session.isRehearsing = true;
    if (last > done && !session.isRehearsing) await recordProgress(session, plan, last);
    await session.commit();

    for (const { values } of fitting()) tally.add(values);
    if (last === done && done < plan.source.rows && report.misfitCount === 0)
      await assertResumable(plan, tally, run);
    report.progress(plan.source.name, last, plan.source.rows);
  }
  return tally;
}

async function assertResumable(plan: TablePlan, tally: Tally, { session }: Run): Promise<void> {
  const { difference } = await tallyTarget(session, plan, tally);
  if (!difference) return;
  throw new SetupError(
    `Cannot resume: ${plan.target.name} does not hold the first ${tally.rows} rows of the source (${difference}). ` +
      "The source, the table or the flags have changed. Empty the table to import it afresh, or give --skip.",
  );
}
