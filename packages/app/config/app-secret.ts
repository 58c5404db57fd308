import { hkdfSync, randomBytes } from "node:crypto";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../core/index.ts";

/** The secrets of APP_SECRET, with the current one first. Outside production, one is made if none is set. */
export function appSecrets(
  given: string | undefined,
  stateDir: string,
  production: boolean,
): [string, ...string[]] {
  const [current, ...older] = (given ?? "").split(",").flatMap((secret) => secret.trim() || []);
  if (current) return [current, ...older];
  if (production)
    throw new SetupError("Production needs APP_SECRET. Make one with `openssl rand -base64 32`.");
  return [storedSecret(stateDir)];
}

/** Keys for a plugin. They reveal nothing of the secrets, or of the keys for another purpose. */
export function deriveKeys(
  [current, ...older]: [string, ...string[]],
  purpose: string,
): [Uint8Array, ...Uint8Array[]] {
  const derive = (secret: string): Uint8Array =>
    new Uint8Array(hkdfSync("sha256", secret, "nuncio plugin", purpose, 32));
  return [derive(current), ...older.map(derive)];
}

function storedSecret(stateDir: string): string {
  const path = join(stateDir, "app-secret");
  if (!existsSync(path)) {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    const draft = `${path}.${crypto.randomUUID()}`;
    writeFileSync(draft, randomBytes(32).toString("base64url"), { mode: 0o600, flush: true });
    try {
      // A link appears whole or not at all, so processes that start at once agree on one secret.
      linkSync(draft, path);
    } catch (error) {
      if (!existsSync(path)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return readFileSync(path, "utf8").trim();
}
