import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { NewFile } from "../files.ts";

/** The files in the app's own style, if it has Biome and settings for it. Otherwise, or if Biome fails, as given. */
export async function formatFiles(root: string, files: readonly NewFile[]): Promise<NewFile[]> {
  const biome = findAbove(root, "node_modules/@biomejs/biome/bin/biome");
  if (!biome || !(findAbove(root, "biome.json") ?? findAbove(root, "biome.jsonc"))) return [...files];
  const formatted: NewFile[] = [];
  for (const { path, content } of files) {
    const args = ["check", "--write", "--linter-enabled=false", `--stdin-file-path=${path}`];
    const child = Bun.spawn([process.execPath, biome, ...args], {
      cwd: root,
      stdin: new Blob([content]),
      stderr: "ignore",
      timeout: 20_000,
    });
    const [output, code] = await Promise.all([new Response(child.stdout).text(), child.exited]);
    formatted.push({ path, content: code === 0 && output !== "" ? output : content });
  }
  return formatted;
}

// Not `Bun.resolve`, which may install a package that it does not find.
function findAbove(folder: string, path: string): string | undefined {
  if (existsSync(join(folder, path))) return join(folder, path);
  return dirname(folder) === folder ? undefined : findAbove(dirname(folder), path);
}
