import { join } from "node:path";
import { $ } from "bun";
import { oncePerRun } from "./once.fixture.ts";

/** Installs what a folder's bun.lock lists. It gets the whole environment, which may name a proxy or a mirror. */
export function installTools(folder: string): Promise<void> {
  return oncePerRun(`tools-${Bun.hash(folder)}`, async () => {
    const { exitCode, stderr } = await $`${process.execPath} install --frozen-lockfile`
      .cwd(folder)
      .nothrow()
      .quiet();
    if (exitCode !== 0) throw new Error(`The tools in ${folder} could not be installed:\n${stderr}`);
  });
}

/** On one thread, tsc needs half the CPU time, and other tests keep the other cores busy anyway. */
export const TSC: string[] = [join(import.meta.dirname, "../node_modules/.bin/tsc"), "--singleThreaded"];
