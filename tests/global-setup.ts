import { join } from "node:path";
import { joinEmbedded } from "../packages/db/index.ts";

/** One Postgres server for the whole run, on which each test makes a database of its own. */
export default async function setup() {
  if (process.env.TEST_DATABASE_URL) return undefined;
  const { url, leave } = await joinEmbedded(join(import.meta.dirname, ".nuncio"));
  process.env.TEST_DATABASE_URL = url;
  return leave;
}
