import { messageOf, SetupError } from "../../../core/index.ts";
import { splitAtPlaceholders } from "../tenants/placeholder.ts";
import { objectLabel, tableKeyOf } from "./catalog/objects.ts";
import { toScript } from "./catalog/sql-text.ts";
import { nameOf } from "./catalog/statements.ts";
import { type AppSchemaFiles, describeExports, describeSchema } from "./declared/describe-schema.ts";
import { emptySnapshot, type Snapshot } from "./declared/snapshot-types.ts";
import { readMigrations } from "./files.ts";
import { FOR_TENANTS, isForTenants, type Migration, type MigrationSet } from "./migration.ts";
import { type MigrationPlan, planMigration } from "./plan/plan-migration.ts";
import type { AskRename } from "./plan/renames.ts";
import { withRoles } from "./plan/roles.ts";
import type { Step } from "./plan/step.ts";
import { warningsFor, whyIrreversible } from "./plan/warnings.ts";
import { type ScratchDatabase, type ScratchServers, withScratchDatabase } from "./scratch-database.ts";
import { NO_TRANSACTION } from "./script.ts";
import { areSameSnapshots, orphanedSnapshots, replaySnapshots } from "./snapshots.ts";
import { verifyUp, whyDownFails } from "./verify.ts";
import {
  type MigrationFiles,
  nextStamp,
  placeholderDown,
  slugOf,
  writeMigration,
} from "./write-migration.ts";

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

interface Draft extends MigrationFiles {
  irreversible?: string | undefined;
  warnings: string[];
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
  if (changes[0].hasChanged && isEmpty(changes[0].from)) await options.beforeFirst?.(changes[0].to);
  if (changes.every(({ from, to }) => isEmpty(from) && isEmpty(to))) return undefined;
  const drafts = await withScratchDatabase(
    servers,
    [...plugins, { source: "app", migrations }],
    async (scratch) => ({
      shared: await draftsFor(scratch, changes[0], options),
      tenant: await draftsFor(scratch, changes[1], options),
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

function isEmpty(snapshot: Snapshot): boolean {
  return areSameSnapshots(snapshot, emptySnapshot());
}

/** Each migration that was written, in order. */
export function eachOf(written: GeneratedMigration | undefined): GeneratedMigration[] {
  return written ? [written, ...eachOf(written.indexes), ...eachOf(written.tenant)] : [];
}

interface Change {
  from: Snapshot;
  to: Snapshot;
  forTenants: boolean;
  hasChanged: boolean;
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

async function draftsFor(
  scratch: ScratchDatabase,
  change: Change,
  { askRename }: GenerateOptions,
): Promise<Draft[]> {
  const { from, to, forTenants, hasChanged } = change;
  if (!hasChanged && isEmpty(to)) return [];
  const plan = await planMigration(scratch, change, askRename);
  if (plan.up.length === 0 && !hasChanged) return [];
  if (!forTenants) refuseTenantObjects(plan.up);
  const rewritten = await verifyUp(scratch, plan, forTenants);
  const irreversible = whyIrreversible(plan.up) ?? (await whyDownFails(scratch, plan, forTenants));

  const wanted = plan.up.filter((each) => buildsConcurrently(each, plan));
  const indexes = wanted.filter((each) => !replacesIndex(each, plan.up));
  for (const each of wanted) if (!indexes.includes(each)) each.risks = ["replaces index"];
  const [up, down] = [plan.up, plan.down].map((steps, direction) =>
    steps
      .filter((each) => (direction === 0 ? !indexes.includes(each) : !isDropOf(indexes, each)))
      .map(({ sql }) => sql),
  ) as [string[], string[]];
  const statements = withRoles(up, from, to);
  const back = withRoles(down, to, from);
  const main: Draft = {
    up:
      toScript(statements) ||
      "-- Earlier migrations have made this change. This one records it in its snapshot.\n",
    down: irreversible ? placeholderDown(irreversible, back) : toScript(back) || "SELECT 1;\n",
    irreversible,
    warnings: warningsFor(
      plan.up.filter((each) => !indexes.includes(each)),
      rewritten,
    ),
    snapshots: [from, to],
  };
  if (indexes.length === 0) return [main];
  return statements.length === 0
    ? [{ ...concurrentIndexes(indexes), snapshots: main.snapshots }]
    : [main, concurrentIndexes(indexes)];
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

function refuseTenantObjects(steps: Step[]): void {
  for (const { object, sql } of steps) {
    const [, afterPlaceholder] = splitAtPlaceholders(sql);
    if (afterPlaceholder === undefined) continue;
    throw new SetupError(
      `Changing the shared tables would change the ${objectLabel(object)}, which belongs to each tenant. ` +
        "First change the tenants' tables so that they do not depend on it, and migrate every tenant. Afterwards change them back.",
    );
  }
}

/** A new table has no rows to wait for, and a foreign key cannot wait for its index. */
function buildsConcurrently({ object, sql }: Step, { before, after }: MigrationPlan): boolean {
  if (!object.isConcurrent || !sql.startsWith("CREATE") || !before.has(tableKeyOf(object))) return false;
  return ![...after.values()].some(({ dependsOn }) => dependsOn.includes(object.key));
}

/** The old one would go before the new one is known to be valid. */
function replacesIndex({ object: index }: Step, steps: Step[]): boolean {
  return steps.some(({ object, sql }) => {
    const isUnique = object.keyword === "UNIQUE INDEX" || /^(UNIQUE|PRIMARY KEY)/.test(object.definition);
    const isRival =
      object.key === index.key || (isUnique && index.keyword && tableKeyOf(object) === tableKeyOf(index));
    return isRival && /^DROP INDEX| DROP CONSTRAINT /.test(sql);
  });
}

function isDropOf(indexes: Step[], { object, sql }: Step): boolean {
  return sql.startsWith("DROP") && indexes.some((index) => index.object.key === object.key);
}

/** A build that fails leaves an invalid index, which the next try must drop. */
function concurrentIndexes(indexes: Step[]): Draft {
  const drop = ({ object }: Step): string => `DROP INDEX CONCURRENTLY IF EXISTS ${nameOf(object)}`;
  const up = indexes.flatMap((index) => [drop(index), index.sql.replace("INDEX", "INDEX CONCURRENTLY")]);
  return {
    up: `${NO_TRANSACTION}\n${toScript(up)}`,
    down: `${NO_TRANSACTION}\n${toScript(indexes.map(drop))}`,
    warnings: [],
  };
}
