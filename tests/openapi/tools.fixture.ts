import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { Spawned } from "../../packages/cli/spawn.fixture.ts";
import { temporaryFolder } from "../temporary-folder.fixture.ts";
import { installTools } from "../tools.fixture.ts";

const TOOLS = join(import.meta.dirname, "tools");
const OFFLINE = { REDOCLY_TELEMETRY: "off", REDOCLY_SUPPRESS_UPDATE_NOTICE: "true" };

export async function succeeds(command: string[], cwd: string): Promise<string> {
  const { code, stdout, stderr } = await new Spawned([process.execPath, ...command], { cwd, env: OFFLINE })
    .ended;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** Runs a command of tools/package.json. */
export async function tool(...command: string[]): Promise<string> {
  await installTools(TOOLS);
  return succeeds(["--bun", "run", ...command], TOOLS);
}

/** A folder with these files, until the test ends. */
export function folderOf(files: Record<string, object>): string {
  const folder = temporaryFolder();
  for (const [name, json] of Object.entries(files)) writeFileSync(join(folder, name), JSON.stringify(json));
  return folder;
}
