import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { findInNodeModules } from "../../../support/package-resolution/index.ts";
import type { CheckResult } from "./context.ts";

interface Manifest {
  version?: string;
  dependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

/** Checks that all packages which exchange this library's schemas or tables use the same copy of it. */
export function checkCopies(root: string, library: string): CheckResult {
  const copies = Map.groupBy(
    packagesSharing(root, library).flatMap(([user, folder]) => {
      const copy = copyOf(library, folder);
      return copy ? [{ user, copy }] : [];
    }),
    ({ copy }) => copy,
  );
  const [only] = copies.keys();
  if (!only) return { is: "FAIL", text: "It is not installed.", fix: `Run \`bun add ${library}\`.` };
  if (copies.size === 1) return { is: "ok", text: `One copy, ${manifestIn(only).version}.` };
  const lines = [...copies].map(
    ([copy, users]) => `${manifestIn(copy).version} for ${users.map(({ user }) => user).join(", ")}: ${copy}`,
  );
  return {
    is: "FAIL",
    text: `${copies.size} copies, whose types and classes do not match:\n${lines.join("\n")}`,
    fix:
      `Set one version of ${library} under "overrides" in package.json, delete node_modules and install again.\n` +
      "A Nuncio that is linked from a checkout uses the checkout's copy: install it from a tarball instead.",
  };
}

/** A dependency that keeps a copy to itself does no harm, so only plugins and peers count. */
function packagesSharing(root: string, library: string): [user: string, folder: string][] {
  const found: [string, string][] = [
    ["the app", existsSync(root) ? realpathSync(root) : root],
    ["Nuncio", import.meta.dirname],
  ];
  for (const name of Object.keys(manifestIn(root).dependencies ?? {})) {
    const folder = name === "nuncio" ? undefined : copyOf(name, root);
    if (!folder) continue;
    const { dependencies, peerDependencies } = manifestIn(folder);
    if (peerDependencies?.[library] ?? peerDependencies?.["nuncio"] ?? dependencies?.["nuncio"]) {
      found.push([name, folder]);
    }
  }
  return found;
}

function copyOf(name: string, from: string): string | undefined {
  const manifest = findInNodeModules(from, `${name}/package.json`);
  return manifest && realpathSync(dirname(manifest));
}

function manifestIn(folder: string): Manifest {
  const path = join(folder, "package.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
}
