import { readFileSync } from "node:fs";
import { availableParallelism, cpus, release, totalmem } from "node:os";

const PACKAGES = ["elysia", "@orpc/server", "zod", "drizzle-orm", "postgres", "bullmq", "pino"];

/** The hardware and the versions, in a sentence each. */
export function describeMachine(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const hardware = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, Linux ${release()}`;
  const programs = [`Bun ${Bun.version}`, `wrk ${versionOf("wrk", "-v")}`];
  return `${hardware}. ${[...programs, ...PACKAGES.map(installed)].join(", ")}.`;
}

function versionOf(...command: string[]): string | undefined {
  return /\d+\.\d+\.\d+/.exec(Bun.spawnSync(command).stdout.toString())?.[0];
}

/** Not every package exports its package.json, so that is found from its entry point. */
function installed(name: string): string {
  const entry = Bun.resolveSync(name, import.meta.dirname);
  const folder = `/node_modules/${name}/`;
  const manifest = `${entry.slice(0, entry.lastIndexOf(folder))}${folder}package.json`;
  return `${name} ${JSON.parse(readFileSync(manifest, "utf8")).version}`;
}
