import type { Cipher } from "./cipher.ts";

/** The output of `Cipher.seal` starts like this, and no JSON does. */
const SEALED = /^v\d+\./;

/**
 * Turns JSON text into what a store keeps, and back. A value read from an encrypted column cannot be followed
 * through the app's code, so an app that has such a column stores all of its results and messages encrypted.
 */
export class AtRest {
  readonly isEncrypting: boolean;
  readonly #cipher: Cipher;

  constructor(cipher: Cipher, isEncrypting: boolean) {
    this.#cipher = cipher;
    this.isEncrypting = isEncrypting;
  }

  encode(json: string): string {
    return this.isEncrypting ? this.#cipher.seal(json) : json;
  }

  /** Reads either form, since an app may gain or lose its encrypted columns. Throws if APP_SECRET cannot decrypt it. */
  decode(stored: string): string {
    return SEALED.test(stored) ? this.#cipher.open(stored) : stored;
  }
}
