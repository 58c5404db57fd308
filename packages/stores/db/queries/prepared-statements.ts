import { isRecord } from "../../../core/index.ts";

/** Each statement takes memory on every connection, and generated SQL can vary without end. */
const MAX_PREPARED = 1000;
const MAX_PREPARED_PARAMETERS = 100;

/** Which statements are prepared, and under what text. */
export class PreparedStatements {
  readonly #texts = new Map<string, string>();
  #renewals = 0;

  /** The text to prepare it under, or undefined if it is to be sent unprepared. */
  preparedText(statement: string, parameters: number): string | undefined {
    if (parameters > MAX_PREPARED_PARAMETERS) return undefined;
    const known = this.#texts.get(statement);
    if (known !== undefined || this.#texts.size >= MAX_PREPARED) return known;
    this.#texts.set(statement, statement);
    return statement;
  }

  /**
   * Has it prepared anew on every connection. The driver does so itself only when a column takes another type:
   * after a change of length, as from varchar(50) to varchar(100), it would fail for as long as the connection lives.
   */
  renew(statement: string, outdated: string): void {
    if (this.#texts.get(statement) === outdated)
      this.#texts.set(statement, `/* ${++this.#renewals} */ ${statement}`);
  }
}

/** Whether Postgres refused a prepared statement, without running it, because its result's columns have changed. */
export function isOutdated(thrown: unknown): boolean {
  return isRecord(thrown) && thrown["code"] === "0A000" && thrown["routine"] === "RevalidateCachedQuery";
}
