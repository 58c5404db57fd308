import { ConversionError } from "./convert/converter.ts";
import { isZeroDate } from "./convert/times.ts";
import type { Field, TablePlan } from "./plan.ts";
import type { Misfit, Report } from "./report.ts";
import { type Cell, InvalidText, type Source } from "./sources/source.ts";

export const MAX_BATCH_ROWS = 2000;
export const MAX_BATCH_CHARACTERS = 2_000_000;

export interface Row {
  /** Its place in the source's order, from 1. */
  place: number;
  cells: Cell[];
  /** One for each field. */
  values: (string | null)[];
  fits: boolean;
}

/** The source's rows, converted. A batch ends at `cut` too, so that none is partly imported already. */
export async function* batchesOf(plan: TablePlan, source: Source, report: Report, cut: number) {
  const zeroDates = new Map<Field, number>();
  let batch: Row[] = [];
  let size = 0;
  let place = 0;

  const convert = (field: Field, row: Row): string | null => {
    const cell = field.take(row.cells);
    const isZero = cell !== null && field.holdsTimes && isZeroDate(cell);
    if (cell !== null && !isZero) return field.convert(cell);
    if (field.column.isRequired)
      throw new ConversionError(`is ${isZero ? "a zero date" : "null"}, and the column is NOT NULL`);
    if (isZero) zeroDates.set(field, (zeroDates.get(field) ?? 0) + 1);
    return null;
  };

  for await (const cells of source.read(plan.source, plan.selection)) {
    const row: Row = { place: ++place, cells, values: [], fits: true };
    for (const field of plan.fields) {
      try {
        const value = convert(field, row);
        row.values.push(value);
        size += value?.length ?? 0;
      } catch (error) {
        if (!(error instanceof ConversionError)) throw error;
        report.misfit(reject(plan, row, field.name, error.message));
      }
    }
    batch.push(row);
    if (batch.length < MAX_BATCH_ROWS && size < MAX_BATCH_CHARACTERS && place !== cut) continue;
    yield batch;
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield batch;
  for (const [{ name }, count] of zeroDates) {
    report.note(`${plan.source.name}.${name}: zero dates are read as null (${count} of them).`);
  }
}

/** Marks the row as one that is not to be written, and describes it. */
export function reject(plan: TablePlan, row: Row, column: string | null, reason: string): Misfit {
  row.fits = false;
  const cellOf = (name: string): Cell =>
    row.cells[plan.selection.findIndex((each) => each.name === name)] ?? null;
  const key = plan.source.key.map((name) => [name, show(cellOf(name))]);
  return {
    table: plan.source.name,
    key: key.length > 0 ? Object.fromEntries(key) : { "#": String(row.place) },
    column,
    reason,
  };
}

function show(cell: Cell): string | null {
  const value = cell instanceof InvalidText ? cell.bytes : cell;
  if (value === null) return null;
  return value instanceof Uint8Array ? `0x${value.toHex()}` : String(value);
}
