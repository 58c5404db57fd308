import { mkdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { messageOf, type PreparedAction } from "../../core/index.ts";
import { inferResponses } from "./infer.ts";
import type { Inference } from "./inferred.ts";

const CACHE = ".nuncio/responses.json";
const FORMAT = 3;

interface Cached {
  format: number;
  files: string[];
  /** When each file that the compiler read was last changed. */
  stamps: Record<string, number>;
  responses: Inference["responses"];
}

/** The files of the actions whose responses only their types can tell. A plugin's actions have no file. */
export function filesToInfer(actions: readonly PreparedAction[]): string[] {
  const open = actions.filter(
    ({ route, outputs, source }) => route && !outputs && source.startsWith("actions/"),
  );
  return [...new Set(open.map(({ source }) => source))].sort();
}

/**
 * Infers the responses of the actions that have no `outputs`, and keeps them for the document.
 * With `check` it writes nothing. Returns the reason if they could not be inferred.
 */
export async function writeInferredResponses(
  root: string,
  actions: readonly PreparedAction[],
  { check = false }: { check?: boolean | undefined } = {},
): Promise<string | undefined> {
  return (await currentInference(root, filesToInfer(actions), { keep: !check })).problem;
}

/**
 * The responses as the sources now have them: from the cache if nothing that it rests on has changed.
 * Code that was loaded at `loadedAt` is not described by sources that were edited later.
 *
 * `nuncio types` keeps them in `.nuncio/`, and `nuncio build` puts them in the build. Starting never waits for them. If
 * they are missing or stale, the first request for the document infers them again.
 */
export async function currentInference(
  root: string,
  files: string[],
  { keep = true, loadedAt }: { keep?: boolean; loadedAt?: number },
): Promise<Inference> {
  if (files.length === 0) return { responses: {} };
  const startedAt = loadedAt ?? Date.now();
  try {
    const cached = await readCache(root, files);
    const { stamps, responses } = cached ?? (await infer(root, files, keep));
    // A time in the future comes from a wrong clock, not from an edit.
    const edited = Object.entries(stamps).find(([, at]) => Math.floor(at) > startedAt && at <= Date.now());
    if (!edited) return { responses };
    return { responses: {}, problem: `${basename(edited[0])} changed after the app was loaded. Restart it` };
  } catch (error) {
    return { responses: {}, problem: messageOf(error) };
  }
}

async function infer(root: string, files: string[], keep: boolean): Promise<Cached> {
  const startedAt = Date.now();
  const { responses, read } = await inferResponses(root, files);
  // That file is made from the others, and `nuncio dev` writes it while the app runs.
  const sources = read.filter((path) => basename(path) !== "nuncio.gen.ts");
  const stamps = Object.fromEntries(sources.map((path) => [path, changedAt(path)]));
  const cached = { format: FORMAT, files: files.map((file) => join(root, file)), stamps, responses };
  if (keep && Object.values(stamps).every((at) => Math.floor(at) <= startedAt))
    writeCache(join(root, CACHE), cached);
  return cached;
}

function changedAt(path: string): number {
  const stats = statSync(path, { throwIfNoEntry: false });
  // Only ctime shows an older file moved into place. But it also moves when an install links a package elsewhere.
  return (path.includes("node_modules") ? stats?.mtimeMs : stats?.ctimeMs) ?? 0;
}

async function readCache(root: string, files: string[]): Promise<Cached | undefined> {
  try {
    const cached: Cached = await Bun.file(join(root, CACHE)).json();
    const isCurrent =
      cached.format === FORMAT &&
      files.every((file) => cached.files.includes(join(root, file))) &&
      Object.entries(cached.stamps).every(([path, at]) => changedAt(path) === at);
    return isCurrent ? cached : undefined;
  } catch {
    return undefined; // It is missing or damaged, and will be made again.
  }
}

function writeCache(path: string, cached: Cached): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const tempFile = `${path}.${process.pid}`;
    writeFileSync(tempFile, JSON.stringify(cached));
    renameSync(tempFile, path);
  } catch {
    // In a read-only folder, each process infers for itself.
  }
}
