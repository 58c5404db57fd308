import type { TenantOutcome, TenantProgress } from "../../../stores/db/index.ts";
import type { Invocation } from "../../invocation.ts";
import { reportDrift } from "./db.ts";
import type { TenantChoice } from "./tenant-options.ts";

export async function migrate(invocation: Invocation, choice: TenantChoice): Promise<void> {
  const { app, names, migrator } = await open(invocation, choice);
  // First, since a tenant's tables may refer to shared ones.
  const shared = await app.migrations.migrate();
  const tenants = await migrator.migrate(
    names,
    progress(({ applied }) => (applied.length > 0 ? `applied ${applied.join(", ")}` : "up to date")),
  );
  await report(invocation, tenants, { shared, tenants });
}

export async function rollback(invocation: Invocation, choice: TenantChoice, steps: number): Promise<void> {
  const { names, migrator } = await open(invocation, choice);
  const tenants = await migrator.rollback(
    names,
    steps,
    progress(({ undone }) => (undone.length > 0 ? `undid ${undone.join(", ")}` : "nothing to undo")),
  );
  await report(invocation, tenants, { tenants });
}

export async function status(invocation: Invocation, choice: TenantChoice): Promise<void> {
  const app = await invocation.loadForMigrations();
  const shared = await invocation.unlessAborted(app.migrations.status());
  // A database that nothing has migrated has no table of tenants, and this command makes none.
  const isNew = shared.every(({ state }) => state === "pending");
  if (isNew && !choice.schema) return report(invocation, [], { shared, tenants: [] });
  const { names, migrator } = await open(invocation, choice);
  const tenants = await migrator.status(names);
  await report(invocation, tenants, { shared, tenants });
  await reportDrift(app);
}

/** An unknown tenant name stops the command before anything has changed. */
async function open(invocation: Invocation, { schema }: TenantChoice) {
  await invocation.loadForMigrations();
  const app = await invocation.open("openStores");
  const { tenants } = app.infrastructure;
  const names = await (schema ? tenants.require(schema) : tenants.list());
  return { app, names, migrator: await tenants.migrator() };
}

function progress<Result>(describe: (result: Result) => string): TenantProgress<Result> {
  return (outcome, done, total) => {
    const text = outcome.error === undefined ? describe(outcome as Result) : `FAILED. ${outcome.error}`; // No error, so a result.
    process.stderr.write(`[${done}/${total}] ${outcome.tenant}: ${text}\n`);
  };
}

async function report(
  invocation: Invocation,
  outcomes: TenantOutcome<object>[],
  result: object,
): Promise<void> {
  const failed = outcomes.filter(({ error }) => error !== undefined).map(({ tenant }) => tenant);
  if (failed.length > 0) {
    invocation.exitCode = 1;
    const count = `${failed.length} of ${outcomes.length} tenants failed`;
    process.stderr.write(`${count}. Fix the cause, and run it again with --schema ${failed.join(",")}\n`);
  }
  await invocation.output.result(result);
}
