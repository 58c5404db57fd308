import { join, resolve } from "node:path";
import { buildApp } from "../../../tooling/bundle/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { SOURCE_COMMANDS } from "../../built.ts";
import type { Invocation } from "../../invocation.ts";

export async function build(
  invocation: Invocation,
  version: string,
  { out, compile = false, docs = false }: { out?: string; compile?: boolean; docs?: boolean },
): Promise<void> {
  const { root } = invocation;
  const problem = appFolderError(root);
  if (problem) throw problem;
  const command = {
    main: join(import.meta.dirname, "../../index.ts"),
    version,
    excludedFiles: Object.values(SOURCE_COMMANDS)
      .flat()
      .map((file) => join(import.meta.dirname, "..", file)),
  };
  const entry = await buildApp({ root, out: resolve(out ?? join(root, "dist")), compile, docs, command });
  await invocation.output.result({ entry });
}
