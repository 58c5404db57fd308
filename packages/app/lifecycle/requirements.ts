import { messageOf, SetupError } from "../../core/index.ts";
import type { Settings } from "../config/config.ts";
import type { Plugin, PluginHost } from "../plugins/plugin.ts";

/** Throws if the app lacks something that it needs in order to serve, such as a variable. */
export type Requirement = () => unknown;

/** Goes on after a failure, so that one start names all that is missing. */
export async function checkAll(requirements: Requirement[]): Promise<void> {
  const failures: unknown[] = [];
  for (const check of requirements) await Promise.try(check).catch((error) => failures.push(error));
  if (failures.length === 1) throw failures[0];
  if (failures.length > 1) throw new SetupError(failures.map(messageOf).join("\n"));
}

export function requireDatabaseUrl({ production, db }: Settings): void {
  if (!production || db.url) return;
  throw new SetupError(
    "Production needs DATABASE_URL. To use the embedded Postgres there, set it to `embedded`.",
  );
}

export async function runPluginHook(
  plugin: Plugin,
  hook: "setup" | "checkSetup",
  host: PluginHost,
): Promise<void> {
  try {
    await plugin[hook]?.({ ...host });
  } catch (cause) {
    throw new SetupError(`Plugin "${plugin.name}": ${messageOf(cause)}`, { cause });
  }
}
