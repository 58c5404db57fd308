import type { RateCounterStore } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

const CONSUME = `
  redis.call("set", KEYS[1], 0, "px", ARGV[2], "nx")
  if redis.call("incr", KEYS[1]) <= tonumber(ARGV[1]) then return 0 end
  return math.max(1, redis.call("pttl", KEYS[1]))`;

/** Counts in fixed windows, which are exact to the millisecond. */
export class RedisRateCounters implements RateCounterStore {
  readonly #redis: RedisConnection;

  constructor(redis: RedisConnection) {
    this.#redis = redis;
  }

  async consume(key: string, max: number, window: number): Promise<number> {
    const redis = this.#redis;
    return Number(await redis.request(redis.client.eval(CONSUME, 1, redis.key("rate", key), max, window)));
  }
}
