import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, SetupError } from "../../../core/index.ts";
import { exportsFor, splitAtPlaceholders } from "../tenants/placeholder.ts";
import { withColumnTypes } from "./column-types.ts";
import { type Down, downFromRenames, downFromReverse, toScript, warningsFor } from "./down.ts";
import { readMigrations } from "./files.ts";
import { FOR_TENANTS } from "./migration.ts";
import { afterRenames, cannotAsk, possibleRenames, renameAlone } from "./renames.ts";
import { repair } from "./repair.ts";
import { orphanedSnapshots, replaySnapshots, type Snapshot, writeSnapshot } from "./snapshots.ts";

export interface GenerateOptions {
  /** The app's migrations folder. */
  dir: string;
  /** Everything that the app's schema files export. */
  schema: Record<string, unknown>;
  name?: string | undefined;
  /** Write a blank pair, for SQL written by hand. */
  empty?: boolean | undefined;
  /** Whether that blank pair runs in each tenant. */
  tenants?: boolean | undefined;
}

export interface GeneratedMigration {
  /** The path of the migration. */
  up: string;
  /** The path of its down file. */
  down: string;
  /** Why the down file is only a placeholder. */
  irreversible?: string;
  warnings: string[];
  /** The tenants' migration, where both their tables and shared ones changed. */
  tenant?: GeneratedMigration;
}

interface Plan {
  up: string;
  down: Down;
  warnings: string[];
  snapshots?: [from: Snapshot, to: Snapshot];
}

const BLANK_PAIR: Plan = {
  up: "-- Write the migration's SQL here.\n",
  down: { text: "-- Write the SQL that undoes the migration here.\n" },
  warnings: [],
};

/** Writes the migration that takes the database to `schema`. Returns undefined when nothing changed. */
export async function generateMigration(options: GenerateOptions): Promise<GeneratedMigration | undefined> {
  const { dir, schema, empty } = options;
  const slug = slugOf(options.name ?? (empty ? "custom" : "schema"));
  const existing = (await readMigrations(dir)).map(({ name }) => name);
  const name = `${nextStamp(existing)}_${slug}`;
  if (empty) return write(dir, options.tenants ? name + FOR_TENANTS : name, BLANK_PAIR);

  const sharedPlan = await planChange(dir, existing, schema, false);
  const [, afterPlaceholder] = splitAtPlaceholders(sharedPlan?.up ?? "");
  if (afterPlaceholder !== undefined) {
    throw new SetupError(
      `Something shared refers to ${/"[^"]*"/.exec(afterPlaceholder)?.[0]}, of which each tenant has its own. ` +
        "Declare it with tenantSchema too, or remove the reference. Nothing was written.",
    );
  }
  const tenantPlan = await planChange(dir, existing, schema, true);
  const shared = sharedPlan && (await write(dir, name, sharedPlan));
  const tenant = tenantPlan && (await write(dir, name + FOR_TENANTS, tenantPlan));
  return shared && tenant ? { ...shared, tenant } : (shared ?? tenant);
}

async function write(dir: string, name: string, plan: Plan): Promise<GeneratedMigration> {
  const up = join(dir, `${name}.sql`);
  const down = join(dir, `${name}.down.sql`);
  try {
    await mkdir(dir, { recursive: true });
    if (plan.snapshots) await writeSnapshot(dir, name, ...plan.snapshots);
    await writeFile(down, plan.down.text);
    // Last, since the other two count for nothing without it.
    await writeFile(up, plan.up);
  } catch (cause) {
    throw new SetupError(`Cannot write the migration in ${dir}: ${messageOf(cause)}`, { cause });
  }
  const { irreversible } = plan.down;
  return { up, down, warnings: plan.warnings, ...(irreversible === undefined ? {} : { irreversible }) };
}

/** Whether `generateMigration` would write anything. It asks no questions. */
export async function schemaHasChanged(dir: string, schema: Record<string, unknown>): Promise<boolean> {
  const { describe, diff } = await loadKit();
  const existing = (await readMigrations(dir)).map(({ name }) => name);
  for (const forTenants of [false, true]) {
    const from = await replaySnapshots(dir, namesFor(existing, forTenants), describe({}));
    const to = describe(exportsFor(schema, forTenants));
    if (possibleRenames(from, to).length > 0 || (await diff(from, to)).length > 0) return true;
  }
  return false;
}

function namesFor(names: string[], forTenants: boolean): string[] {
  return names.filter((name) => name.endsWith(FOR_TENANTS) === forTenants);
}

async function loadKit() {
  // It is 3 MB of code that no other command needs.
  const kit = await import("drizzle-kit/api");
  // Through JSON, so that it compares equal with what was read from a file.
  const describe = (exports: object): Snapshot =>
    JSON.parse(JSON.stringify(kit.generateDrizzleJson({ ...exports })));
  const diff = async (from: Snapshot, to: Snapshot) =>
    repair(withColumnTypes(await kit.generateMigration(from, to), from, to), from);
  return { describe, diff };
}

async function planChange(
  dir: string,
  existing: string[],
  schema: Record<string, unknown>,
  forTenants: boolean,
): Promise<Plan | undefined> {
  const { describe, diff } = await loadKit();
  try {
    const from = await replaySnapshots(dir, namesFor(existing, forTenants), describe({}));
    const to = describe(exportsFor(schema, forTenants));
    const renames = possibleRenames(from, to);
    if (renames.length > 0 && !(process.stdin.isTTY && process.stdout.isTTY)) throw cannotAsk(renames);

    const up = await diff(from, to).catch((cause: unknown) => {
      // drizzle-kit crashes on a table that is renamed while one of its columns is altered.
      throw renames.length > 0 ? renameAlone(cause) : cause;
    });
    if (up.length === 0) return undefined;
    if (renames.length > 0) up.push(...(await diff(afterRenames(up, from, to), to)));
    const orphans = (await orphanedSnapshots(dir, existing)).map(
      (file) => `meta/${file} was ignored, as no migration has its name. Delete it, or rename it to match.`,
    );
    return {
      up: toScript(up.map(({ text }) => text)),
      down: renames.length > 0 ? downFromRenames(up) : downFromReverse(up, await diff(to, from)),
      warnings: [...warningsFor(up), ...orphans],
      snapshots: [from, to],
    };
  } catch (cause) {
    if (cause instanceof SetupError) throw cause;
    throw new SetupError(
      `drizzle-kit could not compare the schema with the migrations: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** Keeps only letters and digits, so that a name can be neither a path nor a `.down`. */
function slugOf(name: string): string {
  const words = name
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu);
  if (words === null) {
    throw new SetupError(
      `A migration's name needs a letter or a digit, as in add_posts. Got ${JSON.stringify(name)}.`,
    );
  }
  // Fifty characters of four bytes each still fit in a file name.
  return [...words.join("_")].slice(0, 50).join("");
}

/** The time in UTC, or just after the last stamp if that is later: a migration builds on all before it. */
function nextStamp(existing: string[]): string {
  const now = Number(new Date().toISOString().replace(/\D/g, "").slice(0, 14));
  const stamps = existing.map((name) => Number(/^\d{14}(?!\d)/.exec(name)?.[0] ?? 0));
  return String(Math.max(now, ...stamps.map((stamp) => stamp + 1)));
}
