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
