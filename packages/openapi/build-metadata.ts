import { basename, join } from "node:path";
import { maySignIn } from "./cookie-use.ts";
import { currentInference } from "./inference/cache.ts";
import type { Inference } from "./inference/inferred.ts";

/** What the document takes from the app's folder. A build has no such folder, and carries these instead. */
export interface BuildMetadata {
  info: { title: string; version: string };
  inference: Inference;
  maySignIn: boolean;
}

export async function collectBuildMetadata(
  root: string,
  actionFiles: string[],
  entryFiles: string[],
): Promise<BuildMetadata> {
  return {
    info: await packageInfo(root),
    inference: await currentInference(root, actionFiles, { keep: false }),
    maySignIn: maySignIn(root, entryFiles),
  };
}

export async function packageInfo(root: string): Promise<BuildMetadata["info"]> {
  const manifest = await Bun.file(join(root, "package.json"))
    .json()
    .catch(() => undefined);
  return { title: String(manifest?.name ?? basename(root)), version: String(manifest?.version ?? "0.0.0") };
}
