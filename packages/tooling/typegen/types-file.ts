import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { App } from "../../app/index.ts";
import { messageOf, SetupError } from "../../core/index.ts";
import { locateExports, locateSchema, partModules } from "./locate.ts";
import { locatePluginParts } from "./locate-plugins.ts";
import { render } from "./render.ts";

export const TYPES_FILE = "nuncio.gen.ts";

export interface TypesFile {
  state: "fresh" | "stale" | "missing";
  /** Leaves a fresh file untouched, so that nothing which watches it wakes. */
  write(): void;
}

/** Compares the app's nuncio.gen.ts with what its actions and tables call for. */
export async function typesFileOf({
  root,
  registry,
  parts,
  settings,
}: Pick<App, "root" | "registry" | "parts" | "settings">): Promise<TypesFile> {
  const path = join(root, TYPES_FILE);
  const inPlugins = parts.defaults.rules.typePluginActions
    ? await locatePluginParts(root, settings.plugins)
    : [];
  const locations = new Map([...inPlugins, ...locateExports(await partModules(root))]);
  const wanted = render(
    registry.list(),
    parts.channels.list(),
    locations,
    await locateSchema(root, parts.schema),
    settings.web.allowedOrigins.includes("*"),
    parts.defaults.rules.checkActionTypes,
  );
  // Git may check it out with other line endings.
  const found = existsSync(path) ? readFileSync(path, "utf8").replaceAll("\r\n", "\n") : undefined;
  return {
    state: found === undefined ? "missing" : found === wanted ? "fresh" : "stale",
    write() {
      if (found === wanted) return;
      // A reload may kill this process at any moment, and a bundler may be reading the file.
      const tempFile = join(root, `.${TYPES_FILE}.${process.pid}`);
      try {
        writeFileSync(tempFile, wanted);
        renameSync(tempFile, path);
      } catch (cause) {
        throw new SetupError(`Could not write ${path}: ${messageOf(cause)}`, { cause });
      }
    },
  };
}
