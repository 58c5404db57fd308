// This file runs inside a build: entry.ts writes the import.
import type { AppSource } from "../../app/index.ts";
import { type BuiltPage, builtPage } from "./built-page.ts";
import { builtPublicDir } from "./built-public.ts";

/** What a build's entry file holds about the app. */
interface BuiltApp {
  buildDir: string;
  listing: AppSource["listing"];
  /** A function that imports each of the app's files, by its path in the listing. */
  modules: Record<string, () => ReturnType<AppSource["import"]>>;
  migrations: Awaited<ReturnType<AppSource["migrations"]>>;
  importPages(): Promise<{ default: Record<string, BuiltPage> }>;
  /** As JSON text, so that only a process which serves the OpenAPI document parses it. */
  docsFacts: string;
  docsScript: string | undefined;
}

/** Reads the app from the build, as `folderSource` reads it from a folder. */
export function builtSource(app: BuiltApp): AppSource {
  return {
    listing: app.listing,
    import: (file) => app.modules[file]?.() ?? Promise.reject(new Error(`${file} is not in this build.`)),
    migrations: async () => structuredClone(app.migrations),
    publicDir: () => builtPublicDir(app.buildDir),
    page: (path) => builtPage(path, app.importPages),
    builtDocs: {
      get facts() {
        return JSON.parse(app.docsFacts);
      },
      script: app.docsScript,
    },
  };
}
