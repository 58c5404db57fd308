import { readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
// biome-ignore lint/suspicious/noTsIgnore: an app with an older TypeScript checks this file too, in a git install.
// @ts-ignore
import type * as ts from "typescript/async";
import { findInNodeModules, findUp } from "../package-resolution/index.ts";

const TEST = /\.(?:test|test-d|spec)\.\w+$/;

/** A program of these files, which are named from `root`, under the app's own compiler options. */
export async function createAppProgram(
  api: ts.API,
  root: string,
  files: string[],
): Promise<{ program: ts.Program; configFile: string | undefined }> {
  const configFile = findUp(root, "tsconfig.json");
  const config = configFile === undefined ? undefined : await api.parseConfigFile(configFile);
  const others =
    config?.fileNames.filter((file: string) => file.startsWith(root + sep) && declaresTypes(file)) ?? [];
  const program = await api.createProgram(
    [...new Set([...files.map((file) => join(root, file)), ...others])],
    {
      ...(config?.options ?? { allowImportingTsExtensions: true, noEmit: true, strict: true }),
      allowJs: true,
      // Without it, the types would hide every null.
      strictNullChecks: true,
    },
  );
  return { program, configFile };
}

/** A file that no action imports can still change its types, as by augmenting `SessionData`. */
function declaresTypes(file: string): boolean {
  if (TEST.test(file)) return false;
  return file.endsWith(".d.ts") || /^declare (?:module|global)\b/m.test(readFileSync(file, "utf8"));
}

/** The API of the app's own compiler. */
export async function loadTypeScript(root: string): Promise<typeof ts> {
  const manifest = findInNodeModules(root, "typescript/package.json");
  const entry = manifest && (await Bun.file(manifest).json()).exports?.["./async"];
  if (!manifest || !entry) throw new Error("it needs TypeScript 7. Install it: bun add -d typescript@7");
  return import(Bun.resolveSync("typescript/async", dirname(manifest)));
}
