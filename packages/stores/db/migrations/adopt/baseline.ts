import { SetupError } from "../../../../core/index.ts";
import { areAlike, describeDifferences } from "../catalog/differences.ts";
import { type Catalog, catalogOf, type DatabaseObject } from "../catalog/objects.ts";
import { readCasts, readCatalog, type Session } from "../catalog/read-catalog.ts";
import { toScript } from "../catalog/sql-text.ts";
import { declaredObjects } from "../declared/declared-objects.ts";
import type { Snapshot } from "../declared/snapshot-types.ts";
import { areAlikeAcrossVersions, filtered, ownPart, withoutTenant } from "../live-catalog.ts";
import { type Migration, migrationLabel } from "../migration.ts";
import { planChanges } from "../plan/plan.ts";
import { ensurePolicyRoles } from "../plan/plan-migration.ts";
import { readDeclared } from "../plan/read-declared.ts";
import { watchTriggers } from "../plan/watch-triggers.ts";
import type { ScratchDatabase } from "../scratch-database.ts";

const MARKER = "-- nuncio:adopted";
const HEADER = `${MARKER}
-- What the database held, beyond the migrations before this one, when \`nuncio db adopt\` took it over.
-- It runs only on a database that starts empty.
SET LOCAL check_function_bodies = false;
`;

export function isBaseline({ up }: Migration): boolean {
  return up.startsWith(MARKER);
}

export interface Baseline {
  /** The SQL that makes, after the applied migrations, what the database holds. */
  up: string;
  /** What of the database it does not make. */
  gaps: string[];
  /** Between the schema files and the database. */
  differences: string[];
  /** The declared objects that the database lacks, or has in another form. */
  unmatched: DatabaseObject[];
}

/** `scratch` has the plugins' migrations. All of the app's are run on it, which shows that they build a database. */
export async function planBaseline(
  scratch: ScratchDatabase,
  live: Catalog,
  { applied, pending }: Record<"applied" | "pending", Migration[]>,
  schema: Snapshot,
): Promise<Baseline> {
  const ofPlugins = await scratch.readCatalog();
  const declared = declaredObjects(schema, "public");
  await applyEach(scratch, applied);
  const built = await scratch.readCatalog();
  const target = catalogOf([...ofPlugins.values(), ...ownPart(live, built, declared).values()]);
  for (const [key, object] of target) {
    const twin = built.get(key);
    if (twin && areAlikeAcrossVersions(object, twin)) target.set(key, twin);
  }
  const steps = planChanges(built, target, await scratch.tryOut(false, readCasts));
  const up = HEADER + toScript(steps.map(({ sql }) => sql));
  await scratch.apply("that builds the adopted database", up, false);
  const rebuilt = { name: "one that the migrations build", catalog: await scratch.readCatalog() };
  const gaps = describeDifferences(
    { name: "the database", catalog: target },
    rebuilt,
    areAlikeAcrossVersions,
  );

  await applyEach(scratch, pending);
  await ensurePolicyRoles(scratch, schema);
  return scratch.tryOut(false, async (sql) => {
    const actual = await readCatalog(sql);
    const wanted = await readWanted(sql, actual, declared, schema).catch((error) =>
      error instanceof SetupError ? error : Promise.reject(error),
    );
    // A mistake in the schema files is for `db generate` to refuse.
    if (wanted instanceof SetupError)
      return { up, gaps, unmatched: [...declared.values()], differences: [wanted.message] };
    const database = {
      name: pending.length > 0 ? "the database once it is migrated" : "the database",
      catalog: filtered(actual, ({ key }) => !ofPlugins.has(key) || wanted.has(key)),
    };
    const unmatched = [...wanted.values()].filter((object) => {
      const twin = actual.get(object.key);
      return !twin || !areAlike(object, twin);
    });
    return {
      up,
      gaps,
      unmatched,
      differences: describeDifferences({ name: "the schema files", catalog: wanted }, database),
    };
  });
}

async function readWanted(
  sql: Session,
  actual: Catalog,
  declared: Catalog,
  schema: Snapshot,
): Promise<Catalog> {
  const wanted = await readDeclared(sql, actual, new Map(), declared);
  const triggers = await watchTriggers(sql, new Map([...wanted, ...actual]), schema);
  return catalogOf([...wanted.values(), ...triggers]);
}

async function applyEach(scratch: ScratchDatabase, migrations: Migration[]): Promise<void> {
  for (const { name, up } of migrations) await scratch.apply(migrationLabel("app", name), up, false);
}

/**
 * For a database with no journal: how many of the migrations, from the first, come closest to what it holds. One of
 * drizzle-kit's that changes only data counts as applied if those before it do, so that none runs twice.
 */
export async function countApplied(
  scratch: ScratchDatabase,
  live: Catalog,
  migrations: Migration[],
  kitNames: Set<string>,
): Promise<number> {
  const distance = async (): Promise<number> => {
    const built = withoutTenant(await scratch.readCatalog());
    const keys = new Set([...live.keys(), ...built.keys()]);
    return [...keys].filter((key) => {
      const [a, b] = [live.get(key), built.get(key)];
      return !a || !b || !areAlikeAcrossVersions(a, b);
    }).length;
  };
  let best = { count: 0, distance: await distance() };
  for (const [index, migration] of migrations.entries()) {
    try {
      await applyEach(scratch, [migration]);
    } catch (error) {
      if (!(error instanceof SetupError) || !kitNames.has(migration.name)) throw error;
      return migrations.findLastIndex(({ name }) => kitNames.has(name)) + 1;
    }
    const now = await distance();
    const followsBest = best.count === index && now === best.distance && kitNames.has(migration.name);
    if (now < best.distance || followsBest) best = { count: index + 1, distance: now };
  }
  return best.count;
}
