import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { loadEnvFile } from "../app/index.ts";
import { joinEmbedded } from "../stores/db/index.ts";

/**
 * Creates the embedded Postgres of the app in the current folder, if its tests will need one. On a busy
 * machine that takes most of the five seconds that a test is given, and an import has no such limit.
 */
export async function prepareFirstBoot(): Promise<void> {
  if (!existsSync("actions") || existsSync(".nuncio/postgres")) return;
  try {
    loadEnvFile(resolve("."));
    if (!process.env["TEST_DATABASE_URL"]) await (await joinEmbedded(resolve(".nuncio"))).leave();
  } catch {
    // `testApp` meets the same error, and reports it in the test that it fails.
  }
}
