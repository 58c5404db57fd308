import { TENANT_SCHEMA } from "../../tenants/placeholder.ts";
import { type Catalog, catalogOf, type DatabaseObject } from "../catalog/objects.ts";
import { readCasts, readCatalog, type Session } from "../catalog/read-catalog.ts";
import { createStatement, dropStatement } from "../catalog/statements.ts";
import { declaredObjects } from "../declared/declared-objects.ts";
import type { Snapshot } from "../declared/snapshot-types.ts";
import type { ScratchDatabase } from "../scratch-database.ts";
import { addedEnumValues } from "./enum-values.ts";
import { planChanges } from "./plan.ts";
import { readDeclared } from "./read-declared.ts";
import {
  type AskRename,
  chooseRenames,
  keyAfter,
  matchingNames,
  type Rename,
  renameCandidates,
  renameSteps,
} from "./renames.ts";
import { type Step, step } from "./step.ts";
import { targetCatalog } from "./target.ts";
import { formerWatchTriggers, watchTriggers } from "./watch-triggers.ts";

export interface MigrationPlan {
  up: Step[];
  /** Empty where no way back can be planned. */
  down: Step[];
  /** What the database holds before `up`, and what it should hold after. */
  before: Catalog;
  after: Catalog;
}

export interface SchemaChange {
  /** What the schema files declared at the last migration, and what they declare now. */
  from: Snapshot;
  to: Snapshot;
  forTenants: boolean;
}

/** Plans the way from what the migrations have built in `scratch` to what is declared. */
export async function planMigration(
  scratch: ScratchDatabase,
  change: SchemaChange,
  askRename: AskRename | undefined,
): Promise<MigrationPlan> {
  const { from, to, forTenants } = change;
  const home = forTenants ? TENANT_SCHEMA : "public";
  const declared = declaredObjects(to, home);
  const before = await scratch.readCatalog();
  const newValues = addedEnumValues(before, declared);
  await ensurePolicyRoles(scratch, to);
  // Before the transaction, which could not use a value that it had added.
  for (const { sql } of newValues) await scratch.sql.unsafe(sql);

  return scratch.tryOut(forTenants, async (sql) => {
    const renaming = new Renaming(sql, await readCatalog(sql), [...declaredObjects(from, home).values()]);
    for (const kinds of [["table", "sequence"], ["column"]] as const) {
      const candidates = renameCandidates(kinds, renaming.actual, renaming.wasDeclared, declared);
      await renaming.apply(await chooseRenames(candidates, askRename), declared);
    }
    const wanted = await readDeclared(sql, renaming.actual, renaming.wasDeclared, declared);
    await renaming.apply(matchingNames(renaming.actual, wanted), declared);

    const { actual, wasDeclared } = renaming;
    const { target, lost } = targetCatalog(actual, wasDeclared, wanted);
    for (const key of await formerWatchTriggers(sql, actual, from, renaming.applied)) {
      target.delete(key);
      lost.delete(key);
    }
    for (const trigger of await watchTriggers(sql, target, to)) target.set(trigger.key, trigger);
    const casts = await readCasts(sql);
    const steps = planChanges(actual, target, casts);
    for (const { object, risks } of steps) if (lost.has(object.key)) risks.push("drops undeclared");
    // A type may have no cast back, and then the migration cannot be reversed in any case.
    const down = await Promise.try(() => [...planChanges(target, actual, casts), ...renaming.down]).catch(
      () => [],
    );
    return { up: [...newValues, ...renaming.up, ...steps], down, before, after: target };
  });
}

/** Makes the roles that the declared policies name. */
export function ensurePolicyRoles(scratch: ScratchDatabase, { tables, policies }: Snapshot): Promise<void> {
  const all = [policies, ...Object.values(tables).map((table) => table.policies)].flatMap((each) =>
    Object.values(each),
  );
  return scratch.ensureRoles(all.flatMap(({ to }) => to));
}

/** Renames are made at once, so that Postgres's catalogue follows them into every index, view and policy. */
class Renaming {
  readonly up: Step[] = [];
  readonly down: Step[] = [];
  readonly applied: Rename[] = [];
  actual: Catalog;
  readonly #sql: Session;
  #formerlyDeclared: DatabaseObject[];

  constructor(sql: Session, actual: Catalog, formerlyDeclared: DatabaseObject[]) {
    this.#sql = sql;
    this.actual = actual;
    this.#formerlyDeclared = formerlyDeclared;
  }

  get wasDeclared(): Catalog {
    return catalogOf(this.#formerlyDeclared);
  }

  async apply(renames: Rename[], declared: Catalog): Promise<void> {
    if (renames.length === 0) return;
    const newSchemas = [...declared.values()].filter(
      ({ kind, key, name }) =>
        kind === "schema" && !this.actual.has(key) && renames.some(({ to }) => to.schema === name),
    );
    const steps = [
      ...newSchemas.map((schema) => step(schema, createStatement(schema))),
      ...renames.flatMap(renameSteps),
    ];
    for (const { sql } of steps) await this.#sql.unsafe(sql);
    this.applied.push(...renames);
    this.up.push(...steps);
    this.down.unshift(
      ...renames.toReversed().flatMap(({ from, to }) => renameSteps({ from: to, to: from })),
      ...newSchemas.map((schema) => step(schema, dropStatement(schema))),
    );
    this.actual = await readCatalog(this.#sql);
    this.#formerlyDeclared = this.#formerlyDeclared.flatMap((object) => {
      const renamed = this.actual.get(keyAfter(renames, object));
      return renamed ? { ...renamed, column: object.column, hasRowSecurity: object.hasRowSecurity } : [];
    });
  }
}
