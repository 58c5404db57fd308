import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from "node:crypto";

const FORMAT = "v1";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts and hashes with keys derived from APP_SECRET. The first secret writes, and all of them read. */
export class Cipher {
  readonly #keys: Buffer[];
  readonly #writingKey: Buffer;
  readonly #hashKey: Buffer;

  constructor([current, ...older]: readonly [string, ...string[]], purpose = "seal") {
    this.#writingKey = derive(current, purpose);
    this.#keys = [this.#writingKey, ...older.map((secret) => derive(secret, purpose))];
    this.#hashKey = derive(current, "fingerprint");
  }

  /** AES-256-GCM, as `v1.` and then nonce, text and tag in base64url. */
  seal(text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.#writingKey, nonce);
    const sealed = Buffer.concat([nonce, cipher.update(text, "utf8"), cipher.final(), cipher.getAuthTag()]);
    return `${FORMAT}.${sealed.toString("base64url")}`;
  }

  open(sealed: string): string {
    const [format = "", body = ""] = sealed.split(".");
    if (format !== FORMAT && /^v\d+$/.test(format)) {
      throw new Error(`It is stored in format ${format.slice(1)}, which needs a newer version of Nuncio.`);
    }
    const bytes = Buffer.from(body, "base64url");
    for (const key of format === FORMAT ? this.#keys : []) {
      try {
        const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES));
        decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
        return Buffer.concat([
          decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)),
          decipher.final(),
        ]).toString();
      } catch {
        // Another of the secrets may have written it.
      }
    }
    throw new Error(
      "It was encrypted under another APP_SECRET, or altered. Add the old secret after a comma.",
    );
  }

  fingerprint(text: string): string {
    return createHmac("sha256", this.#hashKey).update(text).digest("base64url");
  }
}

function derive(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "nuncio", purpose, 32));
}
