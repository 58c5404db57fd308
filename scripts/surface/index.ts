import { join } from "node:path";
import { listApp } from "./app.ts";
import { listTypes } from "./exports.ts";
import { listServerFrames } from "./frames.ts";
import { listMetrics } from "./metrics.ts";

const root = join(import.meta.dirname, "../..");

export const SNAPSHOT: string = join(root, "tests/public-surface.txt");

const HEAD = `Nuncio's public surface, derived from the code by \`npm run surface\`.
Lines may be added. A change that would break a program is not allowed: see docs/reference/compatibility.md.`;

/** All that programs may rely on, as the text of the snapshot. */
export async function describeSurface(): Promise<string> {
  const all: [title: string, lines: string[]][] = [
    ...(await listApp(root)),
    ["Metrics", await listMetrics()],
    ["Socket frames from the server", listServerFrames()],
    ...listTypes(root),
  ];
  const sections = all.filter(([, lines]) => lines.length > 0);
  return `${[HEAD, ...sections.map(([title, lines]) => `## ${title}\n\n${lines.join("\n")}`)].join("\n\n")}\n`;
}
