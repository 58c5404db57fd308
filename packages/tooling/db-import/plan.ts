import { is, SQL } from "drizzle-orm";
import { SetupError } from "../../core/index.ts";
import { converterFor, hasCanonicalText, isDateOrTimestamp, isJson } from "./convert/by-type.ts";
import { fromSet } from "./convert/json.ts";
import { type Codec, driverText, joinParts, richCodec, richShape } from "./convert/rich-columns.ts";
import { epochUnitOf } from "./epoch.ts";
import { drizzleDefaultOf, type TableMapping } from "./match.ts";
import type { ImportOptions } from "./options.ts";
import type { Report } from "./report.ts";
import type { Cell, Selection, Source } from "./sources/source.ts";
import type { TargetColumn } from "./target/catalog.ts";

/** How one column of the app's table gets its values. */
export interface Field extends Codec {
  column: TargetColumn;
  /** The source's name for it. */
  name: string;
  take(cells: Cell[]): Cell;
  holdsTimes: boolean;
  /** Whether Postgres must be asked how it will print a value, for the checksum. */
  needsNormalizing: boolean;
}

export interface TablePlan extends TableMapping {
  selection: Selection[];
  fields: Field[];
  /** Columns that the source lacks, and that Drizzle would fill. */
  filled: { column: TargetColumn; next(): string | null }[];
}

export async function planTable(
  pair: TableMapping,
  source: Source,
  options: ImportOptions,
  report: Report,
): Promise<TablePlan> {
  const { source: table, target, columnMappings } = pair;
  const selection = [
    ...columnMappings.map(({ from, to }) => ({ name: from.name, asBytes: to.type.name === "bytea" })),
    ...table.key
      .filter((name) => !columnMappings.some(({ from }) => from.name === name))
      .map((name) => ({ name, asBytes: false })),
  ];
  const fields: Field[] = [];
  const byColumn = Map.groupBy(columnMappings, ({ to }) => to);
  for (const [column, group] of byColumn) {
    const [link] = group;
    if (!link) continue;
    const { from, part } = link;
    const { type } = column;
    const shape = richShape(column);
    const holdsTimes = shape ? shape === "date" : isDateOrTimestamp(type);
    const epoch = holdsTimes ? await epochUnitOf(source, table.name, from, options) : undefined;
    if (epoch) report.note(`${table.name}.${from.name}: numbers are read as ${epoch} since 1970.`);
    // With no unit found, the only number there can be is 0. MySQL returns a TIMESTAMP in UTC.
    const timeOptions = {
      epoch: epoch ?? "seconds",
      timeZone: from.type === "timestamp" ? undefined : options.timeZone,
    };
    const codec: Codec = richCodec(column, timeOptions) ?? { convert: converterFor(type, timeOptions) };
    const isList = from.type === "set" && (shape ? shape === "json" : type.isArray || isJson(type));
    const at = columnMappings.indexOf(link);
    const parts = group.map((each): [string, number] => [each.part ?? "", columnMappings.indexOf(each)]);
    fields.push({
      ...codec,
      convert: isList ? fromSet(codec.convert) : codec.convert,
      column,
      name: group.map((each) => each.from.name).join(", "),
      take: part ? (cells) => joinParts(parts, cells) : (cells) => cells[at] ?? null,
      holdsTimes,
      needsNormalizing: !codec.encode && (column.isDomain || !hasCanonicalText(type)),
    });
  }

  const filled = target.columns.flatMap((column) => {
    const make = byColumn.has(column) || column.isGenerated ? undefined : drizzleDefaultOf(column);
    const next = (): string | null => {
      const value = make?.() ?? null;
      if (!is(value, SQL)) return value === null ? null : driverText(column, value);
      throw new SetupError(
        `${target.name}.${column.name} gets SQL from a function, which an import cannot use. Give it a .default().`,
      );
    };
    return make ? [{ column, next }] : [];
  });
  return { ...pair, selection, fields, filled };
}
