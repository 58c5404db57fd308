import type { SystemDatabase } from "../../../db/index.ts";
import { batched } from "../batched.ts";
import type { Bus } from "../stores.ts";

export const BUS_CHANNEL = "nuncio_bus";
/** NOTIFY holds under 8,000 bytes, and a UTF-16 unit takes up to 3. */
const PIECE_LENGTH = 2600;

/**
 * Pub/sub on LISTEN and NOTIFY. A long text goes in pieces: the notifications of one statement arrive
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
    const payloads = texts.flatMap(split).map((piece, index) => `${index}${piece}`);
    await this.#system.query(`select pg_notify('${BUS_CHANNEL}', payload) from unnest($1::text[]) payload`, [
      payloads,
    ]);
  }

  listen(onText: (text: string) => void, onResume: () => void): Promise<void> {
    let joined = "";
    let hasListened = false;
    const onPiece = (payload: string): void => {
      const mark = payload.search(/[+.]/);
      joined += payload.slice(mark + 1);
      if (payload[mark] === "+") return;
      const text = joined;
      joined = "";
      onText(text);
    };
    return this.#system.listen(BUS_CHANNEL, onPiece, () => {
      if (hasListened) {
        joined = "";
        onResume();
      }
      hasListened = true;
    });
  }
}

/** Each piece starts with `+` if more follows, or `.` if it is the last. */
export function split(text: string): string[] {
  const pieces: string[] = [];
  for (let start = 0; ; ) {
    let end = start + PIECE_LENGTH;
    if (end >= text.length) return [...pieces, `.${text.slice(start)}`];
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end--; // Never between the halves of a surrogate pair.
    pieces.push(`+${text.slice(start, end)}`);
    start = end;
  }
}
