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

interface Target {
  address: string;
  prefix: string;
  channel: string;
}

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
export async function checkServer(client: Redis, target: Target): Promise<void> {
  const { address } = target;
  const failures = await tryCommands(client, target);
  for (const reason of failures.values()) refuseCluster(reason, address);
  const denied = [...failures].filter(([, reason]) => NOT_ALLOWED_ERROR.test(reason));
  const commands = denied.map(([command]) => command);
  if (denied[0]) throw new SetupError(deniedMessage(target, commands, denied[0][1]));
  if (failures.values().some((reason) => reason.startsWith("READONLY"))) {
    throw new SetupError(replicaMessage(address));
  }
}

function deniedMessage({ address, prefix }: Target, commands: string[], reason: string): string {
  const list = commands.slice(0, 5).join(", ").toUpperCase() + (commands.length > 5 ? " and more" : "");
  return (
    `Redis at ${address} does not let the user in REDIS_URL run ${list}: ${reason}. ` +
    `Give it the ACL rules "~${prefix}:* &${prefix}:* +@all -@dangerous". They start with REDIS_PREFIX.`
  );
}

function replicaMessage(address: string): string {
  return `Redis at ${address} is a read-only replica. Set REDIS_URL to the primary, or to a Sentinel.`;
}

/** Redis refuses this SET whenever it refuses writes. With XX and no such key, it stores and replicates nothing. */
const PROBE = `
  local denied = {}
  if redis.acl_check_cmd then -- Since Redis 7.
    for _, command in ipairs(cjson.decode(ARGV[1])) do
      if not redis.acl_check_cmd(unpack(command)) then table.insert(denied, command[1]) end
    end
  end
  if #denied == 0 then redis.call("SET", KEYS[1], "", "XX") end
  return denied`;

/** Why a connection that is in use cannot write, enqueue or broadcast now, if it cannot. It takes one round trip. */
export async function findServerProblem(client: Redis, target: Target): Promise<string | undefined> {
  const { address, prefix, channel } = target;
  const commands = [...commandsInUse(target), ["multi"], ["exec"], ["subscribe", channel]];
  try {
    // The script returns a list of names.
    const denied = (await client.eval(
      PROBE,
      1,
      `${prefix}:jobs:probe`,
      JSON.stringify(commands),
    )) as string[];
    return denied.length > 0 ? deniedMessage(target, denied, "NOPERM") : undefined;
  } catch (error) {
    const reason = reasonOf(error).replace(/\.?( script: .*)?$/s, "");
    if (NOT_ALLOWED_ERROR.test(reason)) return deniedMessage(target, ["eval"], reason);
    if (/\bREADONLY /.test(reason)) return replicaMessage(address);
    if (/\bOOM /.test(reason))
      return `Redis at ${address} is out of memory. Raise its maxmemory, or delete keys.`;
    return `Redis at ${address} does not take writes: ${reason}. Check REDIS_URL and the server's log.`;
  }
}

/** Each with arguments that pass Redis's checks of their number and of the user's rights. */
function commandsInUse({ prefix, channel }: Target): [name: string, ...values: string[]][] {
  const keys = ["jobs", "session", "jobs", "jobs"].map((kind) => `${prefix}:${kind}:check`);
  return [
    ...COMMANDS_BY_ARGUMENTS.flatMap((commands, count) =>
      commands.split(" ").map((command): [string, ...string[]] => [command, ...keys.slice(0, count)]),
    ),
    ["eval", "return", "0"],
    ["evalsha", "0", "0"],
    ["scan", "0"],
    ["publish", channel, ""],
  ];
}

/** Returns the reason for each command that Redis refuses. */
async function tryCommands(client: Redis, target: Target): Promise<Map<string, string>> {
  const failures = new Map<string, string>();
  const attempt = (command: string, reply: Promise<unknown>): Promise<unknown> =>
    reply.catch((error) => failures.set(command, reasonOf(error)));
  const send = (command: string, ...values: string[]): Promise<unknown> =>
    attempt(command, client.call(command.toUpperCase(), ...values));

  // Redis checks a command when it is queued in a transaction. This one never runs.
  await send("multi");
  if (failures.size > 0) return failures;
  await Promise.all([...commandsInUse(target).map((command) => send(...command)), send("discard")]);
  if (!failures.has("discard")) await attempt("subscribe", client.subscribe(target.channel));
  return failures;
}
