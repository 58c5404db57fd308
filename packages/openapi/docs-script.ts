import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { findInNodeModules } from "../support/package-resolution/index.ts";

export const SCALAR = "@scalar/api-reference";

/** Scalar's one-file build. It is all that /api/docs needs of some 200 packages. */
const SCALAR_SCRIPT = `${SCALAR}/dist/browser/standalone.js`;

/** Where a packed Nuncio has its copy of that file, from the package's folder. A git install has none. */
export const PACKED_DOCS_SCRIPT = "dist/scalar/standalone.js";

/** Where `nuncio new` puts it if Nuncio has none, from the app's folder. */
export const VENDORED_DOCS_SCRIPT = "vendor/scalar/standalone.js";

/** The script of /api/docs. The app's own Scalar comes first, so that the app can choose the version. */
export function findDocsScript(root: string): string | undefined {
  const packed = join(import.meta.dirname, "../..", PACKED_DOCS_SCRIPT);
  return (
    findInNodeModules(root, SCALAR_SCRIPT) ?? [packed, join(root, VENDORED_DOCS_SCRIPT)].find(existsSync)
  );
}

/**
 * Copies the script and its licences into `packageDir`: an app, or a folder of Nuncio that is about to be packed.
 * Returns false, and writes nothing, if Scalar is not installed in `installDir` or above it.
 */
export function copyDocsScript(
  installDir: string,
  packageDir: string,
  path: string = PACKED_DOCS_SCRIPT,
): boolean {
  const script = findInNodeModules(installDir, SCALAR_SCRIPT);
  if (!script) return false;
  const target = join(packageDir, path);
  mkdirSync(dirname(target), { recursive: true });
  copyFileSync(script, target);
  const notices = [...collectLicenses(installDir, SCALAR, new Map()).values()].sort();
  const heading = `standalone.js is from ${SCALAR}. It may contain code from each of these packages.`;
  writeFileSync(join(dirname(target), "LICENSES.txt"), [heading, ...notices].join("\n\n---\n\n"));
  return true;
}

/** The script bundles Scalar's dependencies without their notices, so those of the whole tree are collected. */
function collectLicenses(from: string, name: string, byFolder: Map<string, string>): Map<string, string> {
  const manifest = findInNodeModules(from, `${name}/package.json`);
  // Some installers link a package, and keep its dependencies beside the real folder.
  const folder = manifest && realpathSync(dirname(manifest));
  if (!manifest || !folder || byFolder.has(folder)) return byFolder;
  const {
    version,
    license = "no licence named",
    dependencies = {},
  } = JSON.parse(readFileSync(manifest, "utf8"));
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|notice)/i.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), "utf8").trim());
  byFolder.set(folder, [`${name} ${version} (${license})`, ...texts.sort()].join("\n\n"));
  for (const dependency of Object.keys(dependencies)) collectLicenses(folder, dependency, byFolder);
  return byFolder;
}
