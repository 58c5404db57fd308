/*
 * The Lua scripts that write sessions. Each changes a session and its index in one atomic step. ARGV[1] is always the
 * key prefix. There are three kinds of key:
 *
 *   session:<id>            a hash: the fields below, and each field of the session's data after a dot
 *   session-index:<digest>  the ids of the sessions that have one field and value, scored by their expiry
 *   session-revoked:<digest>  recent revocations that name one field and value, for sessions that are not indexed
 *
 * A node of 0.1 writes sessions with no index. It also reads every key under `session:` as a hash.
 */

/** The `1` is the format's version. */
export const EXPIRY = "expires1";
/** Missing from a session that 0.1 stored. */
export const CREATED = "created";
export const INDEXED = "indexed";

const FUNCTIONS = `
  local time = redis.call("time")
  local now = time[1] * 1000 + math.floor(time[2] / 1000)

  local function keyOf(kind, field, json)
    return ARGV[1] .. ":" .. kind .. ":" .. redis.sha1hex(#field .. field .. json)
  end
  local function idOf(key) return key:sub(#ARGV[1] + #":session:" + 1) end

  -- The set holds no member for long after its time, and expires with the last one.
  local function addUntil(set, member, ttl)
    redis.call("zremrangebyscore", set, "-inf", now - 1000)
    redis.call("zadd", set, now + ttl, member)
    if redis.call("pttl", set) < ttl then redis.call("pexpire", set, ttl) end
  end

  local function setsOf(kind, key)
    local hash, sets = redis.call("hgetall", key), {}
    for at = 1, #hash, 2 do
      if hash[at]:sub(1, 1) == "." then table.insert(sets, keyOf(kind, hash[at], hash[at + 1])) end
    end
    return sets
  end
  local function index(key)
    local ttl = redis.call("pttl", key)
    for _, set in ipairs(setsOf("session-index", key)) do addUntil(set, idOf(key), math.max(ttl, 1)) end
    redis.call("hset", key, "${INDEXED}", "1")
  end
  local function unindex(key)
    for _, set in ipairs(setsOf("session-index", key)) do redis.call("zrem", set, idOf(key)) end
  end

  local function isRevokedBy(key, revocation)
    for at = 1, #revocation.fields, 2 do
      if redis.call("hget", key, revocation.fields[at]) ~= revocation.fields[at + 1] then return false end
    end
    return idOf(key) ~= revocation.except
  end

  -- Indexes a session that 0.1 stored, or deletes it if a revocation missed it. Returns whether it exists.
  local function upgrade(key)
    if redis.call("hexists", key, "${INDEXED}") == 1 then return true end
    if redis.call("exists", key) == 0 then return false end
    -- A session that began after a revocation expires after that revocation's record.
    local expiry = now + redis.call("pttl", key)
    for _, set in ipairs(setsOf("session-revoked", key)) do
      for _, revocation in ipairs(redis.call("zrangebyscore", set, expiry, "+inf")) do
        if isRevokedBy(key, cjson.decode(revocation)) then redis.call("del", key); return false end
      end
    end
    index(key)
    return true
  end`;

/** ARGV[2] is the time to live, and the rest are the hash's fields and values. */
export const CREATE = `${FUNCTIONS}
  for at = 3, #ARGV, 2 do redis.call("hset", KEYS[1], ARGV[at], ARGV[at + 1]) end
  redis.call("pexpire", KEYS[1], ARGV[2])
  index(KEYS[1])`;

/** Takes fields and values, and returns the hash. JSON is never empty, so an empty value removes its field. */
export const MERGE = `${FUNCTIONS}
  if not upgrade(KEYS[1]) then return {} end
  unindex(KEYS[1])
  for at = 2, #ARGV, 2 do
    if ARGV[at + 1] == "" then redis.call("hdel", KEYS[1], ARGV[at])
    else redis.call("hset", KEYS[1], ARGV[at], ARGV[at + 1]) end
  end
  index(KEYS[1])
  return redis.call("hgetall", KEYS[1])`;

export const DELETE = `${FUNCTIONS}
  unindex(KEYS[1])
  redis.call("del", KEYS[1])`;

export const UPGRADE = `${FUNCTIONS}
  for _, key in ipairs(KEYS) do upgrade(key) end`;

/** Records the revocation ARGV[2] for ARGV[3] ms, and returns the ids in the smallest index of its fields. */
export const BEGIN_REVOCATION = `${FUNCTIONS}
  local fields = cjson.decode(ARGV[2]).fields
  local smallest, size = 1, math.huge
  for at = 1, #fields, 2 do
    local count = redis.call("zcard", keyOf("session-index", fields[at], fields[at + 1]))
    if count < size then smallest, size = at, count end
  end
  local field, json = fields[smallest], fields[smallest + 1]
  addUntil(keyOf("session-revoked", field, json), ARGV[2], tonumber(ARGV[3]))
  return redis.call("zrange", keyOf("session-index", field, json), 0, -1)`;

/** Deletes those of KEYS that the revocation ARGV[2] matches, and returns their ids. */
export const DELETE_MATCHING = `${FUNCTIONS}
  local revocation, deleted = cjson.decode(ARGV[2]), {}
  for _, key in ipairs(KEYS) do
    if isRevokedBy(key, revocation) then
      unindex(key)
      redis.call("del", key)
      table.insert(deleted, idOf(key))
    end
  end
  return deleted`;
