import { type AppContext, connect, type Infrastructure } from "./infrastructure.ts";
import { Teardown } from "./teardown.ts";

/**
 * Connects as a node does, for the time of `work`. It runs no migration, initializer or plugin hook, and stores no
 * secret in the app's folder. `databaseUrl` must not be `embedded`.
 */
export async function withProbeConnection<Result>(
  app: AppContext,
  databaseUrl: string,
  work: (infrastructure: Infrastructure) => Promise<Result>,
): Promise<Result> {
  const teardown = new Teardown(app.logger);
  const env = { ...app.env, APP_SECRET: crypto.randomUUID() };
  const settings = { ...app.settings, plugins: [], db: { ...app.settings.db, url: databaseUrl } };
  try {
    return await work(await connect({ ...app, env, settings, poolSizes: app.poolSizes }, teardown));
  } finally {
    await teardown.run();
  }
}
