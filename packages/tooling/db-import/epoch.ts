import { SetupError } from "../../core/index.ts";
import type { EpochUnit } from "./convert/times.ts";
import type { ImportOptions } from "./options.ts";
import type { Source, SourceColumn } from "./sources/source.ts";

/** March 1973, in seconds and in milliseconds. As seconds, the second is the year 5138. */
const MIN_SECONDS = 1e8;
const MIN_MILLISECONDS = 1e11;
/** The year 2286. Past it, the numbers are more likely microseconds, or digits such as 20241231235959. */
const MAX_MILLISECONDS = 1e13;

/** One unit for a whole column of times, or undefined if it has no number that needs one. */
export async function epochUnitOf(
  source: Source,
  table: string,
  column: SourceColumn,
  options: ImportOptions,
): Promise<EpochUnit | undefined> {
  if (/^(date|time)/.test(column.type ?? "")) return undefined;
  const name = `${table}.${column.name}`;
  const chosen = options.epochOf(name);
  if (chosen) return chosen;
  const range = await source.absoluteRange(table, column.name);
  if (!range) return undefined;
  const [least, greatest] = range;
  if (greatest >= MIN_SECONDS && greatest < MIN_MILLISECONDS) return "seconds";
  if (least >= MIN_MILLISECONDS && greatest < MAX_MILLISECONDS) return "milliseconds";
  throw new SetupError(
    `Nothing was imported. The numbers in ${name} do not show whether they are seconds or milliseconds since 1970. ` +
      `If all have one unit, give --epoch ${name}=seconds or --epoch ${name}=milliseconds. If not, fix the source.`,
  );
}
