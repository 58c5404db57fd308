import { ErrorType, TypedError } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";
import { canPrompt } from "../../prompts.ts";
import { UsageError } from "../../usage.ts";

export async function create(invocation: Invocation, name: string): Promise<void> {
  const app = await invocation.open("openStores");
  // A tenant's tables may refer to shared ones.
  if (app.settings.db.autoMigrate) await app.migrations.migrate();
  await app.infrastructure.tenants.create(name);
  await invocation.output.result({ created: name });
}

export async function list(invocation: Invocation): Promise<void> {
  const { tenants } = (await invocation.open("openStores")).infrastructure;
  await invocation.output.result(await tenants.list());
}

export async function drop(invocation: Invocation, name: string, isConfirmed?: boolean): Promise<void> {
  const { tenants } = (await invocation.open("openStores")).infrastructure;
  await tenants.require([name]);
  if (!isConfirmed) await invocation.unlessAborted(confirm(name));
  await tenants.drop(name);
  await invocation.output.result({ dropped: name });
}

async function confirm(name: string): Promise<void> {
  const warning = `This deletes all data of the tenant "${name}", for good.`;
  if (!canPrompt())
    throw new UsageError(`${warning} There is no terminal to ask on, so add --yes to go ahead.`);
  const { text } = await import("@clack/prompts");
  if ((await text({ message: `${warning} Type its name to go ahead.`, output: process.stderr })) === name)
    return;
  throw new TypedError({ type: ErrorType.CANCELLED, message: "Nothing was dropped." });
}
