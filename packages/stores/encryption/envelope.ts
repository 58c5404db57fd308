// The stored form of an encrypted value. Databases keep it forever: a change needs a new `v`, and the
// old one must stay readable. docs/guides/encryption.md specifies it.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from "node:crypto";
import { isRecord } from "../../core/index.ts";
import { parseStoredJson } from "../db/index.ts";
import type { EncryptionKey } from "./keys.ts";

export const VERSION = 1;

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** Without padding, its length would reveal whether it is `true` or `false`. */
const BLOCK_BYTES = 32;

export interface Envelope {
  v: typeof VERSION;
  key: string;
  /** The column that it was written for. */
  column: string;
  index?: string | undefined;
  data: string;
}

/** Why a value cannot be read. It quotes nothing of the value. */
export class DecryptionError extends Error {}

const derived = new WeakMap<EncryptionKey, Record<"cipher" | "index", Buffer>>();

function subkeysOf(key: EncryptionKey): Record<"cipher" | "index", Buffer> {
  const derive = (purpose: string): Buffer =>
    Buffer.from(hkdfSync("sha256", key.secret, "", `nuncio.encrypted.v1.${purpose}`, 32));
  const subkeys = derived.get(key) ?? { cipher: derive("cipher"), index: derive("index") };
  derived.set(key, subkeys);
  return subkeys;
}

function headerOf({ v, key, column, index }: Omit<Envelope, "data">): Buffer {
  return Buffer.from(JSON.stringify([v, key, column, index ?? null]));
}

export function blindIndexOf(key: EncryptionKey, scope: string, plaintext: string): string {
  const digest = createHmac("sha256", subkeysOf(key).index).update(`${scope}:${plaintext}`).digest();
  return `${scope}:${digest.subarray(0, 16).toString("base64url")}`;
}

/** `plaintext` is JSON, which trailing spaces do not change. Without a `scope` there is no blind index. */
export function seal(
  key: EncryptionKey,
  column: string,
  scope: string | undefined,
  plaintext: string,
): string {
  const index = scope === undefined ? undefined : blindIndexOf(key, scope, plaintext);
  const header = { v: VERSION, key: key.id, column, index } as const;
  const padded = Buffer.alloc(Math.ceil(Buffer.byteLength(plaintext) / BLOCK_BYTES) * BLOCK_BYTES, " ");
  padded.write(plaintext);
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", subkeysOf(key).cipher, nonce).setAAD(headerOf(header));
  const data = Buffer.concat([nonce, cipher.update(padded), cipher.final(), cipher.getAuthTag()]);
  return JSON.stringify({ ...header, data: data.toString("base64url") });
}

export function readEnvelope(stored: unknown): Envelope {
  const parsed = parseStoredJson(stored);
  const { v, key, column, index, data } = isRecord(parsed) ? parsed : {};
  if (typeof v === "number" && v > VERSION) {
    throw new DecryptionError(`it is in format ${v}, from a later version of Nuncio. Upgrade to read it.`);
  }
  const hasIndexOrNone = index === undefined || typeof index === "string";
  const hasHeader = v === VERSION && typeof key === "string" && typeof column === "string" && hasIndexOrNone;
  if (hasHeader && typeof data === "string") return { v, key, column, index, data };
  throw new DecryptionError("it is not an encrypted value. It was altered, or written by SQL of your own.");
}

export function unseal(keys: readonly EncryptionKey[], envelope: Envelope): string {
  const key = keys.find(({ id }) => id === envelope.key);
  if (!key) {
    const id = JSON.stringify(envelope.key.slice(0, 32));
    throw new DecryptionError(`its key ${id} is not in ENCRYPTION_KEYS. Put that key back, after the first.`);
  }
  const data = Buffer.from(envelope.data, "base64url");
  try {
    // The decoder skips what is not base64, so some alterations would go unseen.
    if (data.toString("base64url") !== envelope.data) throw new Error("Not base64url");
    const nonce = data.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv("aes-256-gcm", subkeysOf(key).cipher, nonce, {
      authTagLength: TAG_BYTES,
    })
      .setAAD(headerOf(envelope))
      .setAuthTag(data.subarray(-TAG_BYTES));
    const padded = Buffer.concat([decipher.update(data.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return padded.toString().trimEnd();
  } catch {
    throw new DecryptionError(
      `it was altered, or the key "${key.id}" in ENCRYPTION_KEYS is not the one that wrote it.`,
    );
  }
}
