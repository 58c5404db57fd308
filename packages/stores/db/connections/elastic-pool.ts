import type { Sql } from "postgres";
import { outsideScope } from "../../../core/index.ts";
import { IDLE_TIMEOUT_SECONDS } from "./driver.ts";
import { MonitoredPool, type PoolOptions } from "./monitored-pool.ts";
import type { Probe } from "./probe.ts";

const MAX_WAIT_MS = 50;
/** In `IDLE_TIMEOUT_SECONDS`. Polling makes far fewer. */
const QUERIES_WHEN_BUSY = 500;

/**
 * A pool for Nuncio's own work, which never rests: polls come in short bursts, and would keep every connection open.
 * So queries take turns on one connection, until there are many of them or one has waited for long.
 */
export class ElasticPool {
  readonly driver: MonitoredPool;
  readonly #timer: Timer;
  readonly #waiters: (() => void)[] = [];
  #deadline: Timer | undefined;
  #isBusy = false;
  #running = 0;
  #recentQueries = 0;

  constructor(probe: Probe, options: PoolOptions) {
    this.driver = new MonitoredPool(probe, options);
    this.#timer = outsideScope(() => setInterval(() => this.#shrink(), IDLE_TIMEOUT_SECONDS * 1000).unref());
  }

  /** For work that needs no other query of this pool in order to end. Other work goes straight to `driver`. */
  async use<Result>(work: (sql: Sql) => PromiseLike<Result>): Promise<Result> {
    if (++this.#recentQueries === QUERIES_WHEN_BUSY) this.#grow();
    if (this.#isBusy || this.#running === 0) this.#running++;
    else await this.#turn();
    try {
      return await this.driver.use(work);
    } finally {
      this.#running--;
      this.#admit(1);
    }
  }

  #turn(): Promise<void> {
    this.#deadline ??= outsideScope(() => setTimeout(() => this.#grow(), MAX_WAIT_MS));
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #admit(count: number): void {
    if (!this.#deadline) return;
    for (const resolve of this.#waiters.splice(0, count)) {
      this.#running++;
      resolve();
    }
    if (this.#waiters.length > 0) return;
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
  }

  #grow(): void {
    this.#isBusy = true;
    this.#admit(this.#waiters.length);
  }

  #shrink(): void {
    this.#isBusy = this.#recentQueries >= QUERIES_WHEN_BUSY;
    this.#recentQueries = 0;
    // The driver prefers a connection that has prepared the statement, so the others would never be idle for long.
    if (!this.#isBusy && this.driver.stats.connections > 1) this.driver.closeConnections();
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.driver.close();
  }
}
