import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type Plan, warmUp } from "./measure.ts";
import { type Row, subjectOf } from "./row.ts";
import { type Stage, speedPath } from "./stage.ts";

/** What is read here of a .cpuprofile file. Times are in microseconds since 1970. */
interface CpuProfile {
  nodes: { id: number; callFrame: { functionName: string; url: string; lineNumber: number } }[];
  startTime: number;
  samples: number[];
  timeDeltas: number[];
}

const SHOWN = 40;

/** Runs each subject of the row alone under Bun's profiler, and prints where its time went after the warm-up. */
export async function profile(row: Row, stage: Stage, plan: Plan): Promise<void> {
  for (const [name, start] of Object.entries(row.contenders)) {
    if (!row.targets.some((target) => subjectOf(target) === name)) continue;
    const folder = speedPath(`.nuncio/profiles/${row.id}/${name.replace(/\W+/g, "-")}`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const profiled = stage.child({ bunFlags: ["--cpu-prof", `--cpu-prof-dir=${folder}`] });
    const sample = await start(profiled, name);
    await warmUp(row, [[name, sample]], plan);
    const from = Date.now() * 1000;
    await sample(plan.rounds * plan.seconds);
    const to = Date.now() * 1000;
    // Bun writes the profile when the process exits.
    await profiled[Symbol.asyncDispose]();
    const frames = readdirSync(folder).flatMap((file) =>
      framesBetween(JSON.parse(readFileSync(join(folder, file), "utf8")), from, to),
    );
    console.log(`\n${row.id}, ${name}: ${frames.length} samples, from ${folder}`);
    console.log(ranked(frames, ({ file }) => /node_modules\/([^/]+)/.exec(file)?.[1] ?? ownerOf(file), 8));
    console.log(
      `\n${ranked(frames, ({ name, file, line }) => (file ? `${name}  ${file}:${line}` : name), SHOWN)}`,
    );
  }
}

interface Frame {
  name: string;
  file: string;
  line: number;
}

const ownerOf = (file: string): string => /^packages\/[^/]+/.exec(file)?.[0] ?? (file ? "other" : "native");

/** The function that was running at each sample. Samples are counted, since a gap between two may be idle time. */
function framesBetween(
  { nodes, startTime, samples, timeDeltas }: CpuProfile,
  from: number,
  to: number,
): Frame[] {
  const frames = new Map(
    nodes.map(({ id, callFrame: { functionName, url, lineNumber } }): [number, Frame] => {
      const file = url.replace(/^.*?\/(?=node_modules\/|packages\/)/, "");
      return [id, { name: functionName || "(anonymous)", file, line: lineNumber + 1 }];
    }),
  );
  let time = startTime;
  return samples.flatMap((id, at) => {
    time += timeDeltas[at] ?? 0;
    return time >= from && time <= to ? (frames.get(id) ?? []) : [];
  });
}

function ranked(frames: Frame[], label: (frame: Frame) => string, most: number): string {
  return [...Map.groupBy(frames, label)]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, most)
    .map(([text, { length }]) => `${((100 * length) / frames.length).toFixed(1).padStart(6)}%  ${text}`)
    .join("\n");
}
