import type { Stores } from "../stores.ts";
import { RedisBus } from "./bus.ts";
import type { RedisLink } from "./connection.ts";
import { RedisRates } from "./rates.ts";
import { RedisSessions } from "./sessions.ts";

export function redisStores(link: RedisLink): Stores {
  return {
    sessions: new RedisSessions(link),
    rates: new RedisRates(link),
    bus: new RedisBus(link),
    // Every key expires by itself.
    async sweep() {},
  };
}
