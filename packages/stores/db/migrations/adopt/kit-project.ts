import { existsSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { z } from "zod";
import { messageOf, parseOptions, SetupError } from "../../../../core/index.ts";
import { CASINGS, type Casing } from "../../drizzle/casing.ts";
import { byStamp, readText } from "../files.ts";
import type { Migration } from "../migration.ts";
import type { JournalTable } from "./kit-journal.ts";

const CONFIG_FILES = ["ts", "js", "mts", "mjs", "cts", "cjs", "json"].map(
  (extension) => `drizzle.config.${extension}`,
);
export const JOURNAL_FILE = "meta/_journal.json";

const configSchema = z.object({
  dialect: z.literal("postgresql", "Nuncio needs Postgres").optional(),
  out: z.string().optional(),
  schema: z.union([z.string(), z.array(z.string())]).default([]),
  casing: z.enum(CASINGS).optional(),
  migrations: z
    .object({ schema: z.string().default("drizzle"), table: z.string().default("__drizzle_migrations") })
    .prefault({}),
});
const journalSchema = z.object({
  entries: z.array(
    z.object({ tag: z.string().regex(/^[^/\\.][^/\\]*$/, "Expected a file's name"), when: z.number() }),
  ),
});

export interface KitMigration extends Migration {
  /** When it was generated, which is what drizzle-kit records. */
  when: number;
}

/** What a project has for drizzle-kit. One that never used it has the defaults, and no files. */
export interface KitProject {
  casing: Casing | undefined;
  journalTable: JournalTable;
  /** From the project's folder. */
  schemaFiles: string[];
  migrations: KitMigration[];
  /** Whether those are in `migrations/` already. */
  isInPlace: boolean;
}

export async function readKitProject(root: string): Promise<KitProject> {
  const file = CONFIG_FILES.find((name) => existsSync(join(root, name)));
  const config = await naming(file, async () =>
    parseOptions(configSchema, file ? (await import(join(root, file))).default : {}),
  );
  const home = join(root, "migrations");
  const folder = [resolve(root, config.out ?? "drizzle"), home].find((each) =>
    existsSync(join(each, JOURNAL_FILE)),
  );
  const isInPlace = folder === home;
  return {
    casing: config.casing,
    journalTable: { schema: config.migrations.schema, name: config.migrations.table },
    schemaFiles: [config.schema].flat().flatMap((pattern) => filesMatching(root, pattern)),
    migrations: folder ? inRunnableOrder(await readKitMigrations(root, folder), isInPlace) : [],
    isInPlace,
  };
}

async function readKitMigrations(root: string, folder: string): Promise<KitMigration[]> {
  const path = join(folder, JOURNAL_FILE);
  const { entries } = await naming(relative(root, path), async () =>
    parseOptions(journalSchema, JSON.parse(await readText(path))),
  );
  return Promise.all(
    entries.map(async ({ tag, when }) => ({
      name: tag,
      when,
      up: await readText(join(folder, `${tag}.sql`)),
    })),
  );
}

/** drizzle-kit runs them in the order of its journal, and Nuncio in that of their numbers. */
function inRunnableOrder(migrations: KitMigration[], isInPlace: boolean): KitMigration[] {
  const names = migrations.map(({ name }) => name);
  if (names.every((name) => /^\d/.test(name)) && Bun.deepEquals(names, names.toSorted(byStamp)))
    return migrations;
  if (!isInPlace)
    return migrations.map((each, index) => ({
      ...each,
      name: `${String(index).padStart(4, "0")}_${each.name}`,
    }));
  throw new SetupError(
    `The files in migrations/ are not numbered in the order of ${JOURNAL_FILE}. Rename that folder to drizzle/, ` +
      "and change `out` to match. Then they are copied with new numbers.",
  );
}

/** As in drizzle-kit, a pattern may name a folder. */
function filesMatching(root: string, pattern: string): string[] {
  const from = relative(root, resolve(root, pattern));
  const files = [from, `${from}/*`].flatMap((each) => [
    ...new Bun.Glob(each).scanSync({ cwd: root, followSymlinks: true }),
  ]);
  return files.filter((file) => /\.[cm]?[jt]sx?$/.test(file) && !/\.(test|spec|d)\.\w+$/.test(file)).sort();
}

function naming<Value>(file: string | undefined, read: () => Promise<Value>): Promise<Value> {
  return read().catch((cause: unknown) =>
    Promise.reject(new SetupError(`Cannot read ${file}: ${messageOf(cause)}`, { cause })),
  );
}
