import type { SystemDatabase } from "../../../db/index.ts";
import { sweep } from "../postgres/sweep.ts";
import type { Stores } from "../stores.ts";
import { RedisBus } from "./bus.ts";
import type { RedisConnection } from "./connection.ts";
import { RedisEntries } from "./entries.ts";
import { redisPresence } from "./presence.ts";
import { RedisRates } from "./rates.ts";
import { redisReplay } from "./replay.ts";
import { RedisSessions } from "./sessions.ts";

export function redisStores(link: RedisConnection, system: SystemDatabase): Stores {
  return {
    sessions: new RedisSessions(link),
    entries: new RedisEntries(link),
    rates: new RedisRates(link),
    bus: new RedisBus(link),
    presence: redisPresence(link),
    replay: redisReplay(link),
    // Every key expires by itself, but the idempotency keys of transactions are rows in Postgres.
    sweep: () => sweep(system, "entries"),
  };
}
