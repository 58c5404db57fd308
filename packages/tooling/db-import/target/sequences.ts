import { quote } from "../names.ts";
import type { TablePlan } from "../plan.ts";
import type { TargetConnection } from "./connection.ts";

/** Moves each sequence past the imported ids, and past those that the source has used up. Never back. */
export async function advanceSequences(
  connection: TargetConnection,
  { source, target, fields }: TablePlan,
): Promise<void> {
  for (const { column, name } of fields) {
    if (!column.sequence) continue;
    const own = quote(column.name);
    await connection.query(
      `select setval(seqrelid, least(greatest(last, seqmin), seqmax)::bigint)
       from pg_sequence, ${column.sequence} as state,
         (select min(${own}) as low, greatest(max(${own}), $2::text::numeric) as high from ${target.id}) as ids,
         lateral (select case when seqincrement > 0 then high else low end as last) as chosen
       where seqrelid = $1::text::regclass and (last - state.last_value) * seqincrement >= 0`,
      column.sequence,
      source.lastId?.column === name ? String(source.lastId.value) : "-1e30",
    );
  }
}

/** A rollback does not undo `nextval`, unless the sequence was altered in the same transaction. */
export async function makeSequencesTransactional(
  connection: TargetConnection,
  { target, fields }: TablePlan,
): Promise<void> {
  for (const { sequence } of target.columns.filter((each) => !fields.some(({ column }) => column === each))) {
    if (!sequence) continue;
    const [next] = await connection.query<{ value: string }>(
      `select last_value + is_called::int * seqincrement as value
       from ${sequence}, pg_sequence where seqrelid = $1::text::regclass`,
      sequence,
    );
    await connection.query(`alter sequence ${sequence} restart with ${next?.value}`);
  }
}
