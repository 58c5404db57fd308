import { CANCELLED } from "../../records/job-info.ts";

export const BATCH_SIZE = 500;

// Each script takes its queue's key prefix, the time, and then its own arguments.
// As on Postgres, a job is cancelled when it has failed for that reason, or `defa` (deferred failure) marks it to.
const LUA_PRELUDE = `
  local call, base, now = redis.call, ARGV[1], tonumber(ARGV[2])
  local function isMarked(id) return call("HGET", base .. id, "defa") == "${CANCELLED}" end
  local function hasTried(id) return tonumber(call("HGET", base .. id, "atm") or 0) > 0 end
  local function argumentSet()
    local set = {}
    for index = 3, #ARGV do set[ARGV[index]] = true end
    return set
  end
  local function placeOf(id)
    for _, set in ipairs({ "completed", "failed", "delayed", "prioritized" }) do
      local score = call("ZSCORE", base .. set, id)
      if score then return set, tonumber(score) end
    end
    for _, list in ipairs({ "active", "wait" }) do
      if call("LPOS", base .. list, id) then return list end
    end
  end
  local function stateOf(id)
    local place, score = placeOf(id)
    if place == "failed" and call("HGET", base .. id, "failedReason") == "${CANCELLED}" then return "cancelled" end
    if not place or place == "completed" or place == "failed" or place == "active" then return place end
    if isMarked(id) then return "cancelled" end
    -- The low twelve bits of a delayed job's score keep the order within a millisecond.
    return place == "delayed" and math.floor(score / 4096) > now and "delayed" or "waiting"
  end
  local function makeReady(id, from)
    call("ZREM", base .. from, id)
    local turn = call("INCR", base .. "pc") % 2 ^ 32
    call("ZADD", base .. "prioritized", call("HGET", base .. id, "priority") * 2 ^ 32 + turn, id)
    call("HSET", base .. id, "delay", 0)
    call("ZADD", base .. "marker", 0, "0")
  end`;

export const READ = `${LUA_PRELUDE}
  local jobs = {}
  for index = 3, #ARGV do
    local id = ARGV[index]
    local state = stateOf(id)
    if state then
      local fields = call("HMGET", base .. id, "name", "atm", "returnvalue", "failedReason", "progress")
      local dueAt = state == "delayed" and math.floor(call("ZSCORE", base .. "delayed", id) / 4096)
      table.insert(jobs, { id, state, dueAt, unpack(fields) })
    end
  end
  return jobs`;

// Pending jobs may be millions, so none is read but the next run of each schedule, which may be marked.
export const COUNT = `${LUA_PRELUDE}
  local delayed = call("ZCOUNT", base .. "delayed", string.format("%.0f", (now + 1) * 4096), "+inf")
  local pending = call("LLEN", base .. "wait") + call("ZCARD", base .. "prioritized") + call("ZCARD", base .. "delayed")
  local counts = { waiting = pending - delayed, delayed = delayed, failed = 0, cancelled = 0,
                   active = call("LLEN", base .. "active"), completed = call("ZCARD", base .. "completed") }
  for _, id in ipairs(call("ZRANGE", base .. "failed", 0, -1)) do
    local state = call("HGET", base .. id, "failedReason") == "${CANCELLED}" and "cancelled" or "failed"
    counts[state] = counts[state] + 1
  end
  for _, schedule in ipairs(call("ZRANGE", base .. "repeat", 0, -1)) do
    local id = "repeat:" .. schedule .. ":" .. call("ZSCORE", base .. "repeat", schedule)
    if isMarked(id) and stateOf(id) == "cancelled" then
      local place, score = placeOf(id)
      local state = place == "delayed" and math.floor(score / 4096) > now and "delayed" or "waiting"
      if place ~= "failed" then counts[state], counts.cancelled = counts[state] - 1, counts.cancelled + 1 end
    end
  end
  local rows = {}
  for state, count in pairs(counts) do
    if count > 0 then table.insert(rows, { state, count }) end
  end
  return rows`;

