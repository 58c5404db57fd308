// Writes every file under dist/ that `exports` names. `./dist/a/b.d.ts` and `./dist/a/b.js` come from packages/a/b.ts.
// Also copies the script of /api/docs there, so that an app need not install Scalar.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exports } from "../package.json";
import { copyDocsScript } from "../packages/openapi/index.ts";

const root = join(import.meta.dirname, "..");
const packages = join(root, "packages");
const dist = join(root, "dist");

function sourcesOf(extension: string): string[] {
  return Object.values(exports)
    .flatMap((entry): string[] => (typeof entry === "string" ? [entry] : Object.values(entry)))
    .filter((target) => target.startsWith("./dist/") && target.endsWith(extension))
    .map((target) => join(packages, `${target.slice("./dist/".length, -extension.length)}.ts`));
}

function writeDeclarations(files: string[]): void {
  const project = join(dist, "tsconfig.json");
  const compilerOptions = {
    noEmit: false,
    // `npm run check` judges the types.
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: packages,
    outDir: dist,
  };
  writeFileSync(
    project,
    JSON.stringify({ extends: "../tsconfig.json", compilerOptions, files, include: [] }),
  );
  // Standard output is npm's, which prints the tarball's name there.
  const tsc = Bun.spawnSync([process.execPath, "--bun", "tsc", "-p", project], {
    cwd: root,
    stdout: 2,
    stderr: 2,
  });
  rmSync(project);
  if (!tsc.success) throw new Error("tsc could not write the declarations.");
}

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
try {
  writeDeclarations(sourcesOf(".d.ts"));
  for (const entry of sourcesOf(".js")) {
    await Bun.build({ entrypoints: [entry], root: packages, outdir: dist, packages: "external" });
  }
  if (!copyDocsScript(root, root)) throw new Error("Scalar is not installed. Run `bun install`.");
} catch (error) {
  // Left in a checkout, these would be read in place of the source's types.
  rmSync(dist, { recursive: true });
  throw error;
}
