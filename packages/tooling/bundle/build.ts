import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { folderSource } from "../../app/index.ts";
import { messageOf, SetupError } from "../../core/index.ts";
import { buildPages } from "./build-pages.ts";
import { writeBundle, writeExecutable } from "./bundler.ts";
import { copyPublic } from "./copy-public.ts";
import { type CommandLine, entryCode, pagesModule } from "./entry.ts";
import { checkOutFolder, replaceBuild } from "./out-folder.ts";

interface BuildOptions {
  root: string;
  out: string;
  compile: boolean;
  /** Whether to include the script of /api/docs, which is large, and unused unless the config turns that page on. */
  docs: boolean;
  command: CommandLine;
}

/** Returns the path of the file to run. None of the app's code runs, so building needs none of its secrets. */
export async function buildApp({ root, out, compile, docs, command }: BuildOptions): Promise<string> {
  const appSource = folderSource(root);
  // The last build stays as it is until this one has succeeded.
  const stagingDir = mkdtempSync(join(tmpdir(), "nuncio-build-"));
  try {
    checkOutFolder(out, root);
    const publicDir = join(stagingDir, "public");
    copyPublic(appSource.publicDir(), publicDir);
    const code = await entryCode(root, appSource, command, docs);
    const modules = {
      [pagesModule(root)]: `export default ${JSON.stringify(await buildPages(root, appSource))};`,
      ...Object.fromEntries(command.excludedFiles.map((file) => [file, "export {};"])),
    };
    const input = { root: realpathSync(root), code, modules };
    const entry = compile
      ? await writeExecutable(input, stagingDir, publicDir)
      : await writeBundle(input, stagingDir);
    replaceBuild(stagingDir, out);
    return join(out, entry);
  } catch (cause) {
    if (cause instanceof SetupError) throw cause;
    throw new SetupError(`Could not build into ${out}: ${messageOf(cause)}`, { cause });
  } finally {
    rmSync(stagingDir, { recursive: true, force: true });
  }
}
