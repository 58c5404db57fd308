import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { brokenImportRules } from "./import-rules.ts";
import { copyWorkingTree, packCopy } from "./tarball.ts";

const root = join(import.meta.dirname, "..");
/** An app's nuncio.gen.ts narrows `api` for its whole program, so each app is checked by itself. */
const PROGRAMS = [
  ".",
  "packages/plugins/dashboard/page",
  "example",
  "tests/fixtures/client",
  "tests/fixtures/crud",
  "bench",
  "bench/live",
  "bench/steps",
];
// The speed benchmark's peers are installed apart, and only by those who run it.
if (existsSync(join(root, "bench/node_modules"))) PROGRAMS.push("bench/speed");

function passes(...command: string[]): boolean {
  return Bun.spawnSync([process.execPath, "--bun", ...command], {
    cwd: root,
    stdio: ["ignore", "inherit", "inherit"],
  }).success;
}

async function tarballPasses(): Promise<boolean> {
  const copy = mkdtempSync(join(tmpdir(), "nuncio-pack-"));
  try {
    await copyWorkingTree(copy);
    return passes("publint", "--strict", await packCopy(copy));
  } finally {
    rmSync(copy, { recursive: true });
  }
}

const problems = brokenImportRules(root);
for (const problem of problems) console.error(problem);
const results = {
  "import rules": problems.length === 0,
  biome: passes("biome", "ci", "--error-on-warnings"),
  tsc: PROGRAMS.map((folder) => passes("tsc", "-p", folder)).every(Boolean),
  knip: passes("knip", "--no-progress"),
  publint: await tarballPasses(),
};
for (const [name, isClean] of Object.entries(results))
  console.log(`${name}: ${isClean ? "clean" : "FAILED"}`);
process.exit(Object.values(results).every(Boolean) ? 0 : 1);
