import { SetupError } from "../../../core/index.ts";
import type { TablePlan } from "../plan.ts";
import type { TargetConnection } from "./connection.ts";

/** How many of the source's rows each table has already. An empty table starts from the first row. */
export async function readProgress(
  connection: TargetConnection,
  plans: TablePlan[],
): Promise<Map<TablePlan, number>> {
  const progress = new Map<TablePlan, number>();
  const occupied: TablePlan[] = [];
  // A dry run applies no migration, not even Nuncio's own.
  const [hasProgressTable] = await connection.query(
    "select 1 where to_regclass('nuncio.imports') is not null",
  );
  for (const plan of plans) {
    const { id } = plan.target;
    const [hasRows] = await connection.query(`select 1 from ${id} limit 1`);
    if (!hasRows) continue;
    const [record] = hasProgressTable
      ? await connection.query<{ rows: string }>("select rows from nuncio.imports where target = $1", id)
      : [];
    if (record) progress.set(plan, Number(record.rows));
    else occupied.push(plan);
  }
  if (occupied.length === 0) return progress;
  throw new SetupError(
    `Nothing was imported. These tables have rows that no import put there: ${occupied.map(({ target }) => target.name).join(", ")}. ` +
      `Empty them, or give ${occupied.map(({ source }) => `--skip ${source.name}`).join(" ")}.`,
  );
}

/** To be called in the transaction that writes those rows. */
export async function recordProgress(
  connection: TargetConnection,
  { target }: TablePlan,
  rows: number,
): Promise<void> {
  await connection.query(
    "insert into nuncio.imports (target, rows) values ($1, $2) on conflict (target) do update set rows = $2",
    target.id,
    rows,
  );
}
