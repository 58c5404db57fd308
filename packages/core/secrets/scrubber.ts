import { TypedError } from "../errors/errors.ts";
import { canBeJson, isRecord, toJson } from "../json/json.ts";
import { MASK } from "./mask.ts";

/** Below this length a secret is masked only as a whole word: masking each `a` would reveal it. */
const MIN_SUBSTRING_LENGTH = 6;

const WORD_LETTER = /\w/;

/** The keys of Nuncio's own log lines and spans. Masking one would break the line, and reveal the secret. */
const OWN_KEYS = new Set(
  `level time action via tenant outcome durationMs requestId ip jobId params key reason msg
   err type message stack cause name attributes`.split(/\s+/),
);

/** A name such as `emailAddress` or `WRONG_PASSWORD`, which may contain a weak password by chance. */
const WORDS_ONLY = /^([A-Za-z]+|[A-Z_]+)$/;
const MAX_WORD_LENGTH = 10;

/** A text, a number or a key in which a secret was found. */
export interface Match {
  value: string | number;
  /** The key itself, or the nearest key above the value. */
  field: string;
  isKey: boolean;
}

/** Takes known secret values out of free text, where no schema says where they are. */
export class Scrubber {
  /** By their first letters, so that a text is read once, however many secrets there are. */
  readonly #byStart = new Map<string, Set<string>>();
  readonly #startLengths = new Set<number>();
  #formsInJson: string[] | undefined;
  readonly secrets: readonly string[];

  constructor(secrets: Iterable<string>) {
    this.secrets = [...secrets];
    // A mask counts as a secret, so that scrubbing twice changes nothing.
    for (const form of [MASK, ...this.secrets.flatMap(encodingsOf)]) {
      if (form.trim() === "") continue;
      const start = form.slice(0, MIN_SUBSTRING_LENGTH);
      this.#byStart.set(start, (this.#byStart.get(start) ?? new Set<string>()).add(form));
      this.#startLengths.add(start.length);
    }
  }

  /** Those of its secrets that this text may hold. */
  foundIn(text: string): string[] {
    return this.secrets.filter((secret) => encodingsOf(secret).some((form) => text.includes(form)));
  }

  /** A quick test of JSON text. If it is false, `json` would mask nothing. */
  mayBeIn(json: string): boolean {
    this.#formsInJson ??= [...new Set(this.secrets.flatMap(encodingsOf))].map((form) =>
      JSON.stringify(form).slice(1, -1),
    );
    return this.#formsInJson.some((form) => json.includes(form));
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
        if (form.length >= MIN_SUBSTRING_LENGTH || !WORD_LETTER.test(neighbours)) longest = form.length;
      }
    }
    return longest;
  }

  /** Scrubs the strings, numbers and keys of a value that JSON could hold, except the matches that `keep` accepts. */
  json(root: unknown, keep?: (match: Match) => boolean): unknown {
    const scrub = (value: unknown, field: string): unknown => {
      if (typeof value === "string" || typeof value === "number") {
        const clean = this.text(String(value));
        const isMatch = typeof value === "string" ? clean !== value : clean === MASK;
        return isMatch && !keep?.({ value, field, isKey: false }) ? clean : value;
      }
      if (Array.isArray(value)) return value.map((item) => scrub(item, field));
      if (!isRecord(value)) return value;
      let copies = 1;
      const taken = new Set(Object.keys(value));
      const rename = (key: string): string => {
        const masked = OWN_KEYS.has(key) ? key : this.#name(key);
        if (masked === key || keep?.({ value: key, field: key, isKey: true })) return key;
        // Keys that are masked alike are numbered, or all but one of their values would be lost.
        let free = masked;
        while (taken.has(free)) free = `${masked}_${++copies}`;
        taken.add(free);
        return free;
      };
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [rename(key), scrub(item, key)]));
    };
    return scrub(root, "");
  }

  /** A key, a step of a path, or an error's code. */
  #name(name: string): string {
    const clean = this.text(name);
    if (clean === name || clean === MASK || !WORDS_ONLY.test(name)) return clean;
    return name.length - clean.replaceAll(MASK, "").length > MAX_WORD_LENGTH ? clean : name;
  }

  #details(details: unknown): unknown {
    return this.json(JSON.parse(toJson(details)));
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
function encodingsOf(secret: string): string[] {
  const inForm = new URLSearchParams({ v: secret }).toString().slice(2);
  const inUrl = encodeURIComponent(secret.toWellFormed());
  return [secret, secret.trim(), JSON.stringify(secret).slice(1, -1), inUrl, inForm];
}
