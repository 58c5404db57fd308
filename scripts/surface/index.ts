import { join } from "node:path";
import { renderApiReference } from "./api-reference.ts";
import { listApp } from "./app.ts";
import { listTypes, readTypes } from "./exports.ts";
import { listServerFrames } from "./frames.ts";
import { listMetrics } from "./metrics.ts";

const root = join(import.meta.dirname, "../..");

const HEAD = `Nuncio's public surface, derived from the code by \`npm run surface\`.
Lines may be added. A change that would break a program is not allowed: see docs/reference/compatibility.md.`;

/** All that programs may rely on: the text of the snapshot and of the API reference, by their paths. */
export async function describeSurface(): Promise<Record<string, string>> {
  const types = readTypes(root);
  const all: [title: string, lines: string[]][] = [
    ...(await listApp(root)),
    ["Metrics", await listMetrics()],
    ["Socket frames from the server", listServerFrames()],
    ...listTypes(types),
  ];
  const sections = all.flatMap(([title, lines]) =>
    lines.length > 0 ? `## ${title}\n\n${lines.join("\n")}` : [],
  );
  return {
    "tests/public-surface.txt": `${[HEAD, ...sections].join("\n\n")}\n`,
    "docs/reference/api.md": renderApiReference(types.entryPoints),
  };
}
