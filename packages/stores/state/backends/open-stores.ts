import type { Logger } from "../../../core/index.ts";
import type { SystemDatabase } from "../../db/index.ts";
import type { AtRest } from "../secrets/at-rest.ts";
import { withEncryption } from "./encrypted-stores.ts";
import type { RedisConnection } from "./redis/connection.ts";
import type { Stores } from "./stores.ts";

/** On Redis if there is one. Only the code of the backend in use is loaded. */
export async function openStores(
  system: SystemDatabase,
  redis: RedisConnection | undefined,
  atRest: AtRest,
  logger: Logger,
): Promise<Stores> {
  const stores = redis
    ? (await import("./redis/stores.ts")).redisStores(redis, system)
    : (await import("./postgres/stores.ts")).postgresStores(system);
  return withEncryption(stores, atRest, logger);
}
