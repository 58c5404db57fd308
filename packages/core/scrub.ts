import { TypedError } from "./errors.ts";
import { isRecord, toJson } from "./json.ts";
import { MASK } from "./schema/redact.ts";

/** Below this length a secret is masked only as a whole word: masking each `a` would spell it out. */
const SHORTEST_ANYWHERE = 6;

/** Takes known secret values out of free text, where no schema says where they are. */
export class Scrubber {
  readonly #anywhere: string[];
  readonly #words: RegExp | undefined;

  constructor(secrets: Iterable<string>) {
    const forms = [...new Set([...secrets].flatMap(spellings))].filter(Boolean);
    forms.sort((a, b) => b.length - a.length);
    this.#anywhere = forms.filter((form) => form.length >= SHORTEST_ANYWHERE);
    const words = forms.slice(this.#anywhere.length).map((word) => RegExp.escape(word));
    if (words.length > 0) this.#words = new RegExp(`(?<![\\w[])(?:${words.join("|")})(?![\\w\\]])`, "g");
  }

  text(text: string): string {
    let clean = text;
    for (const form of this.#anywhere) if (!MASK.includes(form)) clean = clean.replaceAll(form, MASK);
    return this.#words ? clean.replace(this.#words, MASK) : clean;
  }

  /** Scrubs the strings and numbers of a value that JSON could hold. */
  json(value: unknown): unknown {
    if (typeof value === "string") return this.text(value);
    if (typeof value === "number") return this.text(String(value)) === MASK ? MASK : value;
    if (Array.isArray(value)) return value.map((item) => this.json(item));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.json(item)]));
  }

  error(error: TypedError): TypedError {
    const clean = new TypedError({
      ...error,
      message: this.text(error.message),
      details: error.details === undefined ? undefined : this.json(JSON.parse(toJson(error.details))),
      issues: error.issues?.map(({ path, message }) => ({ path, message: this.text(message) })),
      cause: this.#cause(error.cause, 5),
    });
    return Object.assign(clean, { stack: this.text(error.stack ?? "") });
  }

  #cause(cause: unknown, depthLeft: number): unknown {
    if (cause === undefined || depthLeft === 0) return undefined;
    if (!(cause instanceof Error)) return this.text(Bun.inspect(cause));
    const clean = new Error(this.text(cause.message), { cause: this.#cause(cause.cause, depthLeft - 1) });
    return Object.assign(clean, { name: cause.name, stack: this.text(cause.stack ?? "") });
  }
}

/** A message may quote a value as it is, as JSON, or inside a URL. */
function spellings(secret: string): string[] {
  const inForm = new URLSearchParams({ v: secret }).toString().slice(2);
  const inUrl = encodeURIComponent(secret.toWellFormed());
  return [secret, secret.trim(), JSON.stringify(secret).slice(1, -1), inUrl, inForm];
}
