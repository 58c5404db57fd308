import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";

const root = join(import.meta.dirname, "..");
const RELEASES = { "0.1": "c9d313feb6f9f3f92806d6f2f8d595c54bf4b995" };

const hasCommit = (commit) => Bun.spawnSync(["git", "cat-file", "-e", commit], { cwd: root }).success;
const hasHistory = Bun.which("git") && Object.values(RELEASES).every(hasCommit);
if (!hasHistory && process.env.CI)
  throw new Error("The released commits are missing. Run `git fetch --unshallow`.");
if (!hasHistory) console.warn("This checkout has no history, so the released examples are not tested.");

describe.skipIf(!hasHistory).each(Object.entries(RELEASES))(
  "the example of %s, unchanged",
  (_name, commit) => {
    let folder = "";
    const run = async (...args) => {
      const { stdout, stderr, exitCode } = await Bun.$`${process.execPath} --bun ${args}`
        .cwd(root)
        .quiet()
        .nothrow();
      return { exitCode, output: `${stdout}${stderr}` };
    };
    beforeAll(async () => {
      // Inside the package, so that "nuncio" is today's code.
      mkdirSync(join(root, ".nuncio"), { recursive: true });
      folder = mkdtempSync(join(root, ".nuncio", "released-"));
      await Bun.$`git archive ${commit} example tsconfig.json | tar -x -C ${folder}`.cwd(root);
      await Bun.write(
        join(folder, "vitest.config.ts"),
        "export default { test: { isolate: false, testTimeout: 120_000 } };",
      );
    });
    afterAll(() => rmSync(folder, { recursive: true, force: true }));

    test("type-checks", async () => {
      expect(await run("tsc", "-p", join(folder, "example"))).toEqual({ exitCode: 0, output: "" });
    });

    test("passes its own tests", async () => {
      const outcome = await run("vitest", "run", "--root", folder, "--maxWorkers", "1");
      expect(outcome).toEqual({ exitCode: 0, output: expect.stringContaining("passed") });
    });
  },
);
