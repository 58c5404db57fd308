import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { decodeText, SetupError } from "../../core/index.ts";

/** Bun reads `.env` only from the current folder, and only as UTF-8. Variables that are set already win. */
export function loadEnvFile(root: string): void {
  const path = join(root, ".env");
  if (!existsSync(path)) return;
  const bytes = readFileSync(path);
  let text: string;
  try {
    text = decodeText(bytes);
  } catch {
    throw new SetupError(`${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
  for (const [name, value] of Object.entries(parseEnv(text))) process.env[name] ??= value;
}
