import { createSecretKey, type KeyObject } from "node:crypto";
import { z } from "zod";

/** A `KeyObject` shows none of its bytes when the settings are printed. */
export interface EncryptionKey {
  id: string;
  secret: KeyObject;
}

export const HOW_TO_MAKE_A_KEY = 'Make one with: echo "k1:$(openssl rand -base64 32)"';

/** Its messages name a key by its position and never quote it, since any part of a mistyped one may be the secret. */
function readKeys(text: string, context: z.RefinementCtx): EncryptionKey[] {
  const keys: EncryptionKey[] = [];
  for (const [index, entry] of text.split(",").entries()) {
    const [, id, base64] = /^([\w.-]{1,32}):([\w+/-]{43})=?$/.exec(entry.trim()) ?? [];
    if (id === undefined || base64 === undefined) {
      context.addIssue(`Key ${index + 1} is not an id, a colon and 32 bytes in base64. ${HOW_TO_MAKE_A_KEY}`);
    } else if (keys.some((key) => key.id === id)) {
      context.addIssue(`Key ${index + 1} has the id of an earlier one. Give each its own`);
    } else keys.push({ id, secret: createSecretKey(Buffer.from(base64, "base64")) });
  }
  return keys;
}

export const encryptionSettings = z.strictObject({
  /**
   * `id:base64`, comma-separated. The first encrypts, and all decrypt.
   *
   * An id is up to 32 letters, digits, `.`, `-` and `_`. A key is 32 bytes.
   */
  keys: z.string().transform(readKeys).default([]),
});
