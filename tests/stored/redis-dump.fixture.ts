import type { Redis } from "ioredis";

/** The commands that make these keys again. A time to live counts from when they are run. */
export async function dumpRedis(redis: Redis, prefix: string): Promise<string[][]> {
  const commands: string[][] = [];
  for (const key of (await redis.keys(`${prefix}:*`)).sort()) {
    commands.push(...(await commandsFor(redis, key)));
    const ttl = await redis.pttl(key);
    if (ttl > 0) commands.push(["pexpire", key, String(ttl)]);
  }
  return commands;
}

async function commandsFor(redis: Redis, key: string): Promise<string[][]> {
  const type = await redis.type(key);
  if (type === "string") return [["set", key, (await redis.get(key)) ?? ""]];
  if (type === "hash") return [["hset", key, ...Object.entries(await redis.hgetall(key)).flat()]];
  if (type === "list") return [["rpush", key, ...(await redis.lrange(key, 0, -1))]];
  if (type === "set") return [["sadd", key, ...(await redis.smembers(key))]];
  // Reversed, each score comes before its member.
  if (type === "zset")
    return [["zadd", key, ...(await redis.zrange(key, 0, "-1", "WITHSCORES")).flat().reverse()]];
  if (type === "stream")
    return (await redis.xrange(key, "-", "+")).map(([id, fields]) => ["xadd", key, id, ...fields]);
  throw new Error(`${key} is a ${type}, which cannot be recorded yet.`);
}
