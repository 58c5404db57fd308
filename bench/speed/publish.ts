import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chart } from "./chart.ts";
import { judgeAll } from "./judge.ts";
import type { Plan, RowResult } from "./measure.ts";
import { headlineTable, ratioTable } from "./table.ts";

/** A row's samples, with how and where they were taken. */
export interface Recorded extends RowResult {
  plan: Plan;
  machine: string;
}

const DOCS = join(import.meta.dirname, "../../docs/internals");
const README = join(DOCS, "../../README.md");
const HEADLINES = /^\| work +\| against .*\n(?:\|.*\n)+/m;
/** The samples behind the docs, a row on each line. */
const PUBLISHED = join(import.meta.dirname, "published.jsonl");

/** Writes the samples and the chart of one run to a folder that git ignores, and gives that folder. */
export function saveRun(results: Recorded[]): string {
  const folder = join(import.meta.dirname, ".nuncio/last-run");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "results.json"), `${JSON.stringify(results, null, 2)}\n`);
  writeFileSync(join(folder, "speed.svg"), chart(judgeAll(results)));
  return folder;
}

/** Puts these rows into the docs. Those that were not run keep the figures that they have. */
export function publish(fresh: Recorded[], order: string[]): void {
  const lines = existsSync(PUBLISHED) ? readFileSync(PUBLISHED, "utf8").split("\n") : [];
  const kept = lines.filter(Boolean).map((line): Recorded => JSON.parse(line));
  const results = order.flatMap((id) => [...fresh, ...kept].find((row) => row.id === id) ?? []);
  const file = join(DOCS, "speed.md");
  const ratios = `![Nuncio's speed as a multiple of each peer's](speed.svg)\n\n${ratioTable(results)}`;
  const page = between(readFileSync(file, "utf8"), "ratios", `${ratios}\n\n${conditions(results)}`);
  const readme = readFileSync(README, "utf8");
  if (!HEADLINES.test(readme)) throw new Error("README.md needs a table that begins with work and against.");
  writeFileSync(file, page);
  writeFileSync(
    README,
    readme.replace(HEADLINES, () => `${headlineTable(results)}\n`),
  );
  writeFileSync(join(DOCS, "speed.svg"), chart(judgeAll(results)));
  writeFileSync(PUBLISHED, results.map((row) => `${JSON.stringify(row)}\n`).join(""));
}

export function conditions(results: Recorded[]): string {
  const groups = Map.groupBy(
    results,
    ({ plan, machine }) => `Median of ${plan.rounds}, ${plan.seconds} s each, on ${machine}`,
  );
  return [...groups]
    .map(([text, rows]) =>
      groups.size > 1 ? `${rows.map(({ id }) => `\`${id}\``).join(", ")}: ${text}` : text,
    )
    .join("\n\n");
}

function between(page: string, name: string, content: string): string {
  const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
  const [from, to] = [page.indexOf(open), page.indexOf(close)];
  if (from < 0 || to < from) throw new Error(`docs/internals/speed.md needs the lines ${open} and ${close}.`);
  return `${page.slice(0, from)}${open}\n${content}\n${page.slice(to)}`;
}
