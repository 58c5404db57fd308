import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import nuncio from "../../../../package.json" with { type: "json" };
import { copyDocsScript, VENDORED_DOCS_SCRIPT } from "../../../openapi/index.ts";

/**
 * Puts the script of /api/docs in the app's vendor/. Scalar's packages would double the app's size, so they are
 * installed in a temporary folder. Returns false, and writes nothing, if they could not be.
 */
export async function vendorDocsScript(root: string): Promise<boolean> {
  const scratch = mkdtempSync(join(tmpdir(), "nuncio-scalar-"));
  try {
    const dependencies = { "@scalar/api-reference": nuncio.devDependencies["@scalar/api-reference"] };
    writeFileSync(join(scratch, "package.json"), JSON.stringify({ dependencies }));
    const { exitCode } = await Bun.$`${process.execPath} install --ignore-scripts`
      .cwd(scratch)
      .quiet()
      .nothrow();
    return exitCode === 0 && copyDocsScript(scratch, root, VENDORED_DOCS_SCRIPT);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
