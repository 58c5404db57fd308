import type { Sql } from "postgres";
import { outsideScope } from "../core/index.ts";
import { openPool, PATIENCE_SECONDS } from "./pool.ts";
import { translateDatabaseError } from "./translate-error.ts";

/**
 * Connections for Nuncio's own tables. They are apart from the app's pool, so a rollback does not undo what
 * they write, and a pool full of transactions that each need a session cannot deadlock.
 */
export class OwnStore {
  readonly #pool: Sql;

  constructor(url: string) {
    this.#pool = openPool(url, { max: 4, query_timeout: PATIENCE_SECONDS - 1, cancel_timeout: 1 });
  }

  async query<Row = unknown>(text: string, parameters: unknown[] = []): Promise<Row[]> {
    try {
      return await this.#pool.unsafe<Row[] & []>(text, parameters as never[], {
        prepare: true,
        simple: false,
      });
    } catch (thrown) {
      throw translateDatabaseError(thrown);
    }
  }

  /** Reconnects by itself. `onListen` runs each time that it has started to listen. */
  async listen(channel: string, onNotify: (payload: string) => void, onListen: () => void): Promise<void> {
    try {
      await outsideScope(() => this.#pool.listen(channel, onNotify, onListen));
    } catch (thrown) {
      throw translateDatabaseError(thrown);
    }
  }

  close(): Promise<void> {
    return this.#pool.end({ timeout: PATIENCE_SECONDS });
  }
}
