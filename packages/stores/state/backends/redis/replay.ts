import {
  DEDUPE_WINDOW_MS,
  ENTRY_OVERHEAD_BYTES,
  firstId,
  MAX_REPLAY_BYTES,
  NEWEST_ID_TTL_MS,
  parseEntry,
  type ReplayStore,
} from "../../pubsub/replay.ts";
import type { Topic } from "../../pubsub/topic.ts";
import type { RedisConnection } from "./connection.ts";

/** The log is a sorted set of `expiry previous id text`, by the offset at which each message starts. */
const LUA_PRELUDE = `
  local head, log, keep = KEYS[1], KEYS[2], tonumber(ARGV[2])
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local newest = redis.call('GET', head)
  if not newest then
    newest = ARGV[1]
    redis.call('DEL', log)
  end
  redis.call('SET', head, newest, 'PX', keep + ${NEWEST_ID_TTL_MS})
  while true do
    local oldest = redis.call('ZRANGE', log, 0, 0)[1]
    if not oldest or tonumber(string.match(oldest, '^%d+')) > now then break end
    redis.call('ZREMRANGEBYRANK', log, 0, 0)
  end`;

const APPEND = `${LUA_PRELUDE}
  if KEYS[3] and not redis.call('SET', KEYS[3], '', 'NX', 'PX', ${DEDUPE_WINDOW_MS}) then return end
  local start = tonumber(string.sub(newest, 10, 24))
  local place = start + #ARGV[4] + ${ENTRY_OVERHEAD_BYTES}
  local id = string.format('%s%015.0f-%s', string.sub(newest, 1, 9), place, ARGV[3])
  local line = newest .. ' ' .. id .. ' ' .. ARGV[4]
  redis.call('SET', head, id, 'KEEPTTL')
  redis.call('ZADD', log, start, string.format('%.0f ', now + keep) .. line)
  redis.call('ZREMRANGEBYSCORE', log, '-inf', place - ${MAX_REPLAY_BYTES} - 1)
  redis.call('PEXPIRE', log, keep)
  redis.call('PUBLISH', ARGV[5], line)`;

const READ = `${LUA_PRELUDE}
  return { newest, redis.call('ZRANGEBYSCORE', log, ARGV[3], '+inf') }`;

export function redisReplay(redis: RedisConnection): ReplayStore {
  const bus = redis.busChannel;
  const keysOf = (topic: Topic): string[] => [redis.key("replay-id", topic), redis.key("replay", topic)];
  return {
    async append(newEntries) {
      const appended = newEntries.map(({ topic, text, tag, keep, mayRepeat }) => {
        const keys = mayRepeat ? [...keysOf(topic), redis.key("replay-tag", tag)] : keysOf(topic);
        return redis.client.eval(APPEND, keys.length, ...keys, firstId(), keep, tag, text, bus);
      });
      await redis.request(Promise.all(appended));
    },

    async read(topic, keep, from) {
      const reading = redis.client.eval(READ, 2, ...keysOf(topic), firstId(), keep, from ?? "+inf");
      const [newest, lines] = (await redis.request(reading)) as [string, string[]]; // What the script returns.
      return { newest, entries: lines.map((line) => parseEntry(line.slice(line.indexOf(" ") + 1))) };
    },
  };
}
