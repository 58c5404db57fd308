import { existsSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { isRecord, messageOf, SetupError } from "../core/index.ts";
import { type Migration, readMigrations } from "../db/index.ts";

export const FOLDERS = ["actions", "channels", "initializers", "schema"] as const;

export interface Module {
  /** From the app's folder. */
  file: string;
  exports: Record<string, unknown>;
}

/** An app's code, loaded and not yet looked at. */
export interface Sources extends Record<(typeof FOLDERS)[number], Module[]> {
  config: unknown;
  migrations(): Promise<Migration[]>;
  seed(): Promise<Module | undefined>;
}

/** A part of the app, and the file or plugin that it came from. */
export interface Found<Part> {
  part: Part;
  source: string;
}

export async function readSources(root: string): Promise<Sources> {
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    throw new SetupError(`${root} is not a folder.`);
  const config = await loadOptional(root, "nuncio.config");
  if (config && !isRecord(config.exports["default"])) {
    throw new SetupError(`${config.file} must have a default export: export default defineConfig({ … }).`);
  }
  const loadFolder = (folder: string) => Promise.all(filesIn(root, folder).map((file) => load(root, file)));
  return {
    config: config?.exports["default"] ?? {},
    // First, so that a fault in a table is not blamed on an action that imports it.
    schema: await loadFolder("schema"),
    actions: await loadFolder("actions"),
    channels: await loadFolder("channels"),
    initializers: await loadFolder("initializers"),
    migrations: () => readMigrations(join(root, "migrations")),
    seed: () => loadOptional(root, "seed"),
  };
}

const CODE = new Bun.Glob("**/*.{ts,tsx,mts,js,jsx,mjs}");
const NOT_APP_CODE = /\.(test|test-d|spec|d)\.\w+$|(^|\/)node_modules\//;

export function filesIn(root: string, folder: string): string[] {
  const cwd = join(root, folder);
  if (!existsSync(cwd)) return [];
  const files = [...CODE.scanSync({ cwd, followSymlinks: true })].filter((file) => !NOT_APP_CODE.test(file));
  return files.sort().map((file) => `${folder}/${file}`);
}

export function optionalFile(root: string, stem: string): string | undefined {
  return ["ts", "js"].map((extension) => `${stem}.${extension}`).find((file) => existsSync(join(root, file)));
}

async function loadOptional(root: string, stem: string): Promise<Module | undefined> {
  const file = optionalFile(root, stem);
  return file === undefined ? undefined : load(root, file);
}

async function load(root: string, file: string): Promise<Module> {
  try {
    return { file, exports: await import(join(root, file)) };
  } catch (error) {
    throw new SetupError(`Could not load ${file}: ${describeFault(error, root)}`, { cause: error });
  }
}

/** The message, and the place in the app's own code where it can be told. */
export function describeFault(error: unknown, root: string): string {
  // Bun reports syntax errors as a list of messages that have a position and no stack.
  const first: unknown = error instanceof AggregateError ? (error.errors[0] ?? error) : error;
  if (!isRecord(first)) return messageOf(first);
  const { position, stack, message } = first;
  const frames = String(stack ?? "").split("\n");
  const frame = frames.find(
    (line) => /^\s+at /.test(line) && line.includes(root) && !line.includes("node_modules"),
  );
  const place =
    isRecord(position) && position["file"]
      ? `${position["file"]}:${position["line"]}:${position["column"]}`
      : frame?.slice(frame.indexOf(root)).replace(/\)$/, "");
  return `${message ?? messageOf(first)}${place ? `\n    at ${relative(root, place)}` : ""}`;
}
