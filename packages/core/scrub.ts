import { TypedError } from "./errors.ts";
import { canBeJson, isRecord, toJson } from "./json.ts";
import { MASK } from "./schema/mask.ts";

/** Below this length a secret is masked only as a whole word: masking each `a` would spell it out. */
const SHORTEST_ANYWHERE = 6;

const WORD_LETTER = /\w/;

/** Takes known secret values out of free text, where no schema says where they are. */
export class Scrubber {
  /** By their first letters, so that a text is read once, however many secrets there are. */
  readonly #byStart = new Map<string, Set<string>>();
  readonly #startLengths = new Set<number>();
  readonly #secrets: string[];

  constructor(secrets: Iterable<string>) {
    this.#secrets = [...secrets];
    // A mask counts as a secret, so that scrubbing twice changes nothing.
    for (const form of [MASK, ...this.#secrets.flatMap(spellings)]) {
      if (form.trim() === "") continue;
      const start = form.slice(0, SHORTEST_ANYWHERE);
      this.#byStart.set(start, (this.#byStart.get(start) ?? new Set<string>()).add(form));
      this.#startLengths.add(start.length);
    }
  }

  /** Those of its secrets that this text may hold. */
  foundIn(text: string): string[] {
    return this.#secrets.filter((secret) => spellings(secret).some((form) => text.includes(form)));
  }

  text(text: string): string {
    let clean = "";
    let copied = 0;
    for (let at = 0; at < text.length; at++) {
      const length = this.#longestAt(text, at);
      if (length === 0) continue;
      // Secrets that overlap share one mask, so that no end of either is left showing.
      if (at >= copied) clean += text.slice(copied, at) + MASK;
      copied = Math.max(copied, at + length);
    }
    return clean + text.slice(copied);
  }

  #longestAt(text: string, at: number): number {
    let longest = 0;
    for (const length of this.#startLengths) {
      const forms = this.#byStart.get(text.slice(at, at + length));
      if (!forms) continue;
      for (const form of forms) {
        if (form.length <= longest || !text.startsWith(form, at)) continue;
        const neighbours = text.charAt(at - 1) + text.charAt(at + form.length);
        if (form.length >= SHORTEST_ANYWHERE || !WORD_LETTER.test(neighbours)) longest = form.length;
      }
    }
    return longest;
  }

  /** Scrubs the strings and numbers of a value that JSON could hold. */
  json(value: unknown): unknown {
    if (typeof value === "string") return this.text(value);
    if (typeof value === "number") return this.text(String(value)) === MASK ? MASK : value;
    if (Array.isArray(value)) return value.map((item) => this.json(item));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.json(item)]));
  }

  /** A key or a step of a path is masked only as a whole, so that the names of inputs stay usable. */
  #name(name: string): string {
    return this.text(name) === MASK ? MASK : name;
  }

  #details(details: unknown): unknown {
    const renamed = JSON.parse(toJson(details), (_key, value) =>
      isRecord(value)
        ? Object.fromEntries(Object.entries(value).map(([key, item]) => [this.#name(key), item]))
        : value,
    );
    return this.json(renamed);
  }

  error(error: TypedError): TypedError {
    const issues = error.issues?.map(({ path, message }) => ({
      path: path.map((step) => (typeof step === "string" ? this.#name(step) : step)),
      message: this.text(message),
    }));
    const keyIsPath = error.key !== undefined && error.key === error.issues?.[0]?.path.join(".");
    const clean = new TypedError({
      ...error,
      message: this.text(error.message),
      key: keyIsPath ? issues?.[0]?.path.join(".") : error.key && this.#name(error.key),
      code: error.code && this.#name(error.code),
      details: error.details === undefined ? undefined : this.#details(error.details),
      issues,
      cause: this.#cause(error.cause, 5),
    });
    return Object.assign(clean, { stack: this.text(error.stack ?? "") });
  }

  #cause(cause: unknown, depthLeft: number): unknown {
    if (cause === undefined || depthLeft === 0) return undefined;
    // As data, not as printed text, where another round of escapes would hide a secret from the search.
    if (!(cause instanceof Error)) return canBeJson(cause) ? this.#details(cause) : "[[unreadable]]";
    const clean = new Error(this.text(String(cause.message)), {
      cause: this.#cause(cause.cause, depthLeft - 1),
    });
    return Object.assign(clean, { name: cause.name, stack: this.text(cause.stack ?? "") });
  }
}

/** A message may quote a value as it is, as JSON, or inside a URL. */
function spellings(secret: string): string[] {
  const inForm = new URLSearchParams({ v: secret }).toString().slice(2);
  const inUrl = encodeURIComponent(secret.toWellFormed());
  return [secret, secret.trim(), JSON.stringify(secret).slice(1, -1), inUrl, inForm];
}
