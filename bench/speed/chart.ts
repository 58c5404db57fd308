import type { Judged } from "./judge.ts";
import { goal, times } from "./table.ts";

const WIDTH = 760;
const LEFT = 290;
const LONGEST_BAR = 300;
const TOP = 52;
const LINE = 42;

// The chart has a background of its own, so it reads even where the page's theme is not the system's.
const STYLE = `
  svg { --paper: #fff; --ink: #1f2328; --faint: #59636e; --met: #0969da; --missed: #bc4c00 }
  @media (prefers-color-scheme: dark) {
    svg { --paper: #0d1117; --ink: #f0f6fc; --faint: #9198a1; --met: #4493f8; --missed: #f0883e }
  }
  text { font: 13px system-ui, sans-serif; fill: var(--ink) }
  .faint { font-size: 11px; fill: var(--faint) }
  .paper { fill: var(--paper) } .met { fill: var(--met) } .missed { fill: var(--missed) }
  .target { fill: var(--ink) }`;

/** A bar for each ratio of speed that has a target, all on one scale, with its target marked. */
export function chart(all: Judged[]): string {
  const lines = all.filter(({ metric, verdict }) => metric === "speed" && verdict);
  const greatest = Math.max(1, ...lines.flatMap((line) => [line.ratio, bound(line)]));
  const height = TOP + lines.length * LINE + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img">`,
    "<title>Nuncio's speed as a multiple of each peer's. Longer is better.</title>",
    `<style>${STYLE}\n</style>`,
    rect("paper", 0, 0, WIDTH, height),
    text(16, 28, "Nuncio's speed as a multiple of the peer's"),
    ...legend(),
    ...lines.flatMap((line, at) => bar(line, TOP + at * LINE, LONGEST_BAR / greatest)),
    "</svg>\n",
  ].join("\n");
}

function bound({ target }: Judged): number {
  return target.atLeast ?? 0;
}

function legend(): string[] {
  const keys: [kind: string, label: string, x: number][] = [
    ["met", "by CPU time, target met", LEFT + 20],
    ["missed", "missed", LEFT + 190],
  ];
  return [
    ...keys.flatMap(([kind, label, x]) => [rect(kind, x, 19, 10, 10), text(x + 15, 28, label, "faint")]),
    rect("target", LEFT + 370, 17, 2, 14),
    text(LEFT + 378, 28, "target", "faint"),
  ];
}

function bar(line: Judged, y: number, unit: number): string[] {
  const end = LEFT + Math.max(line.ratio, bound(line)) * unit;
  return [
    text(16, y + 12, line.work),
    text(16, y + 27, `against ${line.target.against}`, "faint"),
    rect(line.verdict, LEFT, y + 4, line.ratio * unit, 20),
    rect("target", LEFT + bound(line) * unit - 1, y - 1, 2, 30),
    text(end + 10, y + 14, times(line.ratio)),
    text(end + 10, y + 27, `target ${goal(line)}`, "faint"),
  ];
}

function rect(kind: string, x: number, y: number, width: number, height: number): string {
  return `<rect class="${kind}" x="${Math.round(x)}" y="${y}" width="${Math.round(width)}" height="${height}"/>`;
}

function text(x: number, y: number, words: string, kind?: string): string {
  return `<text${kind ? ` class="${kind}"` : ""} x="${Math.round(x)}" y="${y}">${Bun.escapeHTML(words)}</text>`;
}
