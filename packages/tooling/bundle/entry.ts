import { join } from "node:path";
import type { AppSource } from "../../app/index.ts";
import { SetupError } from "../../core/index.ts";
import { collectBuildMetadata, findDocsScript } from "../../openapi/index.ts";

/** The `nuncio` command, which every build includes. */
export interface CommandLine {
  /** The file that exports `main`. */
  main: string;
  version: string;
  /** Files that it never imports once built. */
  excludedFiles: string[];
}

const literal = JSON.stringify;

/** It exists only in memory. */
export function pagesModule(root: string): string {
  return join(root, ".nuncio", "pages.js");
}

/**
 * The code of a build's entry file: only the app's data and imports, which it passes to built-app.ts.
 * The app's files are imported lazily, so that they load after `.env` is read, as they do from a folder.
 */
export async function entryCode(
  root: string,
  appSource: AppSource,
  command: CommandLine,
  withDocs: boolean,
): Promise<string> {
  const files = Object.values(appSource.listing).flatMap((listed): string[] | string => listed ?? []);
  const imports = files.map((file) => `    ${literal(file)}: () => import(${literal(join(root, file))}),`);
  // Only the config can say whether the document is served, and it is not run. So every build can serve it.
  const facts = await collectBuildMetadata(root, appSource.listing.actions, files);
  const script = withDocs ? findDocsScript(root) : undefined;
  if (withDocs && !script)
    throw new SetupError("--docs needs Scalar. Install it: bun add -d @scalar/api-reference");
  return [
    script ? `import script from ${literal(script)} with { type: "file" };` : "const script = undefined;",
    `import { main } from ${literal(command.main)};`,
    `import { builtSource } from ${literal(join(import.meta.dirname, "built-app.ts"))};`,
    `main(process.argv.slice(2), ${literal(command.version)}, builtSource({`,
    "  buildDir: import.meta.dirname,",
    `  listing: ${literal(appSource.listing)},`,
    `  modules: {\n${imports.join("\n")}\n  },`,
    `  migrations: ${literal(await appSource.migrations())},`,
    `  importPages: () => import(${literal(pagesModule(root))}),`,
    `  docsFacts: ${literal(literal(facts))},`,
    "  docsScript: script,",
    "}));",
  ].join("\n");
}
