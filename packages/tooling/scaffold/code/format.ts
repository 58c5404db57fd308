import { findInNodeModules, findUp } from "../../../support/package-resolution/index.ts";
import type { NewFile } from "../files.ts";

const PATHS_PER_COMMAND = 500;

/** The files in the app's own style, if it has Biome and settings for it. Otherwise, or if Biome fails, as given. */
export async function formatFiles(root: string, files: readonly NewFile[]): Promise<NewFile[]> {
  const biome = biomeOf(root);
  if (!biome) return [...files];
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

/** The same for files that are already written, with one process for many. */
export async function formatInPlace(root: string, paths: readonly string[]): Promise<void> {
  const biome = biomeOf(root);
  if (!biome) return;
  for (let start = 0; start < paths.length; start += PATHS_PER_COMMAND) {
    const args = [
      "check",
      "--write",
      "--linter-enabled=false",
      ...paths.slice(start, start + PATHS_PER_COMMAND),
    ];
    const options = { cwd: root, stdout: "ignore", stderr: "ignore", timeout: 60_000 } as const;
    await Bun.spawn([process.execPath, biome, ...args], options).exited;
  }
}

function biomeOf(root: string): string | undefined {
  const hasSettings = findUp(root, "biome.json") ?? findUp(root, "biome.jsonc");
  return hasSettings && findInNodeModules(root, "@biomejs/biome/bin/biome");
}
