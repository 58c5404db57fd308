import type { Invocation } from "../invocation.ts";

export async function generate(invocation: Invocation, name?: string, empty?: boolean): Promise<void> {
  const { migrations } = await invocation.load();
  const written = await migrations.generate({ name, empty });
  if (!written) console.error("The schema has not changed, so no migration was written.");
  for (const warning of written?.warnings ?? []) console.error(`Warning: ${warning}`);
  if (written?.irreversible) console.error(`The down file is a placeholder: ${written.irreversible}`);
  await invocation.output.result(written);
}

export async function migrate(invocation: Invocation): Promise<void> {
  const { migrations } = await invocation.open("openStores");
  await invocation.output.result(await migrations.migrate());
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
  await (await invocation.open("open")).seed();
}
