import { api, ErrorType, TypedError } from "../../../app/public.ts";
import type { CryptoKey, ErrorClass, Jose, JWSHeaderParameters } from "./jose.ts";

/** Anyone can send a token that names an unknown key, and that must not flood the issuer. */
const MIN_FETCH_INTERVAL_MS = 1000;
const FETCH_TIMEOUT_MS = 5000;
/** How long stale keys are still used while the issuer is unavailable. */
const STALE_KEYS_GRACE_MS = 60 * 60_000;

/**
 * An issuer's public keys. jose's own remote set drops them when they are stale and then fetches on every
 * call, so a short outage of the issuer would become one of the app.
 */
export class RemoteKeySet {
  readonly #jose: Jose;
  readonly #url: string;
  readonly #maxAge: number;
  #find: ((header: JWSHeaderParameters) => Promise<CryptoKey>) | undefined;
  #fetchedAt = Number.NEGATIVE_INFINITY;
  #triedAt = Number.NEGATIVE_INFINITY;
  #isDown = false;
  #fetching: Promise<void> | undefined;

  constructor(jose: Jose, url: string, maxAge: number) {
    this.#jose = jose;
    this.#url = url;
    this.#maxAge = maxAge;
  }

  /**
   * The keys that may have signed a token. It throws `UNAVAILABLE` if none is known and the issuer cannot be
   * reached.
   */
  async keysFor(header: JWSHeaderParameters): Promise<CryptoKey[]> {
    const isStale = Date.now() - this.#fetchedAt > Math.max(this.#maxAge, MIN_FETCH_INTERVAL_MS);
    // Once the issuer is known to be unavailable, callers whose key is cached do not wait for it.
    if (!isStale || this.#isDown) {
      const known = await this.#matching(header);
      if (known.length > 0) {
        if (isStale) void this.#refresh();
        return known;
      }
    }
    await this.#refresh();
    const keys = await this.#matching(header);
    if (keys.length === 0 && this.#isDown) throw unavailable();
    return keys;
  }

  async #matching(header: JWSHeaderParameters): Promise<CryptoKey[]> {
    if (!this.#find || Date.now() - this.#fetchedAt > this.#maxAge + STALE_KEYS_GRACE_MS) return [];
    const { errors } = this.#jose;
    const SeveralKeys: ErrorClass<AsyncIterable<CryptoKey>> = errors.JWKSMultipleMatchingKeys;
    try {
      return [await this.#find(header)];
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey) return [];
      if (error instanceof SeveralKeys) return Array.fromAsync(error);
      throw unavailable(error);
    }
  }

  /** Never rejects. Callers share one fetch, and wait their turn so that a key just published is not refused. */
  async #refresh(): Promise<void> {
    const wait = Math.min(this.#triedAt + MIN_FETCH_INTERVAL_MS - Date.now(), MIN_FETCH_INTERVAL_MS);
    if (this.#isDown && wait > 0) return;
    this.#fetching ??= this.#fetchAfter(wait).finally(() => {
      this.#triedAt = Date.now();
      this.#fetching = undefined;
    });
    await this.#fetching;
  }

  async #fetchAfter(wait: number): Promise<void> {
    if (wait > 0) await Bun.sleep(wait);
    try {
      const response = await fetch(this.#url, {
        headers: { accept: "application/jwk-set+json, application/json" },
        // A redirect could lead to plain http.
        redirect: "manual",
        signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
      });
      if (response.status !== 200) throw new Error(`It answered with the status ${response.status}.`);
      this.#find = this.#jose.createLocalJWKSet(JSON.parse(await response.text()));
      this.#fetchedAt = Date.now();
      this.#isDown = false;
    } catch (err) {
      const { origin, pathname } = new URL(this.#url);
      if (!this.#isDown)
        api.logger.warn({ err, jwks: origin + pathname }, "An issuer's keys could not be fetched");
      this.#isDown = true;
    }
  }
}

function unavailable(cause?: unknown): TypedError {
  const message =
    "The token cannot be checked, since its issuer's keys are not available. Try again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message, retryAfter: 1, cause });
}
