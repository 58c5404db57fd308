import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { SetupError } from "../../core/index.ts";

/** Lists what the last build wrote, so that the next one removes that and nothing else, such as a `.env`. */
const MANIFEST_FILE = ".nuncio-build";
const SOURCE_FOLDERS = ["actions", "channels", "initializers", "schema", "migrations", "public"];

export function checkOutFolder(out: string, root: string): void {
  const [first = ""] = relative(root, out).split(sep);
  if (SOURCE_FOLDERS.includes(first)) {
    throw new SetupError(
      `A build in ${first}/ would become part of the app. Name another folder with --out.`,
    );
  }
  if (existsSync(out) && !existsSync(join(out, MANIFEST_FILE)) && readdirSync(out).length > 0) {
    throw new SetupError(
      `${out} holds files that \`nuncio build\` did not write. Empty it, or name another folder with --out.`,
    );
  }
}

export function replaceBuild(stagingDir: string, out: string): void {
  const manifest = join(out, MANIFEST_FILE);
  if (existsSync(manifest)) {
    const written = readFileSync(manifest, "utf8").split("\n");
    for (const name of readdirSync(out)) {
      if (written.includes(name)) rmSync(join(out, name), { recursive: true });
    }
  }
  mkdirSync(out, { recursive: true });
  // First, so that a copy that fails half-way can be replaced too.
  writeFileSync(manifest, readdirSync(stagingDir).join("\n"));
  for (const name of readdirSync(stagingDir))
    cpSync(join(stagingDir, name), join(out, name), { recursive: true });
}
