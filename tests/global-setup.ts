import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { joinEmbedded } from "../packages/db/index.ts";

export default async function setup() {
  // For what is slow to make and shared among test files.
  const scratch = mkdtempSync(join(tmpdir(), "nuncio-tests-"));
  process.env.TEST_SCRATCH = scratch;
  const leave = await sharePostgres();
  return async () => {
    rmSync(scratch, { recursive: true, force: true });
    await leave?.();
  };
}

/** One Postgres server for the whole run, on which each test makes a database of its own. */
async function sharePostgres() {
  if (process.env.TEST_DATABASE_URL) return undefined;
  const { url, leave } = await joinEmbedded(join(import.meta.dirname, ".nuncio"));
  process.env.TEST_DATABASE_URL = url;
  return leave;
}
