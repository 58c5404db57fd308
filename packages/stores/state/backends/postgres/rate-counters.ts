import type { SystemDatabase } from "../../../db/index.ts";
import type { RateCounterStore } from "../stores.ts";

// `expire` is in milliseconds since 1970, by the node's clock. Nodes of 0.1 update the same rows in the same way.
const CONSUME = `
  insert into nuncio.rate_counters as counter (key, points, expire) values ($1, 1, $2::bigint + $3::bigint)
  on conflict (key) do update set
    points = case when counter.expire <= $2 then 1 else counter.points + 1 end,
    expire = case when counter.expire <= $2 then excluded.expire else counter.expire end
  returning points, expire::float8`;

/** Counts in fixed windows, with one row for each key. */
export class PostgresRateCounters implements RateCounterStore {
  readonly #system: SystemDatabase;

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  async consume(key: string, max: number, window: number): Promise<number> {
    const values = [key, Date.now(), window];
    const [counter] = await this.#system.query<{ points: number; expire: number }>(CONSUME, values);
    if (!counter) throw new Error("Postgres returned no rate limit counter.");
    return counter.points <= max ? 0 : Math.max(1, counter.expire - Date.now());
  }
}
