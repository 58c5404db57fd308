import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { parseEnv } from "node:util";
import { libc } from "./libc.ts";

const READ_BY_BUN = /^\.env(?:\.(?:development|production|test))?(?:\.local)?$/;

/**
 * Before any code runs, Bun loads the current folder's `.env`, which may be another app's, and cuts a
 * password such as `pa$word` short. This removes those variables, so that the app's own file sets them.
 */
export function unloadBunEnvFiles(root: string): void {
  if (!libc || process.execArgv.some((arg) => arg.startsWith("--env-file"))) return;
  const files = envFilesHere();
  if (files.length === 0) return;
  // In the app's folder, an override such as `.env.local` was meant for this app.
  const overrides = realpathSync(root) === process.cwd() ? files.filter(({ file }) => file !== ".env") : [];
  for (const name of files.flatMap(({ names }) => names)) {
    // Bun does not pass what it loaded on to the C library, so `getenv` sees only the real environment.
    const isReal = libc.getenv(Buffer.from(`${name}\0`)) !== null;
    if (!isReal && !overrides.some(({ names }) => names.includes(name))) delete process.env[name];
  }
}

function envFilesHere(): { file: string; names: string[] }[] {
  try {
    return readdirSync(".")
      .filter((file) => READ_BY_BUN.test(file))
      .map((file) => ({ file, names: Object.keys(parseEnv(readFileSync(file, "utf8").trimStart())) }));
  } catch {
    return []; // Bun could not read it either.
  }
}

/** Without what Bun read from `.env` files, which would win over their later edits. */
export function realEnvironment(): Record<string, string | undefined> {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => libc?.getenv(Buffer.from(`${name}\0`)) !== null),
  );
}
