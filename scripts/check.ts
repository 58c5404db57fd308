import { join } from "node:path";
import { brokenImportRules } from "./import-rules.ts";

const root = join(import.meta.dirname, "..");

function passes(...command: string[]): boolean {
  return Bun.spawnSync([process.execPath, "--bun", ...command], {
    cwd: root,
    stdio: ["ignore", "inherit", "inherit"],
  }).success;
}

const problems = brokenImportRules(root);
for (const problem of problems) console.error(problem);
const results = {
  "import rules": problems.length === 0,
  biome: passes("biome", "ci", "--error-on-warnings"),
  tsc: passes("tsc"),
};
for (const [name, isClean] of Object.entries(results))
  console.log(`${name}: ${isClean ? "clean" : "FAILED"}`);
process.exit(Object.values(results).every(Boolean) ? 0 : 1);
