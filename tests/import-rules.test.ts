import { join } from "node:path";
import { expect, test } from "vitest";
import { brokenImportRules } from "../scripts/import-rules.ts";
import { temporaryFolder } from "./temporary-folder.fixture.ts";

async function problemsIn(files) {
  const root = temporaryFolder();
  for (const [file, specifier] of Object.entries(files)) {
    await Bun.write(join(root, file), `import type {\n  A,\n} from "${specifier}";\n`);
  }
  return brokenImportRules(root);
}

test.each([
  [{ "packages/core/a.ts": "../stores/db/index.ts" }, "layers below"],
  [{ "packages/transports/web/a.ts": "../jobs/index.ts" }, "layers below"],
  [{ "packages/app/a.ts": "../cli/index.ts" }, "layers below"],
  [{ "packages/stores/db/a.ts": "../../core/errors.ts" }, "through its index.ts"],
  [{ "packages/core/a.ts": "pino" }, "only zod"],
  [{ "packages/stores/db/a.ts": "nuncio" }, "by path"],
  [{ "packages/cli/a.ts": "../data/index.ts", "packages/data/a.ts": "../cli/index.ts" }, "cycle"],
  [{ "packages/data/a.ts": "../tooling/db-import/index.ts" }, "only the command line"],
  [{ "packages/plugins/auth/a.ts": "../../core/index.ts" }, "only through its public entry points"],
  [{ "packages/plugins/mcp/a.ts": "../../app/index.ts" }, "only through its public entry points"],
  [{ "packages/cli/a.ts": "../plugins/auth/index.ts" }, "only an app loads"],
  [{ "example/a.ts": "../packages/core/index.ts" }, "outside its folder"],
])("%j breaks a rule", async (files, rule) => {
  expect(await problemsIn(files)).toEqual([expect.stringContaining(rule)]);
});

test("imports that point down pass", async () => {
  const files = {
    "packages/cli/a.ts": "../app/index.ts",
    "packages/transports/web/b/a.ts": "../../../core/index.ts",
  };
  expect(await problemsIn(files)).toEqual([]);
});
