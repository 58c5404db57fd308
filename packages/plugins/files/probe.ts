import { access, constants, stat } from "node:fs/promises";
import { dirname } from "node:path";
import type { PluginHost } from "../../app/public.ts";
import { loadSigner } from "./optional-dependencies.ts";
import { readLocation } from "./storage/location.ts";
import { S3Storage } from "./storage/s3.ts";

/** For `nuncio doctor`. It uses each right that the plugin needs, and leaves nothing behind. */
export async function probeStorage({ root, env, config }: PluginHost): Promise<string> {
  const location = readLocation(root, env, config.production);
  if ("folder" in location) {
    await checkWritable(location.folder);
    return `${location.folder} can be written.`;
  }
  const storage = new S3Storage(location, await loadSigner());
  const key = `doctor/${crypto.randomUUID()}`;
  try {
    // Before the write, since some services make a missing bucket for one.
    await Array.fromAsync(storage.list("doctor"));
    await storage.write(key, []);
    await storage.size(key).finally(() => storage.remove(key));
  } catch (error) {
    // What a caller is told of an outage leaves out the reason.
    throw error instanceof Error && error.cause ? error.cause : error;
  }
  return `The bucket ${location.name} was listed, written, read and deleted from.`;
}

/** A folder that is missing will be made in the nearest one that exists. */
async function checkWritable(folder: string): Promise<void> {
  const found = await stat(folder).catch(() => undefined);
  if (!found) return checkWritable(dirname(folder));
  if (!found.isDirectory()) throw new Error(`${folder} is not a folder. Check FILES_URL.`);
  await access(folder, constants.W_OK | constants.X_OK);
}
