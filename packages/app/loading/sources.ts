import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { isRecord, SetupError } from "../../core/index.ts";
import type { BuildMetadata } from "../../openapi/index.ts";
import { type Migration, readMigrations } from "../../stores/db/index.ts";
import type { Page } from "../../transports/web/index.ts";
import { envSchemasIn } from "../config/define-env.ts";
import { sourcePage } from "../web/page.ts";
import { describeError } from "./describe-error.ts";

type Folder = "actions" | "channels" | "initializers" | "schema";

export interface Module {
  /** From the app's folder. */
  file: string;
  exports: Record<string, unknown>;
}

/** An app's code, loaded but not yet checked. */
export interface Sources extends Record<Folder, Module[]> {
  config: unknown;
  /** The results of `defineEnv` that the config file exports, each with its schema. */
  envSchemas: ReturnType<typeof envSchemasIn>;
  /** Every file in the listing. */
  files: string[];
  /** When the first file was read. */
  loadedAt: number;
  builtDocs: AppSource["builtDocs"];
  migrations(): Promise<Migration[]>;
  publicDir(): string;
  page: AppSource["page"];
  seed(): Promise<Module | undefined>;
}

/** A part of the app, and the file or plugin that it came from. */
export interface Discovered<Part> {
  part: Part;
  source: string;
}

/** The code files of an app, each named from its folder. */
export interface Listing extends Record<Folder, string[]> {
  config: string | undefined;
  seed: string | undefined;
}

/** Where an app's files are: in its folder, or in what `nuncio build` made of it. */
export interface AppSource {
  listing: Listing;
  import(file: string): Promise<Module["exports"]>;
  migrations(): Promise<Migration[]>;
  publicDir(): string;
  page(path: string, production: boolean): Page;
  /** What a build carries for the OpenAPI document, and the file of the docs' script. */
  builtDocs?: { facts: BuildMetadata; script: string | undefined };
}

export function folderSource(root: string): AppSource {
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    throw new SetupError(`${root} is not a folder.`);
  return {
    listing: {
      config: optionalFile(root, "nuncio.config"),
      schema: filesIn(root, "schema"),
      actions: filesIn(root, "actions"),
      channels: filesIn(root, "channels"),
      initializers: filesIn(root, "initializers"),
      seed: optionalFile(root, "seed"),
    },
    import: (file) => import(join(root, file)),
    migrations: () => readMigrations(join(root, "migrations")),
    publicDir: () => join(root, "public"),
    page: (path, production) => sourcePage(root, path, production),
  };
}

export async function readSources(root: string, origin: AppSource): Promise<Sources> {
  const { listing, builtDocs } = origin;
  const loadedAt = Date.now();
  const load = async (file: string): Promise<Module> => {
    try {
      return { file, exports: await origin.import(file) };
    } catch (error) {
      throw new SetupError(`Could not load ${file}: ${describeError(error, root)}`, { cause: error });
    }
  };
  const config = listing.config ? await load(listing.config) : undefined;
  if (config && !isRecord(config.exports["default"])) {
    throw new SetupError(`${config.file} must have a default export: export default defineConfig({ … }).`);
  }
  return {
    config: config?.exports["default"] ?? {},
    envSchemas: envSchemasIn(config?.exports ?? {}),
    files: Object.values(listing).flatMap((listed): string[] | string => listed ?? []),
    loadedAt,
    builtDocs,
    // First, so that an error in a table is not blamed on an action that imports it.
    schema: await Promise.all(listing.schema.map(load)),
    actions: await Promise.all(listing.actions.map(load)),
    channels: await Promise.all(listing.channels.map(load)),
    initializers: await Promise.all(listing.initializers.map(load)),
    migrations: origin.migrations,
    publicDir: origin.publicDir,
    page: origin.page,
    seed: async () => (listing.seed ? load(listing.seed) : undefined),
  };
}

const CODE = new Bun.Glob("**/*.{ts,tsx,mts,js,jsx,mjs}");
const NOT_APP_CODE = /\.(test|test-d|spec|d)\.\w+$|(^|\/)node_modules\//;

function filesIn(root: string, folder: string): string[] {
  const cwd = join(root, folder);
  if (!existsSync(cwd)) return [];
  const files = [...CODE.scanSync({ cwd, followSymlinks: true })].filter((file) => !NOT_APP_CODE.test(file));
  return files.sort().map((file) => `${folder}/${file}`);
}

function optionalFile(root: string, stem: string): string | undefined {
  return ["ts", "js"].map((extension) => `${stem}.${extension}`).find((file) => existsSync(join(root, file)));
}
