import { join } from "node:path";
import type { Origin } from "../app/index.ts";

/** The `nuncio` command, which a build carries with it. */
export interface CommandLine {
  /** The file that exports `main`. */
  main: string;
  version: string;
  /** Files that it never imports once built. */
  leaveOut: string[];
}

const literal = JSON.stringify;

/** A build's first module. The app's files are imported late, as they are from a folder: after `.env` is read. */
export async function entryCode(root: string, origin: Origin, command: CommandLine): Promise<string> {
  const files = Object.values(origin.listing).flatMap((listed): string[] | string => listed ?? []);
  const imports = files.map((file) => `  ${literal(file)}: () => import(${literal(join(root, file))}),`);
  return [
    `import { main } from ${literal(command.main)};`,
    `import { builtPublicDir } from ${literal(join(import.meta.dirname, "built-public.ts"))};`,
    `const modules = {\n${imports.join("\n")}\n};`,
    `main(process.argv.slice(2), ${literal(command.version)}, {`,
    `  listing: ${literal(origin.listing)},`,
    "  import: (file) => modules[file](),",
    `  migrations: async () => ${literal(await origin.migrations())},`,
    "  publicDir: () => builtPublicDir(import.meta.dirname),",
    "});",
  ].join("\n");
}
