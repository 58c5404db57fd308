import { cpSync, existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";

const root = join(import.meta.dirname, "..");

/** Copies what git would commit of the working tree. */
export async function copyWorkingTree(to: string): Promise<void> {
  const listed = await $`git ls-files -z --cached --others --exclude-standard`.cwd(root).text();
  for (const file of listed.split("\0")) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(to, file));
  }
}

/** Packs a copy of the tree, since the checkout must not have a dist/ while others read it. Gives the path. */
export async function packCopy(copy: string): Promise<string> {
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  const pack = Bun.which("npm") ? ["npm", "pack"] : [process.execPath, "pm", "pack"];
  const { exitCode, stderr } = await $`${pack}`.cwd(copy).nothrow().quiet();
  rmSync(join(copy, "node_modules"));
  const tarball = readdirSync(copy).find((file) => file.endsWith(".tgz"));
  if (exitCode !== 0 || !tarball) throw new Error(`${pack.join(" ")} failed:\n${stderr}`);
  return join(copy, tarball);
}
