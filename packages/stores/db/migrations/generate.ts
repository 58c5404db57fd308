import { messageOf, SetupError } from "../../../core/index.ts";
import { type AppSchemaFiles, describeExports, describeSchema } from "./declared/describe-schema.ts";
import type { Snapshot } from "./declared/snapshot-types.ts";
import { type Change, type Draft, draftsFor } from "./draft.ts";
import { readMigrations } from "./files.ts";
import { FOR_TENANTS, isForTenants, type Migration, type MigrationSet } from "./migration.ts";
import type { AskRename } from "./plan/renames.ts";
import { type ScratchServers, withScratchDatabase } from "./scratch-database.ts";
import { areSameSnapshots, isEmptySnapshot, orphanedSnapshots, replaySnapshots } from "./snapshots.ts";
import { nextStamp, slugOf, writeMigration } from "./write-migration.ts";

export interface GenerateOptions {
  /** The app's migrations folder. */
  dir: string;
  schema: AppSchemaFiles;
  servers: ScratchServers;
  /** The plugins' migrations, which the app's may build on. */
  plugins?: MigrationSet[];
  name?: string | undefined;
  /** Write a blank pair, for SQL written by hand. */
  empty?: boolean | undefined;
  /** Whether that blank pair runs in each tenant. */
  tenants?: boolean | undefined;
  /** Without it, a change that may be a rename is refused. */
  askRename?: AskRename | undefined;
  /** Gets the shared tables before their first migration is generated, and may refuse. */
  beforeFirst?: ((schema: Snapshot) => Promise<void>) | undefined;
}

export interface GeneratedMigration {
  /** The path of the migration. */
  up: string;
  /** The path of its down file. */
  down: string;
  /** Why the down file is only a placeholder. */
  irreversible?: string;
  warnings: string[];
  /** The migration after it that builds indexes concurrently, which no transaction can hold. */
  indexes?: GeneratedMigration;
  /** The tenants' migration, where both their tables and shared ones changed. */
  tenant?: GeneratedMigration;
}

const BLANK_PAIR: Draft = {
  up: "-- Write the migration's SQL here.\n",
  down: "-- Write the SQL that undoes the migration here.\n",
  warnings: [],
};

/** Writes the migration that takes the database to `schema`, once it has been tried. Undefined when nothing changed. */
export async function generateMigration(options: GenerateOptions): Promise<GeneratedMigration | undefined> {
  const { dir, empty, servers, plugins = [] } = options;
  const slug = slugOf(options.name ?? (empty ? "custom" : "schema"));
  const migrations = await readMigrations(dir);
  const existing = migrations.map(({ name }) => name);
  const stamp = nextStamp(existing);
  const write = async (
    [draft, ofIndexes]: Draft[],
    suffix: string,
    at = stamp,
  ): Promise<GeneratedMigration | undefined> => {
    if (!draft) return undefined;
    const { irreversible, warnings } = draft;
    const paths = await writeMigration(dir, `${at}_${slug}${suffix}`, draft);
    const indexes = ofIndexes && (await write([ofIndexes], `_indexes${suffix}`, at + 1));
    return { ...paths, warnings, ...(irreversible && { irreversible }), ...(indexes && { indexes }) };
  };
  if (empty) return write([BLANK_PAIR], options.tenants ? FOR_TENANTS : "");

  const changes = [
    await changeOf(options, existing, false),
    await changeOf(options, existing, true),
  ] as const;
  if (changes[0].hasChanged && isEmptySnapshot(changes[0].from)) await options.beforeFirst?.(changes[0].to);
  if (changes.every(({ from, to }) => isEmptySnapshot(from) && isEmptySnapshot(to))) return undefined;
  const drafts = await withScratchDatabase(
    servers,
    [...plugins, { source: "app", migrations }],
    async (scratch) => ({
      shared: await draftsFor(scratch, changes[0], options.askRename),
      tenant: await draftsFor(scratch, changes[1], options.askRename),
    }),
  ).catch((error: unknown) => {
    if (error instanceof SetupError) error.message += "\nNothing was written.";
    throw error;
  });
  const [draft] = drafts.shared;
  if (draft?.warnings.length && migrations.some(isForTenants))
    draft.warnings.push(...(await newTenantWarning(options, migrations, draft)));
  const orphans = (await orphanedSnapshots(dir, existing)).map(
    (file) => `meta/${file} was ignored, as no migration has its name. Delete it, or rename it to match.`,
  );
  (drafts.shared[0] ?? drafts.tenant[0])?.warnings.push(...orphans);
  const [shared, tenant] = [await write(drafts.shared, ""), await write(drafts.tenant, FOR_TENANTS)];
  return shared && tenant ? { ...shared, tenant } : (shared ?? tenant);
}

/** Whether the schema files differ from the snapshots of the migrations. It needs no database. */
export async function schemaHasChanged(dir: string, schema: AppSchemaFiles): Promise<boolean> {
  const existing = (await readMigrations(dir)).map(({ name }) => name);
  for (const forTenants of [false, true]) {
    if ((await changeOf({ dir, schema }, existing, forTenants)).hasChanged) return true;
  }
  return false;
}

/** Each migration that was written, in order. */
export function eachOf(written: GeneratedMigration | undefined): GeneratedMigration[] {
  return written ? [written, ...eachOf(written.indexes), ...eachOf(written.tenant)] : [];
}

async function changeOf(
  { dir, schema }: Pick<GenerateOptions, "dir" | "schema">,
  existing: string[],
  forTenants: boolean,
): Promise<Change> {
  const from = await replaySnapshots(
    dir,
    existing.filter((name) => name.endsWith(FOR_TENANTS) === forTenants),
  );
  const to = describeSchema(schema, forTenants);
  // A snapshot of 0.1 has no enum or schema that was used without being exported.
  const hasChanged =
    !areSameSnapshots(from, to) && !areSameSnapshots(from, describeExports(schema, forTenants));
  return { from, to, forTenants, hasChanged };
}

/** A new tenant runs all of the tenants' migrations against the shared tables as they are by then. */
function newTenantWarning(
  { servers, plugins = [] }: GenerateOptions,
  migrations: Migration[],
  { up }: Draft,
): Promise<string[]> {
  const inOrder = [
    ...migrations.filter((each) => !isForTenants(each)),
    { name: "new", up },
    ...migrations.filter(isForTenants),
  ];
  return withScratchDatabase(
    servers,
    [...plugins, { source: "app", migrations: inOrder }],
    async () => [],
  ).catch((error) => [
    `After this, no new tenant can be created, since an earlier migration needs what it changes. ${messageOf(error).split("\n")[0]}`,
  ]);
}
