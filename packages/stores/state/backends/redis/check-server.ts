import type { Redis } from "ioredis";
import { SetupError } from "../../../../core/index.ts";
import { reasonOf } from "./connect.ts";

/** What the stores and the job queue send, directly or in a script, by a number of arguments that each accepts. */
const COMMANDS_BY_ARGUMENTS = [
  "ping time",
  "del exists get hgetall incr llen pttl rpop smembers type zcard zpopmin",
  "bzpopmin hdel hexists hget hmget lpos lpush pexpire rpoplpush rpush sadd set srem zrem zscore",
  "hincrby hmset hset lrange lrem xtrim zadd zcount zrange zrangebylex zrangebyscore zremrangebyrank zremrangebyscore",
  "xadd",
];

const CLUSTER_ERROR = /^(CROSSSLOT|MOVED|CLUSTERDOWN)|in cluster mode/;
const NOT_ALLOWED_ERROR = /^NOPERM|^ERR unknown command/;

/** Throws a `SetupError` if the reason says that the server is part of a Cluster. */
export function refuseCluster(reason: string, address: string): void {
  if (!CLUSTER_ERROR.test(reason)) return;
  throw new SetupError(
    `Redis at ${address} is a Cluster, which Nuncio does not support. Set REDIS_URL to a Redis with cluster mode off, or to a Sentinel.`,
  );
}

/**
 * Throws a `SetupError` for a server that Nuncio cannot work on, however long it waits. It changes no data.
 * Errors that pass, such as a full memory, are left to the commands that meet them.
 */
export async function checkServer(
  client: Redis,
  { address, prefix, channel }: { address: string; prefix: string; channel: string },
): Promise<void> {
  const failures = await tryCommands(client, prefix, channel);
  for (const reason of failures.values()) refuseCluster(reason, address);
  const denied = [...failures].filter(([, reason]) => NOT_ALLOWED_ERROR.test(reason));
  if (denied[0]) {
    const commands = denied.map(([command]) => command.toUpperCase());
    const list = commands.slice(0, 5).join(", ") + (commands.length > 5 ? " and more" : "");
    throw new SetupError(
      `Redis at ${address} does not let the user in REDIS_URL run ${list}: ${denied[0][1]}. ` +
        `Give it the ACL rules "~${prefix}:* &${prefix}:* +@all -@dangerous". They start with REDIS_PREFIX.`,
    );
  }
  if (failures.values().some((reason) => reason.startsWith("READONLY"))) {
    throw new SetupError(
      `Redis at ${address} is a read-only replica. Set REDIS_URL to the primary, or to a Sentinel.`,
    );
  }
}

/** Returns the reason for each command that Redis refuses. */
async function tryCommands(client: Redis, prefix: string, channel: string): Promise<Map<string, string>> {
  const failures = new Map<string, string>();
  const attempt = (command: string, reply: Promise<unknown>): Promise<unknown> =>
    reply.catch((error) => failures.set(command, reasonOf(error)));
  const send = (command: string, ...values: string[]): Promise<unknown> =>
    attempt(command, client.call(command.toUpperCase(), ...values));

  // Redis checks a command when it is queued in a transaction. This one never runs.
  await send("multi");
  if (failures.size > 0) return failures;
  const keys = ["jobs", "session", "jobs", "jobs"].map((kind) => `${prefix}:${kind}:check`);
  await Promise.all([
    ...COMMANDS_BY_ARGUMENTS.flatMap((commands, count) =>
      commands.split(" ").map((command) => send(command, ...keys.slice(0, count))),
    ),
    send("eval", "return", "0"),
    send("evalsha", "0", "0"),
    send("scan", "0"),
    send("publish", channel, ""),
    send("discard"),
  ]);
  if (!failures.has("discard")) await attempt("subscribe", client.subscribe(channel));
  return failures;
}
