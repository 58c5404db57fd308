import type { Sql } from "postgres";
import { outsideScope } from "../../../core/index.ts";
import { UNAVAILABLE_AFTER_SECONDS } from "../connections/driver.ts";
import { ElasticPool } from "../connections/elastic-pool.ts";
import { Listener } from "../connections/listener.ts";
import { CAN_WRITE, type Probe } from "../connections/probe.ts";
import { translateDatabaseError } from "../queries/translate-error.ts";

/** How long a node that has gone silent keeps its advisory lock. */
const LOCK_IDLE_TIMEOUT = "30s";

/**
 * Connections for Nuncio's own tables. They are apart from the app's pool, so a rollback does not undo what
 * they write, and a pool full of transactions that each need a session cannot deadlock.
 */
export class SystemDatabase {
  readonly #pool: ElasticPool;
  readonly #listener: Listener;

  constructor(probe: Probe, size: number) {
    this.#pool = new ElasticPool(probe, {
      max: size,
      query_timeout: UNAVAILABLE_AFTER_SECONDS - 1,
      cancel_timeout: 1,
    });
    this.#listener = new Listener(probe.url);
  }

  async query<Row = unknown>(text: string, parameters: unknown[] = []): Promise<Row[]> {
    try {
      return await this.#pool.use((pool) =>
        // The driver checks the parameters, and its type for them is narrower than what it takes.
        pool.unsafe<Row[] & []>(text, parameters as never[], { prepare: true, simple: false }),
      );
    } catch (thrown) {
      throw translateDatabaseError(thrown);
    }
  }

  async use<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#pool.use(work).catch((thrown) => Promise.reject(translateDatabaseError(thrown)));
  }

  /** Whether it can write, and hears what it listens to. */
  async isReady(): Promise<boolean> {
    if (this.#pool.driver.hasMetStandby) await this.#pool.driver.reachesPrimary();
    return (await this.query(CAN_WRITE)).length > 0 && this.isListening;
  }

  /** True also if there is nothing to listen to. */
  get isListening(): boolean {
    return !this.#listener.isDown;
  }

  /** Runs `work` unless a node is already doing so under this name. */
  async withAdvisoryLock<Result>(name: string, work: () => Promise<Result>): Promise<Result | undefined> {
    let result: Result | undefined;
    try {
      await this.#pool.driver.use((pool) =>
        pool.begin(async (sql) => {
          const won = await sql`
            select set_config('idle_in_transaction_session_timeout', ${LOCK_IDLE_TIMEOUT}, true)
            where pg_try_advisory_xact_lock(hashtext(${`nuncio:${name}`}))`;
          if (won.length === 0) return;
          // Postgres keeps that statement's snapshot until the next, and so every row that dies meanwhile, in any table.
          await sql`select`.simple();
          result = await work();
        }),
      );
    } catch (thrown) {
      throw translateDatabaseError(thrown);
    }
    return result;
  }

  /** Reconnects by itself. `onListen` runs each time that it has started to listen. */
  async listen(channel: string, onNotify: (payload: string) => void, onListen: () => void): Promise<void> {
    try {
      await outsideScope(() => this.#listener.listen({ channel, onNotify, onListen }));
    } catch (thrown) {
      throw translateDatabaseError(thrown);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.close(), this.#listener.close()]);
  }
}
