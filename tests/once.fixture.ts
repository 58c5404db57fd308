import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";

/**
 * Makes something slow once for the whole run, in an empty folder that lasts as long. The first test file to
 * ask does the work, and the others wait for its result, which must be JSON.
 */
export async function oncePerRun<Made>(name: string, make: (folder: string) => Promise<Made>): Promise<Made> {
  const scratch = process.env["TEST_SCRATCH"];
  if (!scratch)
    throw new Error("TEST_SCRATCH is not set. Run this under vitest, whose global setup sets it.");
  const folder = join(scratch, name);
  const result = `${folder}.json`;
  if (claim(folder)) {
    const outcome = await make(folder).then(
      (made) => ({ made }),
      (error) => ({ error: String(error) }),
    );
    writeFileSync(`${result}.new`, JSON.stringify(outcome));
    renameSync(`${result}.new`, result);
  }
  await vi.waitUntil(() => existsSync(result), { timeout: 300_000 });
  const outcome: { made: Made } | { error: string } = JSON.parse(readFileSync(result, "utf8"));
  if ("error" in outcome) throw new Error(outcome.error);
  return outcome.made;
}

function claim(folder: string): boolean {
  try {
    mkdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
