import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { type Config, loadApp } from "../../app/index.ts";
import { type TestApp, testApp } from "../../testing/index.ts";

const REPOSITORY = join(import.meta.dirname, "../../..");

/** The first example of a docs page. */
export function exampleIn(page: string): string {
  return /```ts\n(.*?)```/s.exec(readFileSync(join(REPOSITORY, "docs/guides", page), "utf8"))?.[1] ?? "";
}

/** An app with this one schema file and its generated migration, for all the tests of a file. */
export async function appWithSchema(
  source: string,
  env: Record<string, string> = {},
  { generate = true, defaults = "0.2" as Config["defaults"], config = {} as Config } = {},
): Promise<{ app: TestApp; root: string; schema: Record<string, unknown> }> {
  const root = mkdtempSync(join(tmpdir(), "nuncio-columns-"));
  for (const folder of ["schema", "node_modules"]) mkdirSync(join(root, folder));
  symlinkSync(REPOSITORY, join(root, "node_modules/nuncio"));
  for (const name of ["zod", "drizzle-orm"]) {
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  }
  writeFileSync(join(root, "schema/tables.ts"), source);
  const loaded = await loadApp({ root, config });
  if (generate) await loaded.migrations.generate({});
  const app = await testApp({ root, env, workers: false, config: { defaults, ...config } });
  afterAll(async () => {
    await app.stop();
    rmSync(root, { recursive: true });
  });
  return { app, root, schema: loaded.parts.schema };
}
