import type { RedisConnection } from "./connection.ts";

export interface RedisInfo {
  version: string;
  /** Set if the server may evict keys. */
  warning: string | undefined;
  /** False if the server forbids INFO. */
  isKnown: boolean;
}

/** Read from INFO, since a managed Redis often forbids CONFIG. If it forbids both, nothing is known. */
export async function inspectRedis(redis: RedisConnection): Promise<RedisInfo> {
  const info = await redis.client.info().catch(() => "");
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  const policy = field("maxmemory_policy") ?? "noeviction";
  const warning = `Redis may evict jobs and sessions when it is full, as its maxmemory-policy is ${policy}. Set that to noeviction.`;
  return {
    isKnown: info !== "",
    version: field("redis_version") ?? "of an unknown version",
    warning: policy === "noeviction" ? undefined : warning,
  };
}
