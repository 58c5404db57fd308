import { type ImportFlags, importDatabase } from "../../../tooling/db-import/index.ts";
import type { Invocation } from "../../invocation.ts";

export async function importFrom(invocation: Invocation, source: string, flags: ImportFlags): Promise<void> {
  const app = await invocation.load();
  const controller = new AbortController();
  invocation.onStop = async () => controller.abort(invocation.interruption);

  // No initializer is started, since one might put rows in the tables.
  const openDatabase = async (): Promise<string> => {
    const { autoMigrate, directUrl, url = "" } = app.settings.db;
    if (flags.dryRun) await app.migrations.status();
    else if (autoMigrate) await app.migrations.migrate();
    else await app.openStores();
    // Refuses a tenant that is unknown or not migrated.
    await invocation.inTenant(async () => {});
    return directUrl ?? app.infrastructure.embedded?.url ?? url;
  };
  const { root, parts } = app;
  const host = {
    root,
    schema: parts.schema,
    tenant: invocation.options.tenant,
    openDatabase,
    terminal: process.stderr,
    signal: controller.signal,
  };
  const result = await app.inScope(() => importDatabase(source, flags, host));
  if (!result.verified) invocation.exitCode = 1;
  await invocation.output.result(result);
}
