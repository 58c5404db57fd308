import { SetupError } from "../../../core/index.ts";
import { splitAtPlaceholders } from "../tenants/placeholder.ts";
import { objectLabel, tableKeyOf } from "./catalog/objects.ts";
import { toScript } from "./catalog/sql-text.ts";
import { nameOf } from "./catalog/statements.ts";
import { declaredObjects } from "./declared/declared-objects.ts";
import type { Snapshot } from "./declared/snapshot-types.ts";
import { type MigrationPlan, planMigration, type SchemaChange } from "./plan/plan-migration.ts";
import type { AskRename } from "./plan/renames.ts";
import { withRoles } from "./plan/roles.ts";
import type { Step } from "./plan/step.ts";
import { warningsFor, whyIrreversible } from "./plan/warnings.ts";
import type { ScratchDatabase } from "./scratch-database.ts";
import { NO_TRANSACTION } from "./script.ts";
import { isEmptySnapshot } from "./snapshots.ts";
import { verifyUp, whyDownFails } from "./verify.ts";
import { type MigrationFiles, placeholderDown } from "./write-migration.ts";

/** A migration that has been tried, and is not yet written. */
export interface Draft extends MigrationFiles {
  irreversible?: string | undefined;
  warnings: string[];
}

export interface Change extends SchemaChange {
  hasChanged: boolean;
}

/** None, one, or one and then another for concurrent indexes. It leaves `scratch` migrated. */
export async function draftsFor(
  scratch: ScratchDatabase,
  change: Change,
  askRename: AskRename | undefined,
): Promise<Draft[]> {
  const { from, to, forTenants, hasChanged } = change;
  if (!hasChanged && isEmptySnapshot(to)) return [];
  if (!forTenants) refuseReferencesToTenants(to);
  const plan = await planMigration(scratch, change, askRename);
  if (plan.up.length === 0 && !hasChanged) return [];
  if (!forTenants) refuseTenantObjects(plan.up);
  const rewritten = await verifyUp(scratch, plan, forTenants);
  const irreversible = whyIrreversible(plan.up) ?? (await whyDownFails(scratch, plan, forTenants));

  const wanted = plan.up.filter((each) => buildsConcurrently(each, plan));
  const indexes = wanted.filter((each) => !replacesIndex(each, plan.up));
  for (const each of wanted) if (!indexes.includes(each)) each.risks = ["replaces index"];
  const inMain = plan.up.filter((each) => !indexes.includes(each));
  const up = inMain.map(({ sql }) => sql);
  const down = plan.down.flatMap((each) => (isDropOf(indexes, each) ? [] : each.sql));
  const statements = withRoles(up, from, to);
  const back = withRoles(down, to, from);
  const main: Draft = {
    up:
      toScript(statements) ||
      "-- Earlier migrations have made this change. This one records it in its snapshot.\n",
    down: irreversible ? placeholderDown(irreversible, back) : toScript(back) || "SELECT 1;\n",
    irreversible,
    warnings: warningsFor(inMain, rewritten),
    snapshots: [from, to],
  };
  if (indexes.length === 0) return [main];
  return statements.length === 0
    ? [{ ...concurrentIndexes(indexes), snapshots: main.snapshots }]
    : [main, concurrentIndexes(indexes)];
}

function refuseReferencesToTenants(shared: Snapshot): void {
  for (const object of declaredObjects(shared, "public").values()) {
    const [, afterPlaceholder] = splitAtPlaceholders(object.definition);
    if (afterPlaceholder === undefined) continue;
    const name = /"[^"]*"/.exec(afterPlaceholder)?.[0];
    throw new SetupError(
      `Something shared refers to ${name}: the ${objectLabel(object)}. Each tenant has its own, so nothing shared can.`,
    );
  }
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
