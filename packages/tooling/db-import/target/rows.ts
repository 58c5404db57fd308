import { MAX_BATCH_CHARACTERS, MAX_BATCH_ROWS, type Row } from "../batches.ts";
import { quote } from "../names.ts";
import type { Field, TablePlan } from "../plan.ts";
import { RowChecksum } from "../row-checksum.ts";
import type { PostgresDataError, TargetConnection } from "./connection.ts";

/** A batch travels as one parameter, so that no table is too wide for it. */
export function insertRows(
  connection: TargetConnection,
  { target, fields, filled }: TablePlan,
  rows: Row[],
): Promise<unknown> {
  const columns = [...fields, ...filled].map(({ column }) => column);
  const sent = rows.map(({ values }) => [
    ...values.map((value, n) => (value === null ? null : (fields[n]?.encode?.(value) ?? value))),
    ...filled.map(({ next }) => next()),
  ]);
  return connection.query(
    `insert into ${target.id} (${columns.map(({ name }) => quote(name))}) overriding system value
     select ${columns.map(({ cast }, n) => `(sent ->> ${n})::${cast}`)}
     from jsonb_array_elements($1::text::jsonb) as sent`,
    JSON.stringify(sent),
  );
}

/** Replaces the value at `at` in each row by Postgres's way of printing it. */
export async function normalizeInPostgres(
  connection: TargetConnection,
  { column }: Field,
  at: number,
  rows: Row[],
): Promise<void> {
  const normalized = await connection.query<{ text: string | null }>(
    `select sent::${column.cast}::text as text
     from jsonb_array_elements_text($1::text::jsonb) with ordinality as t(sent, place) order by place`,
    JSON.stringify(rows.map(({ values }) => values[at])),
  );
  rows.forEach(({ values }, n) => {
    values[at] = normalized[n]?.text ?? null;
  });
}

/** Reads the whole table back, and says how it differs from what was expected. */
export async function checksumTarget(
  connection: TargetConnection,
  { target, fields }: TablePlan,
  expected: RowChecksum,
) {
  const found = new RowChecksum();
  const list = fields.map(({ column }) => `${quote(column.name)}::text`);
  const size = Math.min(MAX_BATCH_ROWS, Math.ceil(MAX_BATCH_CHARACTERS / expected.maxRowLength));
  for await (const rows of connection.cursor(`select ${list} from ${target.id}`, size)) {
    for (const row of rows) {
      found.add(row.map((text, n) => (text === null ? null : (fields[n]?.decode?.(text) ?? text))));
    }
  }
  const names = fields.map(({ column }) => column.name);
  return { found, difference: expected.differenceFrom(found, names) };
}

export function sourceNames({ fields }: TablePlan, columns: string[]): string[] {
  return columns.map((name) => fields.find(({ column }) => column.name === name)?.name ?? name);
}

export function explainDataError(
  plan: TablePlan,
  dataError: PostgresDataError,
): { column: string | null; reason: string } {
  const { code, message, column_name: column, constraint_name: constraint = "" } = dataError;
  const columns = column ? [column] : (plan.target.constraints.get(constraint) ?? []);
  const parent = plan.target.foreignKeys.find(({ name }) => name === constraint)?.parent;
  const reasons: Record<string, string> = {
    "23503": `refers to no row of ${parent} (${constraint})`,
    "23505": `is the same as in another row (${constraint})`,
    "23514": `fails the check ${constraint}`,
  };
  // Postgres quotes the value when it cannot read one.
  const said = code.startsWith("22") ? message.replace(/:? ?".*"/s, "") : message;
  return {
    column: sourceNames(plan, columns).join(", ") || null,
    reason: reasons[code] ?? `is refused by Postgres: ${said}`,
  };
}
