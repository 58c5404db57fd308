import type { Invocation } from "../../invocation.ts";

export async function generate(
  invocation: Invocation,
  name: string | undefined,
  options: { empty?: boolean; tenants?: boolean },
): Promise<void> {
  const { migrations } = await invocation.load();
  const written = await migrations.generate({ name, empty: options.empty, tenants: options.tenants });
  if (!written) console.error("The schema has not changed, so no migration was written.");
  for (const each of [written, written?.tenant]) {
    for (const warning of each?.warnings ?? []) console.error(`Warning: ${warning}`);
    if (each?.irreversible) console.error(`The down file is a placeholder: ${each.irreversible}`);
  }
  await invocation.output.result(written);
}

export async function migrate(invocation: Invocation): Promise<void> {
  const { migrations, infrastructure } = await invocation.open("openStores");
  const applied = await migrations.migrate();
  const { length } = await infrastructure.tenants.behind();
  if (length > 0) console.error(`Tenants that were not migrated: ${length}. Add --all-tenants for them.`);
  await invocation.output.result(applied);
}

export async function rollback(invocation: Invocation, steps: number): Promise<void> {
  const { migrations } = await invocation.open("openStores");
  await invocation.output.result(await migrations.rollback(steps));
}

export async function status(invocation: Invocation): Promise<void> {
  const { migrations } = await invocation.open("openStores");
  await invocation.output.result(await migrations.status());
}

export async function seed(invocation: Invocation): Promise<void> {
  const app = await invocation.open("open");
  await invocation.inTenant(() => app.seed());
}
