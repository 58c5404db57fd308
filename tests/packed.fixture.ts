import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { $ } from "bun";
import { vi } from "vitest";
import { copyWorkingTree, packCopy } from "../scripts/tarball.ts";

/** The working tree, in the two forms that it is installed from. */
export interface Packed {
  /** An absolute path. */
  tarball: string;
  /** `git+file://…` */
  gitUrl: string;
}

/** The first test file to ask does the packing, and the others wait for it. */
export async function packed(): Promise<Packed> {
  const scratch = process.env["TEST_SCRATCH"];
  if (!scratch)
    throw new Error("TEST_SCRATCH is not set. Run this under vitest, whose global setup sets it.");
  const result = join(scratch, "packed.json");
  if (claim(`${result}.new`) && !existsSync(result)) {
    const made = await pack(join(scratch, "nuncio")).catch((error) => ({ error: String(error) }));
    writeFileSync(`${result}.new`, JSON.stringify(made));
    renameSync(`${result}.new`, result);
  }
  await vi.waitUntil(() => existsSync(result), { timeout: 120_000 });
  const made: Packed | { error: string } = JSON.parse(readFileSync(result, "utf8"));
  if ("error" in made) throw new Error(made.error);
  return made;
}

function claim(path: string): boolean {
  try {
    writeFileSync(path, "", { flag: "wx" });
    return true;
  } catch {
    return false;
  }
}

async function pack(copy: string): Promise<Packed> {
  await copyWorkingTree(copy);
  const git = [
    "git",
    "-c",
    "user.name=Test",
    "-c",
    "user.email=test@example.com",
    "-c",
    "commit.gpgsign=false",
  ];
  await $`git init && git add -A && ${git} commit --no-verify -m "The working tree"`.cwd(copy).quiet();
  return { tarball: await packCopy(copy), gitUrl: `git+${pathToFileURL(copy)}` };
}
