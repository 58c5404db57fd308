import type { RateLimiterAbstract } from "rate-limiter-flexible";
import type { SystemDatabase } from "../../../db/index.ts";
import type { RateStore } from "../stores.ts";

const TABLE = { schemaName: "nuncio", tableName: "rate_counters", tableCreated: true };

/** Fixed windows, counted by rate-limiter-flexible. */
export class PostgresRates implements RateStore {
  readonly #system: SystemDatabase;
  readonly #limiters = new Map<string, Promise<RateLimiterAbstract>>();

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  async consume(key: string, max: number, window: number): Promise<number> {
    const limiter = await this.#limiter(max, window);
    try {
      await limiter.consume(key);
      return 0;
    } catch (refusal) {
      // The library rejects with its result when the limit is reached, and with an Error when the store fails.
      if (refusal instanceof Error) throw refusal;
      return Math.max(1, (refusal as { msBeforeNext: number }).msBeforeNext);
    }
  }

  #limiter(max: number, window: number): Promise<RateLimiterAbstract> {
    const rule = `${max}/${window}`;
    const limiter = this.#limiters.get(rule) ?? this.#make(max, window);
    this.#limiters.set(rule, limiter);
    return limiter;
  }

  async #make(max: number, window: number): Promise<RateLimiterAbstract> {
    const { RateLimiterPostgres } = await import("rate-limiter-flexible");
    const query = async ({ text, values }: { text: string; values: unknown[] }) => {
      const rows = await this.#system.query(text, values);
      return { rows, rowCount: rows.length };
    };
    const client = { storeClient: { query }, storeType: "pool", keyPrefix: "", clearExpiredByTimeout: false };
    return new RateLimiterPostgres({ ...client, ...TABLE, points: max, duration: window / 1000 });
  }
}
