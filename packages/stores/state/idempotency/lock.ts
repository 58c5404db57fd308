import { type Call, currentScope, ErrorType, runningApps, TypedError } from "../../../core/index.ts";
import type { Cipher } from "../secrets/cipher.ts";
import { type State, stateKey } from "../state.ts";
import type { StoredResult } from "./stored-result.ts";

/** It is stored encrypted, since a result may hold secrets and a digest would let a password be guessed. */
interface Entry {
  digest: string;
  /** Undefined while the call runs. */
  answer?: StoredResult;
}

export interface KeyTerms {
  key: string;
  digest: string;
  ttl: number;
  lease: number;
}

export function sealEntry(cipher: Cipher, entry: Entry): string {
  return cipher.seal(JSON.stringify(entry));
}

/** Returns the entry's answer, if it has one yet. It must be for the same params. */
export function openEntry(cipher: Cipher, sealed: string, digest: string): StoredResult | undefined {
  const entry: Entry = JSON.parse(cipher.open(sealed));
  if (entry.digest === digest) return entry.answer;
  const message = "This idempotency key was used with other params. Give each new request its own key.";
  throw new TypedError({ type: ErrorType.CONFLICT, message });
}

const MAX_POLL_MS = 250;

/** One call's lock on an idempotency key. It is a lease, which expires unless this process renews it. */
export class IdempotencyLock {
  readonly #services = currentScope().services;
  readonly #state: State = this.#services.get(stateKey);
  readonly #call: Call;
  readonly #terms: KeyTerms;
  /** The entry while the call runs. No two encryptions are alike, so it also tells who has the lock. */
  readonly #mark: string;
  #final: string | undefined;
  #timer: Timer | undefined;
  #renewing: Promise<void> | undefined;

  constructor(call: Call, terms: KeyTerms) {
    this.#call = call;
    this.#terms = terms;
    this.#mark = sealEntry(this.#state.cipher, { digest: terms.digest });
  }

  /** Takes the key, or gives the answer of the call that had it, waiting for that if need be. */
  async take(): Promise<StoredResult | undefined> {
    const { stores, cipher } = this.#state;
    const { key, digest, lease } = this.#terms;
    for (let pause = 5; ; pause = Math.min(pause * 2, MAX_POLL_MS)) {
      const sealed = await stores.entries.get(key);
      if (sealed === undefined) {
        if (await stores.entries.claim(key, this.#mark, this.#mark, lease)) break;
        continue;
      }
      const answer = openEntry(cipher, sealed, digest);
      if (answer) return answer;
      await Bun.sleep(pause);
      this.#call.signal.throwIfAborted();
    }
    this.#keepRenewing();
    return undefined;
  }

  /** Never rejects: the work is done, and the caller should have its result. A failed write is tried again. */
  keep(answer: StoredResult): Promise<void> {
    this.#final = sealEntry(this.#state.cipher, { digest: this.#terms.digest, answer });
    return this.#write();
  }

  async release(): Promise<void> {
    clearInterval(this.#timer);
    await this.#renewing;
    await this.#state.stores.entries.release(this.#terms.key, this.#mark).catch((err) => {
      this.#call.log.warn({ err }, "Could not free an idempotency key; its lease will end");
    });
  }

  #keepRenewing(): void {
    const { ttl, lease } = this.#terms;
    const until = Date.now() + Math.max(ttl, this.#call.plan.timeout);
    this.#timer = setInterval(() => {
      if (Date.now() > until || !runningApps.has(this.#services)) return clearInterval(this.#timer);
      this.#renewing ??= this.#write().finally(() => {
        this.#renewing = undefined;
      });
    }, lease / 4).unref();
  }

  async #write(): Promise<void> {
    const { key, ttl, lease } = this.#terms;
    const { entries } = this.#state.stores;
    const final = this.#final;
    try {
      const isHeld = await entries.claim(key, this.#mark, final ?? this.#mark, final ? ttl : lease);
      if (final) clearInterval(this.#timer);
      if (final && !isHeld && (await entries.get(key)) !== final) {
        this.#call.log.warn("The lease on an idempotency key lapsed, and another call took the key");
      }
    } catch (err) {
      this.#call.log.warn({ err }, "Could not write an idempotency key; it will be tried again");
    }
  }
}