// The next run of a schedule is only marked, not removed: a worker schedules the following run when it takes this one.
export const CANCEL = `${LUA_PRELUDE}
  local id = ARGV[3]
  local place = placeOf(id)
  if not place or place == "completed" or place == "failed" then return end
  local schedule = call("HGET", base .. id, "rjk")
  local coming = schedule and call("ZSCORE", base .. "repeat", schedule)
  if place == "active" or coming and id == "repeat:" .. schedule .. ":" .. coming then
    return call("HSET", base .. id, "defa", "${CANCELLED}")
  end
  if place == "wait" then call("LREM", base .. place, 0, id) else call("ZREM", base .. place, id) end
  call("HDEL", base .. id, "defa")
  call("HSET", base .. id, "failedReason", "${CANCELLED}", "finishedOn", now)
  call("ZADD", base .. "failed", now, id)`;

export const RETRY = `${LUA_PRELUDE}
  local id = ARGV[3]
  local state = stateOf(id)
  if state ~= "failed" and state ~= "cancelled" then return 0 end
  call("HDEL", base .. id, "defa", "progress", "stc", "atm")
  if placeOf(id) == "failed" then
    call("HDEL", base .. id, "ats", "finishedOn", "processedOn", "failedReason")
    makeReady(id, "failed")
  end
  return 1`;

export const PROMOTE = `${LUA_PRELUDE}
  if not call("ZSCORE", base .. "delayed", ARGV[3]) then return 0 end
  makeReady(ARGV[3], "delayed")
  return 1`;

export const IS_BUSY = `${LUA_PRELUDE}
  local suspended = argumentSet()
  if call("LLEN", base .. "active") > 0 then return 1 end
  for _, id in ipairs(call("LRANGE", base .. "wait", 0, -1)) do
    if not isMarked(id) then return 1 end
  end
  for _, id in ipairs(call("ZRANGE", base .. "prioritized", 0, ${BATCH_SIZE})) do
    if not isMarked(id) then return 1 end
  end
  for _, id in ipairs(call("ZRANGE", base .. "delayed", 0, -1)) do
    local state = stateOf(id)
    if state == "waiting" or state == "delayed" and hasTried(id) and not suspended[id] then return 1 end
  end
  return 0`;

export const PROMOTE_ALL = `${LUA_PRELUDE}
  local suspended = argumentSet()
  for _, id in ipairs(call("ZRANGE", base .. "delayed", 0, -1)) do
    if not suspended[id] and (hasTried(id) or not call("HGET", base .. id, "rjk")) then makeReady(id, "delayed") end
  end`;

export const PRUNE = `${LUA_PRELUDE}
  local set, age, count = base .. ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
  local excess = math.max(call("ZCOUNT", set, "-inf", now - age - 1), call("ZCARD", set) - count)
  if excess <= 0 then return {} end
  local ids = call("ZRANGE", set, 0, math.min(excess, ${BATCH_SIZE}) - 1)
  for _, id in ipairs(ids) do call("DEL", base .. id) end
  call("ZREM", set, unpack(ids))
  return ids`;

export const UNLOCK = `if redis.call("GET", KEYS[1]) == ARGV[1] then redis.call("DEL", KEYS[1]) end`;

/** Takes the lease, and then for each worker its queue's key prefix and the prefix of its lock tokens. */
export const RENEW = `
  for index = 2, #ARGV, 2 do
    local base, worker = ARGV[index], ARGV[index + 1]
    for _, id in ipairs(redis.call("LRANGE", base .. "active", 0, -1)) do
      local lock = base .. id .. ":lock"
      local token = redis.call("GET", lock)
      if token and token:sub(1, #worker) == worker then redis.call("PEXPIRE", lock, ARGV[1]) end
    end
  end`;
