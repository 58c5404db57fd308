import { SetupError } from "../../core/index.ts";
import { partsOf } from "./convert/rich-columns.ts";
import { matching } from "./names.ts";
import type { ImportOptions } from "./options.ts";
import type { Source, SourceColumn, SourceTable } from "./sources/source.ts";
import type { TargetColumn, TargetTable } from "./target/catalog.ts";

/** A source column and its target column. Money may come in two: its amount and its currency. */
export interface ColumnMapping {
  from: SourceColumn;
  to: TargetColumn;
  part?: string;
}

export interface TableMapping {
  source: SourceTable;
  target: TargetTable;
  columnMappings: ColumnMapping[];
}

/** Finds the target of each source table and column. `leftOut` has every one that is not copied. */
export async function match(source: Source, targets: TargetTable[], options: ImportOptions) {
  const pairs: TableMapping[] = [];
  const leftOut: { name: string; reason: string }[] = [];
  const problems: string[] = [];
  const names = await source.tableNames();

  for (const name of names) {
    const wanted = options.mapped(name);
    const [target, another] = matching(wanted ?? name, targets, (each) => [each.name, each.exported]);
    const conflicting = pairs.find((pair) => pair.target === target);
    if (options.skips(name)) leftOut.push({ name, reason: "it is skipped" });
    else if (!target && wanted) problems.push(`The app has no table ${wanted}, which --map names.`);
    else if (!target)
      leftOut.push({
        name,
        reason: `no table being filled has that name (see --map ${name}=TABLE and --tenant)`,
      });
    else if (another) problems.push(`${name} matches ${target.id} and ${another.id}. Choose with --map.`);
    else if (conflicting)
      problems.push(`${conflicting.source.name} and ${name} both match ${target.name}. Use --skip.`);
    else pairs.push({ source: await source.describe(name), target, columnMappings: [] });
  }

  for (const { source: table, target, columnMappings } of pairs) {
    const destinations = target.columns.flatMap((to): Omit<ColumnMapping, "from">[] => [
      { to },
      ...partsOf(to).map((part) => ({ to, part })),
    ]);
    for (const from of table.columns) {
      const name = `${table.name}.${from.name}`;
      const [destination, another] = matching(
        options.mapped(name) ?? from.name,
        destinations,
        ({ to, part }) => (part ? [`${to.name}.${part}`, to.name + part] : [to.name, to.property]),
      );
      const conflicting = columnMappings.find(
        ({ to, part }) => to === destination?.to && (part === destination.part || !part || !destination.part),
      );
      if (options.skips(name)) leftOut.push({ name, reason: "it is skipped" });
      else if (!destination || another) {
        problems.push(
          `${name} matches ${destination ? "several columns" : "no column"} of ${target.name}. Give --map ${name}=COLUMN or --skip ${name}.`,
        );
      } else if (conflicting)
        problems.push(`${name} and ${conflicting.from.name} both match ${destination.to.name}. Use --skip.`);
      else if (destination.to.isGenerated) leftOut.push({ name, reason: "Postgres computes it" });
      else columnMappings.push({ from, ...destination });
    }
    if (columnMappings.length === 0)
      problems.push(`No column of ${table.name} is copied. Give --skip ${table.name}.`);
    for (const column of target.columns) {
      const isFilled =
        column.hasDefault || drizzleDefaultOf(column) || columnMappings.some(({ to }) => to === column);
      if (column.isRequired && !isFilled) {
        problems.push(
          `${target.name}.${column.name} needs a value, and ${table.name} has no column for it. Give it a default, or use --map.`,
        );
      }
    }
  }

  if (problems.length === 0 && pairs.length === 0) {
    const list = (all: string[]): string => all.join(", ") || "none";
    problems.push(
      `No table of the source (${list(names)}) matches one in schema/ (${list(targets.map(({ name }) => name))}). Write the tables, or give --map OLD=NEW.`,
    );
  }
  if (problems.length > 0) throw new SetupError(`Nothing was imported.\n${problems.join("\n")}`);
  return { pairs, leftOut };
}

/** Drizzle's own default for a column, which Postgres does not know of. */
export function drizzleDefaultOf({ declared, hasDefault }: TargetColumn): (() => unknown) | undefined {
  return declared?.defaultFn ?? (hasDefault ? undefined : declared?.onUpdateFn);
}
