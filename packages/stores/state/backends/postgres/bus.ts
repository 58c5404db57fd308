import type { SystemDatabase } from "../../../db/index.ts";
import { batched } from "../batched.ts";
import type { Bus } from "../stores.ts";

export const BUS_CHANNEL = "nuncio_bus";
/** NOTIFY holds under 8,000 bytes, and a UTF-16 unit takes up to 3. */
const MAX_CHUNK_LENGTH = 2600;

/**
 * Pub/sub on LISTEN and NOTIFY. A long text is sent in chunks: the notifications of one statement arrive
 * together and in order, so a listener joins them with no table and no further query.
 */
export class PostgresBus implements Bus {
  readonly #system: SystemDatabase;
  readonly publish: Bus["publish"] = batched((texts: string[]) => this.#notify(texts));

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  async #notify(texts: string[]): Promise<void> {
    // Numbered, because Postgres drops a payload that repeats within a transaction.
    const payloads = texts.flatMap(split).map((chunk, index) => `${index}${chunk}`);
    await this.#system.query(`select pg_notify('${BUS_CHANNEL}', payload) from unnest($1::text[]) payload`, [
      payloads,
    ]);
  }

  listen(onText: (text: string) => void, onResume: () => void): Promise<void> {
    let joined = "";
    let hasListened = false;
    const onChunk = (payload: string): void => {
      const mark = payload.search(/[+.]/);
      joined += payload.slice(mark + 1);
      if (payload[mark] === "+") return;
      const text = joined;
      joined = "";
      onText(text);
    };
    return this.#system.listen(BUS_CHANNEL, onChunk, () => {
      if (hasListened) {
        joined = "";
        onResume();
      }
      hasListened = true;
    });
  }
}

/** Each chunk starts with `+` if more follows, or `.` if it is the last. */
export function split(text: string): string[] {
  const chunks: string[] = [];
  for (let start = 0; ; ) {
    let end = start + MAX_CHUNK_LENGTH;
    if (end >= text.length) return [...chunks, `.${text.slice(start)}`];
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end--; // Never between the halves of a surrogate pair.
    chunks.push(`+${text.slice(start, end)}`);
    start = end;
  }
}
