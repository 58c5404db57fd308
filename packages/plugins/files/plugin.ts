import { api, type Plugin, type PluginHost } from "../../app/public.ts";
import { checkProductionFolder } from "./check-folder.ts";
import { cleanupAction } from "./cleanup-action.ts";
import { contexts } from "./context.ts";
import { linkRoute } from "./links.ts";
import { loadFileType, loadSigner } from "./optional-dependencies.ts";
import { probeStorage } from "./probe.ts";
import { FolderStorage } from "./storage/folder.ts";
import { readLocation } from "./storage/location.ts";
import { S3Storage } from "./storage/s3.ts";
import { migrations } from "./tables.ts";
import { uploadRoute } from "./uploads.ts";

/**
 * A plugin that stores files where FILES_URL says: in a folder, by default `.nuncio/files`, or on S3.
 *
 * The job `files:cleanup` removes unused bytes. Those of a deleted file go right after the commit. Those of a dropped
 * tenant, or of a transaction that rolled back or crashed, go within 5 minutes. Those of an abandoned upload, or of a
 * crash outside a transaction, go after about a day.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { files } from "nuncio/files";
 *
 * export default defineConfig({ plugins: [files()] });
 * ```
 */
export function files(): Plugin {
  const hosts = new WeakMap<object, PluginHost>();
  return {
    name: "files",
    [Symbol.for("nuncio.probe")]: probeStorage,
    migrations,
    actions: [cleanupAction],
    routes: [linkRoute, uploadRoute],
    setup: (host) => void hosts.set(host.config, host),
    async checkSetup({ root, env, config }) {
      if (!("folder" in readLocation(root, env, config.production))) await loadSigner();
      await loadFileType();
    },
    // Not in `setup`, so that `nuncio build` runs where FILES_URL is not set.
    initializers: [{ name: "files", start: () => start(hosts.get(api.config)) }],
  };
}

async function start(host: PluginHost | undefined): Promise<void> {
  if (!host) throw new Error("The plugin was not set up.");
  const { root, env, config } = host;
  const location = readLocation(root, env, config.production);
  const matchSignature = await loadFileType();
  const storage =
    "folder" in location ? new FolderStorage(location.folder) : new S3Storage(location, await loadSigner());
  if ("folder" in location && config.production) await checkProductionFolder(location.folder);
  const db = Reflect.get(host, Symbol.for("nuncio.systemDb"))();
  const keys = Reflect.get(host, Symbol.for("nuncio.deriveKeys"))("file links");
  contexts.set(config, { db, storage, matchSignature, keys });
}
