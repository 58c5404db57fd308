import { z } from "zod";
import { activeScope } from "../../core/index.ts";

const FORMAT = 1;

/** How long an entry is kept, in milliseconds. No entry is kept forever. */
export const ttlSchema = z
  .int()
  .positive()
  .max(30 * 24 * 60 * 60 * 1000);

/**
 * The one place that names an entry, so whatever must keep entries apart is added here.
 * The hash makes any text a short, safe key. Unlike a keyed hash, it survives a change of APP_SECRET.
 */
export function entryKey(kind: "cache" | "idempotency", ...parts: string[]): string {
  const tenant = activeScope()?.tenant?.key;
  const whole = JSON.stringify(tenant ? { tenant, parts } : parts);
  return `${kind}:${FORMAT}:${Bun.SHA256.hash(whole, "base64url")}`;
}
