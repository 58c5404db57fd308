import { join, resolve } from "node:path";
import { inMilliseconds } from "../../core/index.ts";
import { Cipher } from "../../stores/state/index.ts";
import { App } from "../app.ts";
import { appSecrets, deriveKeys } from "../config/app-secret.ts";
import { type Config, type Environment, resolveSettings } from "../config/config.ts";
import { loadEnvFile } from "../config/env-file.ts";
import type { LogTarget } from "../logging/logger.ts";
import { pluginHost } from "../plugins/plugin-host.ts";
import { type AppSource, folderSource, readSources } from "./sources.ts";

export interface LoadOptions {
  root: string;
  /** A build to load in place of the code in `root`, which then holds only `.env` and `.nuncio/`. */
  built?: AppSource | undefined;
  /** Files of `actions/` and `schema/` to leave out, named from `root`. */
  without?: readonly string[];
  /** Loads no action, channel or initializer of the app's, and sets up no plugin. */
  onlySchema?: boolean;
  logTo?: LogTarget;
  /** Overrides the app's own config. */
  config?: Config | undefined;
  /** Overrides the process's environment. */
  env?: Environment;
}

/** Reads and checks an app. It starts nothing, and throws a `SetupError` for any mistake that it can see. */
export async function loadApp(options: LoadOptions): Promise<App> {
  const root = resolve(options.root);
  loadEnvFile(root);
  // The bundler wrote this value into the app's code, and the settings must agree with it.
  if (options.built) Object.assign(process.env, { NODE_ENV: "production" });
  const env = { ...process.env, ...options.env };
  const origin = options.built ?? folderSource(root);
  const isWanted = (file: string): boolean => !options.without?.includes(file);
  const { actions, schema } = origin.listing;
  const listing = { ...origin.listing, actions: actions.filter(isWanted), schema: schema.filter(isWanted) };
  if (options.onlySchema) Object.assign(listing, { actions: [], channels: [], initializers: [] });
  const sources = await readSources(root, { ...origin, listing });
  const settings = resolveSettings([sources.config, options.config ?? {}], env);
  const app = new App(root, sources, settings, env, options.logTo ?? "stdout");
  if (options.onlySchema) return app;
  const channels = {
    list: () => app.parts.channels.list().map(({ definition }) => inMilliseconds(definition)),
  };
  const secrets = (): [string, ...string[]] =>
    appSecrets(env["APP_SECRET"], join(root, ".nuncio"), settings.production);
  let cipher: Cipher | undefined;
  // With keys of its own, so that a plugin cannot be made to decrypt a job.
  const pluginCipher = (): Cipher => {
    cipher ??= new Cipher(secrets(), "plugins");
    return cipher;
  };
  const host = pluginHost(app.registry, app.pipeline, settings, () => app.infrastructure.pubsub, {
    root,
    env,
    channels,
    url: () => app.url,
    cipher: {
      encrypt: (text) => pluginCipher().seal(text),
      decrypt: (encrypted) => pluginCipher().open(encrypted),
    },
    stats: () => app.stats(),
    gather: (name, read) => app.reports.define(`plugin:${name}`, read),
  });
  // Only for Nuncio's own plugins, and so not in the host's type.
  Object.assign(host, {
    [Symbol.for("nuncio.systemDb")]: () => app.infrastructure.database.systemDb,
    [Symbol.for("nuncio.deriveKeys")]: (purpose: string) => deriveKeys(secrets(), purpose),
    [Symbol.for("nuncio.jobStats")]: () => app.infrastructure.jobs.records.stats(),
  });
  await app.setUpPlugins(host);
  return app;
}
