import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Sql } from "postgres";
import { messageOf, SetupError } from "../../../../core/index.ts";
import type { Catalog, DatabaseObject } from "../catalog/objects.ts";
import { declaredObjects } from "../declared/declared-objects.ts";
import { type AppSchemaFiles, describeSchema } from "../declared/describe-schema.ts";
import { emptySnapshot, type Snapshot } from "../declared/snapshot-types.ts";
import { byStamp, readMigrations } from "../files.ts";
import { ensureLedger, findEntry, readLedger, recordApplied } from "../ledger.ts";
import { ownPart, readLiveCatalog } from "../live-catalog.ts";
import { withMigrationLock } from "../locked.ts";
import { isForTenants, type Migration, type MigrationSet, migrationLabel } from "../migration.ts";
import { NoScratchDatabaseError, type ScratchServers, withScratchDatabase } from "../scratch-database.ts";
import { replaySnapshots, toSnapshot } from "../snapshots.ts";
import { placeholderDown, writeMigration } from "../write-migration.ts";
import { type Baseline, countApplied, isBaseline, planBaseline } from "./baseline.ts";
import { KitJournal } from "./kit-journal.ts";
import { JOURNAL_FILE, type KitMigration, type KitProject } from "./kit-project.ts";

export interface AdoptOptions {
  /** The app's migrations folder. */
  dir: string;
  schema: AppSchemaFiles;
  servers: ScratchServers;
  plugins: MigrationSet[];
  kit: KitProject;
  dryRun?: boolean | undefined;
}

export interface Adoption {
  /** The migrations that are now recorded as applied, though Nuncio did not run them. */
  adopted: string[];
  /** Those that `db migrate` will run. */
  pending: string[];
  /** The files that were written, from the app's folder. */
  written: string[];
  /** Between the schema files and the database. */
  differences: string[];
  warnings: string[];
}

/**
 * Takes a database that Nuncio has not migrated as the starting point. It writes to it only the ledger.
 *
 * drizzle-kit's files are copied, unless its `out` is already migrations/, and those that it has not applied stay
 * pending. Its folder and config can then be deleted. The `_adopted` file has tables, types, sequences, constraints,
 * indexes, views, functions, triggers, policies and extensions. For a database that Nuncio already migrates, it only
 * records the app's migrations that drizzle-kit has run.
 */
export async function adoptDatabase(sql: Sql, options: AdoptOptions): Promise<Adoption> {
  const { dir, kit, dryRun } = options;
  const own = (await readMigrations(dir)).filter((each) => !isForTenants(each));
  const recorded = new Set(
    (await readLedger(sql)).flatMap(({ source, name }) => (source === "app" ? name : [])),
  );
  const journal = await KitJournal.read(sql, kit.journalTable);
  const wasRun = ({ name, up }: Migration): boolean =>
    journal.hasRun(up) || kit.migrations.some((each) => each.name === name && journal.isPast(each.when));
  const finish = async (
    all: Migration[],
    applied: Migration[],
    rest: Partial<Adoption> = {},
  ): Promise<Adoption> => {
    const adopted = applied.filter(({ name }) => !recorded.has(name));
    if (!dryRun && adopted.length > 0) await record(sql, adopted);
    const pending = all.filter((each) => !applied.includes(each) && !recorded.has(each.name));
    return {
      adopted: namesOf(adopted),
      pending: namesOf(pending),
      written: [],
      differences: [],
      warnings: [],
      ...rest,
    };
  };
  if (recorded.size > 0) return finish(own, own.filter(wasRun));

  const schema = describeSchema(options.schema, false);
  const live = await readLiveCatalog(sql);
  if (
    ![...ownPart(live, declaredObjects(schema, "public")).values()].some(({ kind }) => kind === "table") &&
    journal.isEmpty
  ) {
    throw new SetupError(
      "The database has no tables, so there is nothing to adopt. Check DATABASE_URL, or run `nuncio db migrate`.",
    );
  }
  // Another copy of the database, such as production's, has been adopted before.
  const at = own.findIndex(isBaseline);
  if (at >= 0) {
    const isKits = ({ name }: Migration): boolean => kit.migrations.some((each) => each.name === name);
    return finish(
      own,
      own.filter((each, index) => wasRun(each) || (index <= at && (journal.isEmpty || !isKits(each)))),
    );
  }

  const first = await planFirstAdoption(live, own, schema, journal.isEmpty ? undefined : wasRun, options);
  const { applied, pending, baseline } = first;
  const migration = { name: first.name, up: baseline.up };
  const copies = kit.isInPlace
    ? []
    : kit.migrations.filter(({ name }) => namesOf([...applied, ...pending]).includes(name));
  const snapshot = matchedPart(schema, baseline.unmatched, await replaySnapshots(dir, namesOf(own)));
  if (!dryRun) {
    if (copies.length > 0) await copyFromKit(dir, copies);
    const down = placeholderDown("it stands for what the database held when it was adopted.");
    await writeMigration(dir, migration.name, {
      up: migration.up,
      down,
      snapshots: [emptySnapshot(), snapshot],
    });
  }
  const skipped = kit.migrations.filter(
    ({ up, when }) => journal.isPast(when) && !journal.hasTime(when) && !journal.hasRun(up),
  );
  // The baseline is recorded last, so that a rollback stops at it.
  return finish([...applied, ...pending], [...applied, migration], {
    written: namesOf([...copies, migration]).map((name) => migrationLabel("app", name)),
    differences: baseline.differences,
    warnings: [
      ...first.warnings,
      ...skipped.map(
        ({ name }) =>
          `drizzle-kit passed over ${name}, as it is older than one that it ran. Nuncio will not run it either.`,
      ),
      ...baseline.gaps,
    ],
  });
}

