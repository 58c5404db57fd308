import fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { folderSource } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import {
  applyCasing,
  type GeneratedMigration,
  loadMigrationTools,
  readMigrations,
} from "../../../stores/db/index.ts";
import { findInNodeModules } from "../../../support/package-resolution/index.ts";
import type { NewFile } from "../../scaffold/index.ts";
import type { Note, PhaseContext, PhaseResult } from "../model/index.ts";

const FIRST_STAMP = 20260101000000;
const COPIED = ["schema", "migrations"];

/** Phase 3: what `nuncio db generate` would write, with a stamp that does not depend on the clock. */
export async function migrationsPhase(context: PhaseContext): Promise<PhaseResult> {
  // A copy leaves the writing to the runner, and is not in the module cache as it was before phase 2.
  const copy = fs.mkdtempSync(join(tmpdir(), "nuncio-import-"));
  try {
    mirror(resolve(context.root), copy);
    for (const { path, content } of context.unwritten.filter(({ path }) => path.startsWith("schema/"))) {
      fs.mkdirSync(dirname(join(copy, path)), { recursive: true });
      fs.writeFileSync(join(copy, path), content);
    }
    const dir = join(copy, "migrations");
    const { eachOf, generateMigration, nextStamp } = await loadMigrationTools();
    const existing = (await readMigrations(dir)).map(({ name }) => name);
    const stamp = String(nextStamp(existing, FIRST_STAMP));
    const schema = { exports: await loadSchema(copy), casing: context.migrations.schema.casing };
    applyCasing(schema.exports, schema.casing);
    const made = await generateMigration({ ...context.migrations, dir, schema, name: "openapi import" });
    const results = eachOf(made).map((each) => collect(each, stamp));
    return { files: results.flatMap(({ files }) => files), notes: results.flatMap(({ notes }) => notes) };
  } finally {
    fs.rmSync(copy, { recursive: true, force: true });
  }
}

function mirror(root: string, copy: string): void {
  for (const name of fs.readdirSync(root)) {
    if (COPIED.includes(name))
      fs.cpSync(join(root, name), join(copy, name), { recursive: true, dereference: true });
    else if (name !== "node_modules") fs.symlinkSync(join(root, name), join(copy, name));
  }
  // In a workspace, the packages may be further up.
  const drizzle = findInNodeModules(root, "drizzle-orm");
  if (!drizzle) {
    throw new SetupError(
      "Migrations need the app's packages, and drizzle-orm is not installed. Run `bun install`.",
    );
  }
  fs.symlinkSync(dirname(drizzle), join(copy, "node_modules"));
}

async function loadSchema(root: string): Promise<Record<string, unknown>> {
  const origin = folderSource(root);
  const exported = new Set<unknown>();
  for (const file of origin.listing.schema) {
    const exports = await origin.import(file).catch((cause: unknown) => {
      throw new SetupError(`Could not load ${file}: ${messageOf(cause).replaceAll(`${root}/`, "")}`, {
        cause,
      });
    });
    for (const value of Object.values(exports)) exported.add(value);
  }
  return Object.fromEntries([...exported].map((value, index) => [`export${index}`, value]));
}

function collect({ up, down, warnings, irreversible }: GeneratedMigration, stamp: string): PhaseResult {
  const stem = basename(up, ".sql");
  const name = stem.replace(/^\d+/, stamp);
  const read = (from: string, path: string): NewFile => ({ path, content: fs.readFileSync(from, "utf8") });
  const script = read(up, `migrations/${name}.sql`);
  const snapshot = join(dirname(up), "meta", `${stem}.snapshot.json`);
  const undone = irreversible === undefined ? [] : [`Write its down file, as ${irreversible}`];
  return {
    files: [
      ...(fs.existsSync(snapshot) ? [read(snapshot, `migrations/meta/${name}.snapshot.json`)] : []),
      read(down, `migrations/${name}.down.sql`),
      script,
    ],
    notes: [...warnings, ...undone].map((message): Note => ({ kind: "todo", at: script.path, message })),
  };
}
