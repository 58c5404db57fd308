import { figures, type Judged, judgeAll } from "./judge.ts";
import type { RowResult } from "./measure.ts";
import type { Metric } from "./row.ts";
import { median, spread } from "./statistics.ts";

const MEASURES: Record<Metric, string> = {
  speed: "speed",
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

export function goal({ target: { atLeast, atMost } }: Judged): string {
  if (atLeast !== undefined) return `≥${atLeast}×`;
  return atMost === undefined ? "" : `≤${atMost}×`;
}

/** The subject's median, then the rival's. */
function pair({ samples }: Judged, metric: Metric): string {
  const medians = samples.map((taken) => median(figures(taken, metric)));
  return medians.every(Number.isFinite) ? medians.map(number).join("/") : "";
}

/** A line with no target is there to show a small difference, so it has one more digit. */
const digits = ({ verdict }: Judged): number => (verdict ? 2 : 3);

function ratioCells(line: Judged, details: string[]): string[] {
  const ratio = `${line.ratio.toFixed(digits(line))}× ${MEASURES[line.metric]}`;
  return [line.work, line.target.against, ratio, ...details, goal(line), line.verdict];
}

/** One line for each target. */
export function ratioTable(rows: RowResult[]): string {
  const head = ["work", "against", "ratio", "spread", "a second", "p99 ms", "target", "result"];
  const lines = judgeAll(rows).map((line) => {
    const range = line.range?.map((ratio) => ratio.toFixed(digits(line))).join("–") ?? "";
    return ratioCells(line, [range, pair(line, "perSecond"), pair(line, "p99Ms")]);
  });
  return markdown(head, lines);
}

/** The README's lines of that table, with fewer columns. */
export function headlineTable(rows: RowResult[]): string {
  const lines = judgeAll(rows).filter(({ target }) => target.headline);
  return markdown(
    ["work", "against", "ratio", "target", "result"],
    lines.map((line) => ratioCells(line, [])),
  );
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
