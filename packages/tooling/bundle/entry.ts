import { join } from "node:path";
import type { AppSource } from "../../app/index.ts";
import { SetupError } from "../../core/index.ts";
import { factsForBuild, findDocsScript } from "../../openapi/index.ts";

/** The `nuncio` command, which a build carries with it. */
export interface CommandLine {
  /** The file that exports `main`. */
  main: string;
  version: string;
  /** Files that it never imports once built. */
  leaveOut: string[];
}

const literal = JSON.stringify;

/** It exists only in memory. */
export function pagesModule(root: string): string {
  return join(root, ".nuncio", "pages.js");
}

/** A build's first module. The app's files are imported late, as they are from a folder: after `.env` is read. */
export async function entryCode(
  root: string,
  origin: AppSource,
  command: CommandLine,
  withDocs: boolean,
): Promise<string> {
  const files = Object.values(origin.listing).flatMap((listed): string[] | string => listed ?? []);
  const imports = files.map((file) => `  ${literal(file)}: () => import(${literal(join(root, file))}),`);
  // Only the config can say whether the document is served, and it is not run. So every build is ready to.
  const facts = await factsForBuild(root, origin.listing.actions);
  const script = withDocs ? findDocsScript(root) : undefined;
  if (withDocs && !script)
    throw new SetupError("--docs needs Scalar. Install it: bun add -d @scalar/api-reference");
  return [
    script ? `import script from ${literal(script)} with { type: "file" };` : "const script = undefined;",
    `import { main } from ${literal(command.main)};`,
    `import { builtPublicDir } from ${literal(join(import.meta.dirname, "built-public.ts"))};`,
    `import { builtPage } from ${literal(join(import.meta.dirname, "built-page.ts"))};`,
    `const modules = {\n${imports.join("\n")}\n};`,
    `main(process.argv.slice(2), ${literal(command.version)}, {`,
    `  listing: ${literal(origin.listing)},`,
    "  import: (file) => modules[file](),",
    `  migrations: async () => ${literal(await origin.migrations())},`,
    "  publicDir: () => builtPublicDir(import.meta.dirname),",
    `  page: (path) => builtPage(path, () => import(${literal(pagesModule(root))})),`,
    `  builtDocs: { get facts() { return JSON.parse(${literal(literal(facts))}); }, script },`,
    "});",
  ].join("\n");
}
