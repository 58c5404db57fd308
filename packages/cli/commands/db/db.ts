import type { App } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import { isSystemSource, loadMigrationTools } from "../../../stores/db/index.ts";
import type { Invocation } from "../../invocation.ts";
import { answerOrThrow, canPrompt } from "../../prompts.ts";

export async function generate(
  invocation: Invocation,
  name: string | undefined,
  options: { empty?: boolean; tenants?: boolean },
): Promise<void> {
  const { migrations } = await invocation.loadForMigrations();
  const canAsk = canPrompt();
  const written = await migrations.generate({ name, ...options, askRename: canAsk ? askRename : undefined });
  if (!written) console.error("The schema has not changed, so no migration was written.");
  for (const each of (await loadMigrationTools()).eachOf(written)) {
    for (const warning of each.warnings) console.error(`Warning: ${warning}`);
    if (each.irreversible) console.error(`The down file is a placeholder: ${each.irreversible}`);
  }
  await invocation.output.result(written);
}

async function askRename(kind: string, added: string, removed: string[]): Promise<string | undefined> {
  const { select } = await import("@clack/prompts");
  const answer = await select({
    message: `Is the ${kind} ${added} new, or renamed from another?`,
    options: [
      { value: "", label: "new" },
      ...removed.map((value) => ({ value, label: `renamed from ${value}` })),
    ],
    output: process.stderr,
  });
  return answerOrThrow(answer) || undefined;
}

export async function migrate(invocation: Invocation): Promise<void> {
  const app = await invocation.loadForMigrations();
  const applied = await invocation.unlessAborted(app.migrations.migrate());
  const { length } = await app.infrastructure.tenants.behind();
  if (length > 0) console.error(`Tenants that were not migrated: ${length}. Add --all-tenants for them.`);
  await invocation.output.result(applied.filter(({ source }) => !isSystemSource(source)));
}

export async function rollback(invocation: Invocation, steps: number): Promise<void> {
  const { migrations } = await invocation.loadForMigrations();
  await invocation.output.result(await invocation.unlessAborted(migrations.rollback(steps)));
}

export async function status(invocation: Invocation): Promise<void> {
  const app = await invocation.loadForMigrations();
  await invocation.output.result(await invocation.unlessAborted(app.migrations.status()));
  await reportDrift(app);
}

export async function reportDrift({ migrations }: App): Promise<void> {
  try {
    const drift = await migrations.drift();
    if (drift.length > 0)
      console.error(["The database is not what its migrations build:", ...drift].join("\n  "));
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`The database was not compared with its migrations. ${messageOf(error)}`);
  }
}

export async function seed(invocation: Invocation): Promise<void> {
  const app = await invocation.open("open");
  await invocation.inTenant(() => app.seed());
}
