import { isRecord } from "../../../core/index.ts";
import { isPlainRead } from "../connections/read-batch.ts";

/** Each statement takes memory on every connection, and generated SQL can vary without end. */
const MAX_PREPARED = 1000;
const MAX_PREPARED_PARAMETERS = 100;

export interface Prepared {
  /** The text to prepare it under. */
  readonly text: string;
  readonly isPlainRead: boolean;
}

/** Which statements are prepared, and under what text. */
export class PreparedStatements {
  readonly #statements = new Map<string, Prepared>();
  #renewals = 0;

  /** Undefined if it is to be sent unprepared. */
  find(statement: string, parameters: number): Prepared | undefined {
    if (parameters > MAX_PREPARED_PARAMETERS) return undefined;
    const known = this.#statements.get(statement);
    if (known || this.#statements.size >= MAX_PREPARED) return known;
    const prepared = { text: statement, isPlainRead: isPlainRead(statement) };
    this.#statements.set(statement, prepared);
    return prepared;
  }

  /**
   * Has it prepared anew on every connection. The driver does so itself only when a column takes another type:
   * after a change of length, as from varchar(50) to varchar(100), it would fail for as long as the connection lives.
   */
  renew(statement: string, outdated: Prepared): void {
    if (this.#statements.get(statement) === outdated)
      this.#statements.set(statement, { ...outdated, text: `/* ${++this.#renewals} */ ${statement}` });
  }
}

/** Whether Postgres refused a prepared statement, without running it, because its result's columns have changed. */
export function isOutdated(thrown: unknown): boolean {
  return isRecord(thrown) && thrown["code"] === "0A000" && thrown["routine"] === "RevalidateCachedQuery";
}
