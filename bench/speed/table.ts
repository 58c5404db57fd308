import { figures, type Judged, judgeAll } from "./judge.ts";
import type { RowResult } from "./measure.ts";
import type { Metric } from "./row.ts";
import { median, spread } from "./statistics.ts";

export const MEASURES: Record<Metric, string> = {
  perSecond: "throughput",
  cpuMicros: "CPU time",
  p99Ms: "p99",
  ms: "time",
  megabytes: "memory",
};

const COLUMNS: [Metric, string][] = [
  ["perSecond", "a second"],
  ["cpuMicros", "CPU µs each"],
  ["p99Ms", "p99 ms"],
  ["ms", "ms"],
  ["megabytes", "MB"],
];

const number = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });
export const times = (ratio: number): string => `${ratio.toFixed(2)}×`;

export function goal({ target }: Judged): string {
  return "atLeast" in target ? `≥ ${target.atLeast}×` : `≤ ${target.withTimeout}×`;
}

/** One line for each target. */
export function ratioTable(rows: RowResult[]): string {
  const head = ["work", "against", "ratio", "spread", "by CPU time", "p99 ms", "target", "result"];
  const lines = judgeAll(rows).map((line) => [
    line.work,
    line.rival,
    `${times(line.ratio)} ${MEASURES[line.metric]}`,
    line.range?.map((ratio) => ratio.toFixed(2)).join("–") ?? "",
    line.cpuRatio === undefined ? "" : times(line.cpuRatio),
    line.p99Ms?.map(number).join(" / ") ?? "",
    goal(line),
    line.verdict,
  ]);
  return markdown(head, lines);
}

/** One line for each contender: its medians, each with its spread. */
export function figureTable(rows: RowResult[]): string {
  const lines = rows.flatMap(({ id, samples }) =>
    Object.entries(samples).map(([name, taken]) => [
      id,
      name,
      ...COLUMNS.map(([metric]) => cell(figures(taken, metric), metric)),
    ]),
  );
  return markdown(["row", "contender", ...COLUMNS.map(([, title]) => title)], lines);
}

function cell(values: number[], metric: Metric): string {
  if (values.length === 0) return "";
  const middle = number(median(values));
  return metric === "p99Ms" || values.length === 1
    ? middle
    : `${middle} ±${Math.round(spread(values) * 100)}%`;
}

/** Padded, to be read in a terminal too. A column with nothing in it is left out. */
function markdown(head: string[], lines: string[][]): string {
  const columns = head
    .map((title, at) => [title, ...lines.map((line) => line[at] ?? "")])
    .filter((cells) => cells.slice(1).some(Boolean))
    .map((cells) => {
      const width = Math.max(...cells.map((text) => text.length));
      return cells.toSpliced(1, 0, "-".repeat(width)).map((text) => text.padEnd(width));
    });
  const line = (at: number): string => `| ${columns.map((cells) => cells[at]).join(" | ")} |`;
  return Array.from({ length: lines.length + 2 }, (_, at) => line(at)).join("\n");
}
