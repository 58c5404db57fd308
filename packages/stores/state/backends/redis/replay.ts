import {
  ENTRY_BYTES,
  firstId,
  NEWEST_ID_MS,
  parseEntry,
  REPEAT_MS,
  REPLAY_BYTES,
  type ReplayStore,
} from "../../pubsub/replay.ts";
import type { Topic } from "../../pubsub/topic.ts";
import { busChannel } from "./bus.ts";
import type { RedisConnection } from "./connection.ts";

/** The log is a sorted set of `expiry previous id text`, by the place at which each message starts. */
const OPEN = `
  local head, log, keep = KEYS[1], KEYS[2], tonumber(ARGV[2])
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local newest = redis.call('GET', head)
  if not newest then
    newest = ARGV[1]
    redis.call('DEL', log)
  end
  redis.call('SET', head, newest, 'PX', keep + ${NEWEST_ID_MS})
  while true do
    local oldest = redis.call('ZRANGE', log, 0, 0)[1]
    if not oldest or tonumber(string.match(oldest, '^%d+')) > now then break end
    redis.call('ZREMRANGEBYRANK', log, 0, 0)
  end`;

const APPEND = `${OPEN}
  if KEYS[3] and not redis.call('SET', KEYS[3], '', 'NX', 'PX', ${REPEAT_MS}) then return end
  local start = tonumber(string.sub(newest, 10, 24))
  local place = start + #ARGV[4] + ${ENTRY_BYTES}
  local id = string.format('%s%015.0f-%s', string.sub(newest, 1, 9), place, ARGV[3])
  local line = newest .. ' ' .. id .. ' ' .. ARGV[4]
  redis.call('SET', head, id, 'KEEPTTL')
  redis.call('ZADD', log, start, string.format('%.0f ', now + keep) .. line)
  redis.call('ZREMRANGEBYSCORE', log, '-inf', place - ${REPLAY_BYTES} - 1)
  redis.call('PEXPIRE', log, keep)
  redis.call('PUBLISH', ARGV[5], line)`;

const READ = `${OPEN}
  return { newest, redis.call('ZRANGEBYSCORE', log, ARGV[3], '+inf') }`;

export function redisReplay(link: RedisConnection): ReplayStore {
  const bus = busChannel(link);
  const keysOf = (topic: Topic): string[] => [link.key("replay-id", topic), link.key("replay", topic)];
  return {
    async append(posts) {
      const appended = posts.map(({ topic, text, tag, keep, mayRepeat }) => {
        const keys = mayRepeat ? [...keysOf(topic), link.key("replay-tag", tag)] : keysOf(topic);
        return link.client.eval(APPEND, keys.length, ...keys, firstId(), keep, tag, text, bus);
      });
      await link.ask(Promise.all(appended));
    },

    async read(topic, keep, from) {
      const reading = link.client.eval(READ, 2, ...keysOf(topic), firstId(), keep, from ?? "+inf");
      const [newest, lines] = (await link.ask(reading)) as [string, string[]]; // What the script returns.
      return { newest, entries: lines.map((line) => parseEntry(line.slice(line.indexOf(" ") + 1))) };
    },
  };
}
