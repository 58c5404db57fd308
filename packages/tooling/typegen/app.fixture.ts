import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "../../cli/spawn.fixture.ts";
import { emptyApp } from "../scaffold/generate/app.fixture.ts";

/** An app that has TypeScript installed, as `nuncio types` needs for its checks. */
export function appWithCompiler(files: Record<string, string>): string {
  const root = emptyApp(files);
  symlinkSync(join(REPOSITORY, "node_modules/typescript"), join(root, "node_modules/typescript"));
  return root;
}
