import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

/** The nearest such file in this folder or one above it. */
export function findUp(folder: string, path: string): string | undefined {
  if (existsSync(join(folder, path))) return join(folder, path);
  return dirname(folder) === folder ? undefined : findUp(dirname(folder), path);
}

/** A file of one of the app's packages. Bun's resolver is not asked, since it may download what is missing. */
export function findInNodeModules(root: string, path: string): string | undefined {
  return findUp(root, join("node_modules", path));
}

/** The entry file of an optional peer, if the app has it. Importing by path also keeps the peer out of builds. */
export function peerEntry(root: string, name: string): string | undefined {
  return findInNodeModules(root, `${name}/package.json`) && Bun.resolveSync(name, root);
}
