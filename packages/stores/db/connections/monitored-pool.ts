import type { Sql } from "postgres";
import { ErrorType, isRecord, type Link, outsideScope, TypedError } from "../../../core/index.ts";
import { openPool, READ_ONLY, UNAVAILABLE_AFTER_SECONDS } from "./driver.ts";
import { losesPreparedStatements } from "./pooler.ts";
import { readPostgresUrl } from "./postgres-url.ts";
import type { Probe } from "./probe.ts";
import { SilentConnections } from "./silent-connections.ts";

// Silence is counted in ticks, so that a process which was itself blocked does not blame the database.
const TICK_MS = 250;
const TICKS_TO_PROBE = 4;
const TICKS_UNTIL_UNAVAILABLE = 14;

export type PoolOptions = Parameters<typeof openPool>[1];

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
 * A pool that tells a slow query from a silent server. While work waits and nothing is heard, it asks on the
 * probe's connection. If that is silent too, all that waits fails, and so does new work until an answer comes.
 */
export class MonitoredPool {
  readonly #open: () => Sql;
  readonly #probe: Probe;
  readonly #silent: SilentConnections;
  readonly #timer: Timer;
  readonly #backlog: Backlog | undefined;
  readonly #maxSilentTicks: number;
  readonly #hasEagerTypes: boolean;
  #pool: Sql;
  #hasTypes = false;
  #hasMetStandby = false;
  #checking: Promise<boolean> | undefined;
  #waiting = 0;
  #silentTicks = 0;
  #isProbing = false;

  constructor(probe: Probe, options: PoolOptions, backlog?: Backlog) {
    const { url } = probe;
    const onparameter = (name: string, value: unknown): void => {
      // A connection that opened read-only stays so after the role's setting is corrected.
      const isReadOnly = name === "in_hot_standby" || name === "default_transaction_read_only";
      if (isReadOnly && value === "on") this.#hasMetStandby = true;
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
    this.#probe = probe;
    this.#silent = new SilentConnections(probe);
    this.#timer = outsideScope(() => setInterval(() => this.#tick(), TICK_MS).unref());
  }

  async use<Result>(work: (pool: Sql) => PromiseLike<Result>): Promise<Result> {
    this.throwIfUnresponsive();
    this.#waiting++;
    let watched: Link<object> | undefined;
    try {
      if (this.#hasEagerTypes && !this.#hasTypes) await this.#loadTypes();
      const sent = work(this.#pool);
      watched = this.#silent.watch(sent);
      const result = await sent;
      this.#silentTicks = 0;
      return result;
    } catch (error) {
      if (this.#hasMetStandby && isRecord(error) && error["code"] === READ_ONLY) void this.reachesPrimary();
      throw error;
    } finally {
      this.#waiting--;
      if (watched) this.#silent.unwatch(watched);
    }
  }

  /**
   * The driver would send the first query right behind its own for the types. PgBouncer gives the server away between
   * the two, and the second is never answered. A reserved connection waits for the types.
   */
  async #loadTypes(): Promise<void> {
    const pool = this.#pool;
    using sql = await pool.reserve();
    if (pool.options.prepare && (await losesPreparedStatements(sql))) pool.options.prepare = false;
    this.#hasTypes = pool === this.#pool;
  }

  throwIfUnresponsive(): void {
    if (this.#silentTicks >= this.#maxSilentTicks) throw databaseUnresponsiveError();
  }

  get stats(): Sql["stats"] {
    return this.#pool.stats;
  }

  #tick(): void {
    this.#silent.tick();
    const isInDoubt = this.#waiting > 0 || this.#backlog?.isWaiting() || this.#silentTicks >= TICKS_TO_PROBE;
    this.#silentTicks = isInDoubt ? this.#silentTicks + 1 : 0;
    if (this.#silentTicks >= TICKS_TO_PROBE && !this.#isProbing) void this.#askServer();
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
    this.#checking ??= this.#checkPrimary().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  async #checkPrimary(): Promise<boolean> {
    const canWrite = await this.#probe.canWrite();
    if (canWrite && this.#hasMetStandby) this.#reconnect();
    return canWrite;
  }

  async #askServer(): Promise<void> {
    this.#isProbing = true;
    if (await this.#probe.isAnswered()) this.#silentTicks = 0;
    this.#isProbing = false;
  }

  /** Each closes once its work has ended, and the next query opens a new one. */
  closeConnections(): void {
    void this.#pool.close();
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#pool.end({ timeout: UNAVAILABLE_AFTER_SECONDS });
  }
}
