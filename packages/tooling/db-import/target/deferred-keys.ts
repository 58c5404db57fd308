import { MAX_BATCH_ROWS } from "../batches.ts";
import type { ImportContext } from "../copy.ts";
import { quote } from "../names.ts";
import type { TablePlan } from "../plan.ts";
import { sourceNames } from "./rows.ts";

/** Reports the rows that break a key which was not checked as they went in. With none, the key is valid again. */
export async function checkDeferredKeys(
  plan: TablePlan,
  { connection, report, deferredKeys }: ImportContext,
): Promise<void> {
  for (const foreign of plan.target.foreignKeys.filter((key) => deferredKeys.has(key) || !key.isValid)) {
    const { table, columns, parent, parentColumns } = foreign;
    const keyed = plan.fields.filter(({ name }) => plan.source.key.includes(name));
    const shown = keyed.length > 0 ? keyed.map(({ column }) => column.name) : columns;
    const names = sourceNames(plan, shown);
    const ofChild = (name: string): string => `child.${quote(name)}`;
    const orphans = `
      select ${shown.map((name) => `${ofChild(name)}::text`)} from ${table} as child
      where num_nulls(${columns.map(ofChild)}) = 0 and not exists (
        select from ${parent} as parent
        where (${parentColumns.map((name) => `parent.${quote(name)}`)}) = (${columns.map(ofChild)}))`;
    const before = report.misfitCount;
    for await (const rows of connection.cursor(orphans, MAX_BATCH_ROWS)) {
      for (const row of rows) {
        report.misfit({
          table: plan.source.name,
          key: Object.fromEntries(names.map((name, n) => [name, row[n] ?? null])),
          column: sourceNames(plan, columns).join(", "),
          reason: `refers to no row of ${parent} (${foreign.name})`,
        });
      }
    }
    if (connection.willRollBack) continue;
    if (report.misfitCount === before) {
      await connection.query(`alter table ${table} validate constraint ${quote(foreign.name)}`);
    } else {
      report.note(
        `Those rows are in ${plan.target.name}, so ${foreign.name} is NOT VALID. Fix the source, empty the table, and import again.`,
      );
    }
  }
}
