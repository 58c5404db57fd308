import type { RedisConnection } from "./connection.ts";

export interface RedisFacts {
  version: string;
  /** Says so if the server may evict keys. */
  warning: string | undefined;
}

/** Read from INFO, since a managed Redis often forbids CONFIG. One that forbids both gives nothing to go on. */
export async function inspectRedis(link: RedisConnection): Promise<RedisFacts> {
  const info = await link.client.info().catch(() => "");
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  const policy = field("maxmemory_policy") ?? "noeviction";
  const warning = `Redis may evict jobs and sessions when it is full, as its maxmemory-policy is ${policy}. Set that to noeviction.`;
  return {
    version: field("redis_version") ?? "of an unknown version",
    warning: policy === "noeviction" ? undefined : warning,
  };
}
