import { SetupError } from "../../core/index.ts";
import { partsOf } from "./convert/rich.ts";
import { matching } from "./names.ts";
import type { Choices } from "./options.ts";
import type { Source, SourceColumn, SourceTable } from "./sources/source.ts";
import type { TargetColumn, TargetTable } from "./target/catalog.ts";

/** A column of the source and its home. Money may come in two: its amount and its currency. */
export interface Link {
  from: SourceColumn;
  to: TargetColumn;
  part?: string;
}

export interface Pair {
  source: SourceTable;
  target: TargetTable;
  links: Link[];
}

/** Finds the home of each table and column. `leftOut` has every one that is not copied. */
export async function match(source: Source, targets: TargetTable[], choices: Choices) {
  const pairs: Pair[] = [];
  const leftOut: { name: string; reason: string }[] = [];
  const problems: string[] = [];
  const names = await source.tableNames();

  for (const name of names) {
    const wanted = choices.mapped(name);
    const [target, another] = matching(wanted ?? name, targets, (each) => [each.name, each.exported]);
    const rival = pairs.find((pair) => pair.target === target);
    if (choices.skips(name)) leftOut.push({ name, reason: "it is skipped" });
    else if (!target && wanted) problems.push(`The app has no table ${wanted}, which --map names.`);
    else if (!target)
      leftOut.push({
        name,
        reason: `no table being filled has that name (see --map ${name}=TABLE and --tenant)`,
      });
    else if (another) problems.push(`${name} matches ${target.id} and ${another.id}. Choose with --map.`);
    else if (rival) problems.push(`${rival.source.name} and ${name} both match ${target.name}. Use --skip.`);
    else pairs.push({ source: await source.describe(name), target, links: [] });
  }

  for (const { source: table, target, links } of pairs) {
    const homes = target.columns.flatMap((to): Omit<Link, "from">[] => [
      { to },
      ...partsOf(to).map((part) => ({ to, part })),
    ]);
    for (const from of table.columns) {
      const name = `${table.name}.${from.name}`;
      const [home, another] = matching(choices.mapped(name) ?? from.name, homes, ({ to, part }) =>
        part ? [`${to.name}.${part}`, to.name + part] : [to.name, to.property],
      );
      const rival = links.find(
        ({ to, part }) => to === home?.to && (part === home.part || !part || !home.part),
      );
      if (choices.skips(name)) leftOut.push({ name, reason: "it is skipped" });
      else if (!home || another) {
        problems.push(
          `${name} matches ${home ? "several columns" : "no column"} of ${target.name}. Give --map ${name}=COLUMN or --skip ${name}.`,
        );
      } else if (rival)
        problems.push(`${name} and ${rival.from.name} both match ${home.to.name}. Use --skip.`);
      else if (home.to.isGenerated) leftOut.push({ name, reason: "Postgres computes it" });
      else links.push({ from, ...home });
    }
    if (links.length === 0) problems.push(`No column of ${table.name} is copied. Give --skip ${table.name}.`);
    for (const column of target.columns) {
      const isFilled = column.hasDefault || filler(column) || links.some(({ to }) => to === column);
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
export function filler({ declared, hasDefault }: TargetColumn): (() => unknown) | undefined {
  return declared?.defaultFn ?? (hasDefault ? undefined : declared?.onUpdateFn);
}
