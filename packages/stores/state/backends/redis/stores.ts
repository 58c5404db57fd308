import type { SystemDatabase } from "../../../db/index.ts";
import { deleteExpired } from "../postgres/delete-expired.ts";
import type { Stores } from "../stores.ts";
import { RedisBus } from "./bus.ts";
import type { RedisConnection } from "./connection.ts";
import { RedisEntries } from "./entries.ts";
import { redisPresence } from "./presence.ts";
import { RedisRateCounters } from "./rate-counters.ts";
import { redisReplay } from "./replay.ts";
import { RedisSessions } from "./sessions.ts";

export function redisStores(redis: RedisConnection, system: SystemDatabase): Stores {
  const sessions = new RedisSessions(redis);
  return {
    sessions,
    entries: new RedisEntries(redis),
    rateCounters: new RedisRateCounters(redis),
    bus: new RedisBus(redis),
    presence: redisPresence(redis),
    replay: redisReplay(redis),
    async sweep() {
      // Every key expires by itself, but the idempotency keys of transactions are rows in Postgres.
      await deleteExpired(system, "entries");
      await sessions.indexOldSessions();
    },
  };
}
