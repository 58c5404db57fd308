import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { TSC } from "../../../../tests/tools.fixture.ts";
import { copyOf, REPOSITORY, Spawned } from "../../../cli/spawn.fixture.ts";

export const BIOME: string = `{
  "formatter": { "indentStyle": "space", "lineWidth": 110 },
  "files": { "includes": ["**/*.ts", "!node_modules"] }
}
`;

/** An app with this repository's type settings. It has Biome, but settings for it only if they are given. */
export function emptyApp(files: Record<string, string> = {}): string {
  const { compilerOptions } = JSON.parse(readFileSync(join(REPOSITORY, "tsconfig.json"), "utf8"));
  const root = copyOf(undefined, {
    "nuncio.config.ts": "export default {};\n",
    "tsconfig.json": JSON.stringify({ compilerOptions }),
    ...files,
  });
  for (const name of ["@biomejs", "bun-types"]) {
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  }
  return root;
}

export async function expectToPass(root: string, ...args: string[]): Promise<string> {
  // Or each of the app's tests would start and stop a Postgres.
  const env = { TEST_DATABASE_URL: process.env["TEST_DATABASE_URL"] };
  const { code, stdout, stderr } = await new Spawned([process.execPath, ...args], { cwd: root, env }).ended;
  expect(code, stdout + stderr).toBe(0);
  return stdout + stderr;
}

export async function expectLintAndTypes(root: string): Promise<void> {
  const biome = join(REPOSITORY, "node_modules/.bin/biome");
  await Promise.all([
    expectToPass(root, biome, "check", "--error-on-warnings", "--colors=off"),
    expectToPass(root, ...TSC),
  ]);
}
