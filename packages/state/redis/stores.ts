import { Rates } from "../rates.ts";
import type { Stores } from "../stores.ts";
import { RedisBus } from "./bus.ts";
import type { RedisLink } from "./connection.ts";
import { RedisSessions } from "./sessions.ts";

export function redisStores(link: RedisLink): Stores {
  const client = { storeClient: link.client, keyPrefix: link.key("rate") };
  const rates = new Rates(({ RateLimiterRedis }, rule) => new RateLimiterRedis({ ...client, ...rule }));
  return {
    sessions: new RedisSessions(link),
    rates: { consume: (key, max, window) => link.ask(rates.consume(key, max, window)) },
    bus: new RedisBus(link),
    // Every key expires by itself.
    async sweep() {},
  };
}
