import { RedisConnection } from "../stores/state/index.ts";

/** Deletes the keys of one test's app. */
export async function deleteKeys(url: string, prefix: string): Promise<void> {
  const redis = await RedisConnection.open(url, prefix, { warn() {} });
  try {
    let cursor = "0";
    do {
      const [next, keys] = await redis.client.scan(cursor, "MATCH", `${prefix}:*`, "COUNT", 1000);
      if (keys.length > 0) await redis.client.del(...keys);
      cursor = next;
    } while (cursor !== "0");
  } finally {
    redis.close();
  }
}
