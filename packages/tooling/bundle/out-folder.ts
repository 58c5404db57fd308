import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { SetupError } from "../../core/index.ts";

/** Names what the last build wrote, so that the next one removes that and nothing else, such as a `.env`. */
const RECEIPT = ".nuncio-build";
const READ_BY_THE_APP = ["actions", "channels", "initializers", "schema", "migrations", "public"];

export function checkOutFolder(out: string, root: string): void {
  const [first = ""] = relative(root, out).split(sep);
  if (READ_BY_THE_APP.includes(first)) {
    throw new SetupError(
      `A build in ${first}/ would become part of the app. Name another folder with --out.`,
    );
  }
  if (existsSync(out) && !existsSync(join(out, RECEIPT)) && readdirSync(out).length > 0) {
    throw new SetupError(
      `${out} holds files that \`nuncio build\` did not write. Empty it, or name another folder with --out.`,
    );
  }
}

export function replaceBuild(stage: string, out: string): void {
  const receipt = join(out, RECEIPT);
  if (existsSync(receipt)) {
    const written = readFileSync(receipt, "utf8").split("\n");
    for (const name of readdirSync(out)) {
      if (written.includes(name)) rmSync(join(out, name), { recursive: true });
    }
  }
  mkdirSync(out, { recursive: true });
  // First, so that a copy that fails half-way can be replaced too.
  writeFileSync(receipt, readdirSync(stage).join("\n"));
  for (const name of readdirSync(stage)) cpSync(join(stage, name), join(out, name), { recursive: true });
}
