import { readFileSync, realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, sep } from "node:path";
import { findInNodeModules } from "../support/package-resolution/index.ts";

/** The method's name, and not part of an action's name or a path, as in "user:signIn". */
const SIGN_IN = /(?<![/-]|\w:)\bsignIn\b/;

/** Only `connection.signIn` sets the session cookie. */
export function mentionsSignIn(code: string): boolean {
  return SIGN_IN.test(code);
}

/**
 * Whether these files of the app, or any that they import, may set the session cookie. A doubt counts as yes: a cookie
 * that is listed in vain does less harm than one that is missing.
 */
export function maySignIn(root: string, files: readonly string[]): boolean {
  const paths = new Set(files.map((file) => join(root, file)));
  try {
    for (const path of paths) {
      if (!/\.[cm]?[jt]sx?$/.test(path)) continue;
      const transpiler = new Bun.Transpiler({ loader: /\.[cm]?ts$/.test(path) ? "ts" : "tsx" });
      const source = readFileSync(path, "utf8");
      // Transpiled, it has no comments and no types.
      if (mentionsSignIn(source) && mentionsSignIn(transpiler.transformSync(source))) return true;
      for (const { path: specifier } of transpiler.scanImports(source)) {
        if (mayUseNuncio(specifier, dirname(path))) paths.add(Bun.resolveSync(specifier, dirname(path)));
      }
    }
    return false;
  } catch {
    return true;
  }
}

/** True for the app's own files, its workspace's packages, and packages that depend on Nuncio. */
function mayUseNuncio(specifier: string, folder: string): boolean {
  if (/^[./]/.test(specifier)) return true;
  if (/^(nuncio|bun)($|[/:])/.test(specifier) || isBuiltin(specifier)) return false;
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const manifest = findInNodeModules(folder, `${name}/package.json`);
  // It may be an alias. Bun's resolver is not asked, since it may download what is missing.
  if (!manifest) throw new Error(`"${specifier}" is not an installed package.`);
  const isInWorkspace = !realpathSync(manifest).split(sep).includes("node_modules");
  return isInWorkspace || readFileSync(manifest, "utf8").includes('"nuncio"');
}
