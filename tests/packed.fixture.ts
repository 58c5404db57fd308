import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { $ } from "bun";
import manifest from "../package.json";
import { copyOf } from "../packages/cli/spawn.fixture.ts";
import { copyWorkingTree, packCopy } from "../scripts/tarball.ts";
import { oncePerRun } from "./once.fixture.ts";

/** The working tree, in the two forms that it is installed from. */
export interface Packed {
  /** An absolute path. */
  tarball: string;
  /** `git+file://…` */
  gitUrl: string;
}

/** Time for installs with an empty cache, on a slow machine. */
export const INSTALLING = { timeout: 400_000 };

/** Before npm packs a git URL it installs the devDependencies there, which takes minutes and goes unused. */
const BRANCH_FOR_NPM = "no-dev-dependencies";

export function packed(): Promise<Packed> {
  return oncePerRun("nuncio", async (copy) => {
    await copyWorkingTree(copy);
    const identity = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"];
    const git = (...args: string[]) =>
      $`git ${identity.flatMap((each) => ["-c", each])} ${args}`.cwd(copy).quiet();
    await git("init");
    await git("add", "-A");
    await git("commit", "--no-verify", "-m", "The working tree");

    const file = join(copy, "package.json");
    const { devDependencies, ...rest } = JSON.parse(readFileSync(file, "utf8"));
    await git("switch", "-c", BRANCH_FOR_NPM);
    writeFileSync(file, JSON.stringify(rest));
    await git("commit", "--no-verify", "-am", "Drop the devDependencies");
    await git("switch", "-");
    return { tarball: await packCopy(copy), gitUrl: `git+${pathToFileURL(copy)}` };
  });
}

const INSTALL = {
  bun: [process.execPath, "add"],
  npm: ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund"],
};

/** From a git URL, tsc reads the plugins' source, and so needs the packages that they import. */
const PLUGINS_PEERS = Object.entries(manifest.peerDependencies)
  .filter(([name]) => /^(@modelcontextprotocol\/|@opentelemetry\/|@prometheus-io\/|jose$)/.test(name))
  .map(([name, range]) => `${name}@${range}`);

/** A folder of the test's own, with these files and Nuncio installed. Tests share each install by hard links. */
export async function installed(
  installer: keyof typeof INSTALL,
  form: keyof Packed,
  files: Record<string, string> = {},
): Promise<string> {
  const original = await oncePerRun(`${installer}-${form}`, async (folder) => {
    const spec = (await packed())[form];
    const fromGit = [installer === "npm" ? `${spec}#${BRANCH_FOR_NPM}` : spec, ...PLUGINS_PEERS];
    writeFileSync(join(folder, "package.json"), '{ "name": "app", "type": "module" }');
    const command = [...INSTALL[installer], ...(form === "gitUrl" ? fromGit : [spec])];
    const { exitCode, stdout, stderr } = await $`${command}`.cwd(folder).nothrow().quiet();
    if (exitCode !== 0) throw new Error(`${command.join(" ")} failed:\n${stdout}${stderr}`);
    return folder;
  });
  const copy = copyOf(undefined, files);
  rmSync(join(copy, "node_modules"), { recursive: true });
  // Not `$`, whose own cp makes no links.
  const { success, stderr } = Bun.spawnSync(["cp", "-RPl", `${original}/.`, copy]);
  if (!success) throw new Error(`The install could not be copied:\n${stderr}`);
  return copy;
}