interface FirstAdoption {
  /** Of the baseline, which sorts right after the last that is applied. */
  name: string;
  applied: Migration[];
  pending: Migration[];
  baseline: Baseline;
  warnings: string[];
}

async function planFirstAdoption(
  live: Catalog,
  own: Migration[],
  schema: Snapshot,
  wasRun: ((migration: Migration) => boolean) | undefined,
  { kit, servers, plugins }: AdoptOptions,
): Promise<FirstAdoption> {
  const foreign = kit.migrations.filter(({ name, up }) => {
    const twin = own.find((each) => each.name === name);
    if (twin && twin.up !== up)
      throw new SetupError(
        `${migrationLabel("app", name)} is not drizzle-kit's file of that name. Remove one of them.`,
      );
    return !twin;
  });
  const all = [...own, ...foreign].sort((a, b) => byStamp(a.name, b.name));
  const kitNames = new Set(namesOf(kit.migrations));
  const count =
    wasRun || all.length === 0
      ? 0
      : await withScratchDatabase(servers, plugins, (scratch) => countApplied(scratch, live, all, kitNames));
  const applied = wasRun ? all.filter(wasRun) : all.slice(0, count);
  const pending = all.filter((each) => !applied.includes(each));
  const name = `${applied.at(-1)?.name ?? "0000"}_adopted`;
  const plan = async (history: Migration[], warnings: string[]): Promise<FirstAdoption> => {
    const split = { applied: history, pending };
    const baseline = await withScratchDatabase(servers, plugins, (scratch) =>
      planBaseline(scratch, live, split, schema),
    );
    return { name, ...split, baseline, warnings };
  };
  return plan(applied, []).catch(async (error: unknown) => {
    if (!(error instanceof SetupError) || error instanceof NoScratchDatabaseError || applied.length === 0)
      throw error;
    const reason = `The applied migrations do not build an empty database: ${messageOf(error).split("\n")[0]}`;
    const result = await plan(
      [],
      [
        `${reason}\nSo they were not copied, and ${migrationLabel("app", name)} makes what they made, without their rows.`,
      ],
    );
    if (!applied.some((each) => own.includes(each))) return result;
    throw new SetupError(
      `${reason}\nMove them out of migrations/, change \`out\` to match, and adopt again. One file then takes their place.`,
    );
  });
}

/** What is declared and is in the database, unless a snapshot has it already. The next migration brings the rest. */
function matchedPart(schema: Snapshot, unmatched: DatabaseObject[], earlier: Snapshot): Snapshot {
  const keysOf = (objects: DatabaseObject[]): Set<string> =>
    new Set(objects.flatMap(({ schema, table, name }) => [`${schema}.${table || name}`, name]));
  const kinds = Object.entries(schema).map(([kind, objects]) => {
    // A table that lacks only its triggers is itself as it is declared.
    const left = keysOf(unmatched.filter((object) => kind === "watched" || object.kind !== "trigger"));
    const entries = Object.entries(objects).filter(
      ([key]) => !left.has(key) && !Object.hasOwn(Reflect.get(earlier, kind), key),
    );
    return [kind, Object.fromEntries(entries)];
  });
  return toSnapshot(Object.fromEntries(kinds));
}

/** With their times, by which another copy of the database is adopted once drizzle-kit's folder has gone. */
async function copyFromKit(dir: string, migrations: KitMigration[]): Promise<void> {
  await mkdir(join(dir, "meta"), { recursive: true });
  for (const { name, up } of migrations) await writeFile(join(dir, `${name}.sql`), up);
  const entries = migrations.map(({ name, when }) => ({ tag: name, when }));
  await writeFile(join(dir, JOURNAL_FILE), `${JSON.stringify({ entries }, null, 2)}\n`);
}

function record(pool: Sql, migrations: Migration[]): Promise<void> {
  return withMigrationLock(pool, { label: "adoption", inTransaction: true }, async (sql) => {
    await ensureLedger(sql);
    for (const each of migrations)
      if (!(await findEntry(sql, "app", each.name))) await recordApplied(sql, "app", each);
  });
}

function namesOf(migrations: Migration[]): string[] {
  return migrations.map(({ name }) => name);
}
