import type { RecordedCall } from "../api-types.ts";

export const MAX_CALLS = 200;
/** Of JSON. A character takes one or two bytes. */
export const MAX_CHARACTERS = 2_000_000;

/** The newest calls. They are kept as JSON, so that their size is known and they hold on to nothing else. */
export class CallStore {
  readonly #texts = new Map<string, string>();
  #characters = 0;

  /** Adds a call, or replaces the one with this id. */
  set(id: string, json: string): void {
    this.#characters += json.length - (this.#texts.get(id)?.length ?? 0);
    this.#texts.set(id, json);
    for (const [oldest, text] of this.#texts) {
      if (this.#texts.size <= MAX_CALLS && this.#characters <= MAX_CHARACTERS) return;
      this.#texts.delete(oldest);
      this.#characters -= text.length;
    }
  }

  json(id: string): string | undefined {
    return this.#texts.get(id);
  }

  get(id: string): RecordedCall | undefined {
    const json = this.#texts.get(id);
    return json === undefined ? undefined : JSON.parse(json);
  }

  /** Newest first. */
  list(): RecordedCall[] {
    const calls = [...this.#texts.values()].map((json): RecordedCall => JSON.parse(json));
    return calls.sort((a, b) => b.startedAt - a.startedAt);
  }
}
