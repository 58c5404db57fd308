import type { PresenceStore } from "../../presence/store.ts";
import type { RedisConnection } from "./connection.ts";

// KEYS[1] lists the leases. Each lease is one expiring sorted set of `topic\nmember`, in which an empty entry
// keeps the key alive. All scores are 0, so that a topic's members are a range.
const LUA_PRELUDE = `
  local function keyOf(lease) return KEYS[1] .. ':' .. lease end
  local function extend()
    if redis.call('PEXPIRE', keyOf(ARGV[1]), ARGV[2]) == 0 then return end
    redis.call('SADD', KEYS[1], ARGV[1])
    if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
  end`;

const OPEN = `${LUA_PRELUDE}
  redis.call('ZADD', keyOf(ARGV[1]), 0, '')
  extend()`;

const CHANGE = `${LUA_PRELUDE}
  local key = keyOf(ARGV[1])
  if redis.call('EXISTS', key) == 0 then return 0 end
  for _, change in ipairs(cjson.decode(ARGV[2])) do
    local entry = change.topic .. '\\n' .. change.member
    if change.isTaken then redis.call('ZADD', key, 0, entry) else redis.call('ZREM', key, entry) end
  end
  return 1`;

const RENEW = `${LUA_PRELUDE}
  extend()
  for _, lease in ipairs(redis.call('SMEMBERS', KEYS[1])) do
    if redis.call('EXISTS', keyOf(lease)) == 0 then redis.call('SREM', KEYS[1], lease) end
  end
  return redis.call('SMEMBERS', KEYS[1])`;

const MEMBERS = `${LUA_PRELUDE}
  local found = {}
  for index, lease in ipairs(redis.call('SMEMBERS', KEYS[1])) do
    found[index] = { lease, redis.call('ZRANGEBYLEX', keyOf(lease), '[' .. ARGV[1] .. '\\n', '(' .. ARGV[1] .. '\\v') }
  end
  return found`;

export function redisPresence(redis: RedisConnection): PresenceStore {
  const leases = redis.key("presence");
  // Each caller names what its script returns.
  const run = <Result>(script: string, ...values: (string | number)[]): Promise<Result> =>
    redis.request(redis.client.eval(script, 1, leases, ...values)) as Promise<Result>;
  return {
    open: (lease, ttl) => run(OPEN, lease, ttl),
    change: async (lease, changes) => (await run(CHANGE, lease, JSON.stringify(changes))) === 1,
    renew: (lease, ttl) => run(RENEW, lease ?? "", ttl),
    async close(lease) {
      await redis.request(redis.client.del(`${leases}:${lease}`));
    },
    async members(topic) {
      const found = await run<[string, string[]][]>(MEMBERS, topic);
      return found.flatMap(([lease, members]) =>
        members.map((entry) => ({ lease, member: entry.slice(topic.length + 1) })),
      );
    },
  };
}
