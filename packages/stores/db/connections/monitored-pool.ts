import type { Sql } from "postgres";
import { ErrorType, isRecord, outsideScope, TypedError } from "../../../core/index.ts";
import { openPool, READ_ONLY, UNAVAILABLE_AFTER_SECONDS } from "./driver.ts";
import { readPostgresUrl } from "./postgres-url.ts";

// Silence is counted in ticks, so that a process which was itself blocked does not blame the database.
const TICK_MS = 250;
const TICKS_TO_PROBE = 4;
const TICKS_UNTIL_UNAVAILABLE = 14;

const PROBE = { max: 1, fetch_types: false, idle_timeout: 10, connect_timeout: 2, query_timeout: 2 };
/** Any other failure, a refusal too, shows that something is there to answer. */
const UNANSWERED = /^(CONNECT_TIMEOUT|QUERY_TIMEOUT|CONNECTION_DESTROYED)$/;

export const CAN_WRITE = "select where current_setting('transaction_read_only') = 'off'";

export function databaseUnresponsiveError(): TypedError {
  const message = "The database does not answer. Try again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message });
}

/** Work that waits for this pool without having reached it yet. */
interface Backlog {
  isWaiting(): boolean;
  giveUp(): void;
}

/**
 * A pool that tells a slow query from a silent server. While work waits and nothing is heard, it asks on a
 * spare connection. If that is silent too, all that waits fails, and so does new work until an answer comes.
 */
export class MonitoredPool {
  readonly #open: () => Sql;
  readonly #url: string;
  readonly #timer: Timer;
  readonly #backlog: Backlog | undefined;
  readonly #maxSilentTicks: number;
  readonly #hasEagerTypes: boolean;
  #pool: Sql;
  #hasTypes = false;
  #hasMetStandby = false;
  #checking: Promise<boolean> | undefined;
  #spare: Sql | undefined;
  #waiting = 0;
  #silentTicks = 0;
  #isProbing = false;

  constructor(url: string, options: Parameters<typeof openPool>[1], backlog?: Backlog) {
    const onparameter = (name: string, value: unknown): void => {
      if (name === "in_hot_standby" && value === "on") this.#hasMetStandby = true;
    };
    // The driver would otherwise send a query behind another on a busy connection, where it cannot be moved.
    this.#open = () => openPool(url, { ...options, max_pipeline: 1, onparameter });
    this.#backlog = backlog;
    this.#hasEagerTypes = options.eager_types === true;
    this.#maxSilentTicks = Math.max(
      TICKS_UNTIL_UNAVAILABLE,
      Math.ceil((readPostgresUrl(url).connectTimeout * 1000) / TICK_MS),
    );
    this.#pool = this.#open();
    this.#url = url;
    this.#timer = outsideScope(() => setInterval(() => this.#tick(), TICK_MS).unref());
  }

  async use<Result>(work: (pool: Sql) => PromiseLike<Result>): Promise<Result> {
    this.throwIfUnresponsive();
    this.#waiting++;
    try {
      if (this.#hasEagerTypes && !this.#hasTypes) await this.#loadTypes();
      const result = await work(this.#pool);
      this.#silentTicks = 0;
      return result;
    } catch (error) {
      if (this.#hasMetStandby && isRecord(error) && error["code"] === READ_ONLY) void this.reachesPrimary();
      throw error;
    } finally {
      this.#waiting--;
    }
  }

  /**
   * The driver would send the first query right behind its own for the types. PgBouncer gives the server away between
   * the two, and the second is never answered. A reserved connection waits for the types.
   */
  async #loadTypes(): Promise<void> {
    const pool = this.#pool;
    (await pool.reserve()).release();
    this.#hasTypes = pool === this.#pool;
  }

  throwIfUnresponsive(): void {
    if (this.#silentTicks >= this.#maxSilentTicks) throw databaseUnresponsiveError();
  }

  get stats(): Sql["stats"] {
    return this.#pool.stats;
  }

  #tick(): void {
    const isInDoubt = this.#waiting > 0 || this.#backlog?.isWaiting() || this.#silentTicks >= TICKS_TO_PROBE;
    this.#silentTicks = isInDoubt ? this.#silentTicks + 1 : 0;
    if (this.#silentTicks >= TICKS_TO_PROBE && !this.#isProbing) void this.#probe();
    if (this.#silentTicks !== this.#maxSilentTicks) return;
    this.#backlog?.giveUp();
    this.#reconnect();
  }

  /** Only dropping the connections ends what waits on them, and a pool that was ended cannot be used again. */
  #reconnect(): void {
    void this.#pool.end({ timeout: 0 });
    this.#hasTypes = false;
    this.#hasMetStandby = false;
    this.#pool = this.#open();
  }

  get hasMetStandby(): boolean {
    return this.#hasMetStandby;
  }

  /** Whether the URL now leads to a server that takes writes. If so, connections to a standby are given up. */
  reachesPrimary(): Promise<boolean> {
    this.#checking ??= this.#checkSpare().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  async #checkSpare(): Promise<boolean> {
    const rows = await Promise.try(() => this.#openSpare().unsafe(CAN_WRITE)).catch(() => undefined);
    if (rows?.count === 0) {
      void this.#spare?.end({ timeout: 1 });
      this.#spare = undefined;
    }
    if (rows?.count && this.#hasMetStandby) this.#reconnect();
    return rows?.count === 1;
  }

  #openSpare(): Sql {
    this.#spare ??= openPool(this.#url, { ...PROBE, cancel_timeout: 1, prepare: false });
    return this.#spare;
  }

  async #probe(): Promise<void> {
    this.#isProbing = true;
    const wasHeard = await this.#openSpare()
      .unsafe("select")
      .then(
        () => true,
        (error) => !(isRecord(error) && UNANSWERED.test(String(error["code"]))),
      );
    if (wasHeard) this.#silentTicks = 0;
    this.#isProbing = false;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all([
      this.#pool.end({ timeout: UNAVAILABLE_AFTER_SECONDS }),
      this.#spare?.end({ timeout: 0 }),
    ]);
  }
}
