/** Deletes the keys of one test's app. */
export async function deleteKeys(url: string, prefix: string): Promise<void> {
  const { Redis } = await import("ioredis");
  // A failure to connect also rejects the first command.
  const redis = new Redis(url, { retryStrategy: () => null }).on("error", () => {});
  try {
    let cursor = "0";
    do {
      const [next, keys] = await redis.scan(cursor, "MATCH", `${prefix}:*`, "COUNT", 1000);
      if (keys.length > 0) await redis.del(...keys);
      cursor = next;
    } while (cursor !== "0");
  } finally {
    redis.disconnect();
  }
}
