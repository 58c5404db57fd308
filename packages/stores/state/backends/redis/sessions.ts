import { ErrorType, type Session, type SessionData, TypedError } from "../../../../core/index.ts";
import { fromFields, type SessionFields, toFields } from "../../sessions/session-fields.ts";
import type { SessionStore } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

/** A session is a hash: this field, and each field of its data after a dot. The `1` is the format's version. */
const EXPIRY = "expires1";
/** Missing from a session that 0.1 stored. */
const CREATED = "created";

const CREATE = `
  for at = 2, #ARGV, 2 do redis.call("hset", KEYS[1], ARGV[at], ARGV[at + 1]) end
  redis.call("pexpire", KEYS[1], ARGV[1])`;

// JSON is never empty, so an empty value stands for a field to remove.
const MERGE = `
  if redis.call("exists", KEYS[1]) == 0 then return {} end
  for at = 1, #ARGV, 2 do
    if ARGV[at + 1] == "" then redis.call("hdel", KEYS[1], ARGV[at])
    else redis.call("hset", KEYS[1], ARGV[at], ARGV[at + 1]) end
  end
  return redis.call("hgetall", KEYS[1])`;

const DELETE_MATCHING = `
  local function matches(key)
    for at = 1, #ARGV, 2 do
      if redis.call("hget", key, ARGV[at]) ~= ARGV[at + 1] then return false end
    end
    return true
  end
  local deleted = {}
  for _, key in ipairs(KEYS) do
    if matches(key) then redis.call("del", key); table.insert(deleted, key) end
  end
  return deleted`;

export class RedisSessions implements SessionStore {
  readonly #redis: RedisConnection;

  constructor(redis: RedisConnection) {
    this.#redis = redis;
  }

  async get(id: string): Promise<Session | undefined> {
    return sessionFrom(
      id,
      Object.entries(await this.#redis.request(this.#redis.client.hgetall(this.#key(id)))),
    );
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const createdAt = new Date();
    const expiresAt = new Date(createdAt.getTime() + ttl);
    const values = [ttl, EXPIRY, expiresAt.getTime(), CREATED, createdAt.getTime(), ...flattened(data)];
    await this.#redis.request(this.#redis.client.eval(CREATE, 1, this.#key(id), ...values));
    return { id, data: fromFields(toFields(data).set), createdAt, expiresAt };
  }

  async merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const removed = toFields(fields).removed.flatMap((key) => [`.${key}`, ""]);
    const reply = this.#redis.client.eval(MERGE, 1, this.#key(id), ...flattened(fields), ...removed);
    const flat = (await this.#redis.request(reply)) as string[]; // The script returns a hash as a list.
    return sessionFrom(
      id,
      flat.flatMap((name, at): [string, string][] => (at % 2 === 0 ? [[name, flat[at + 1] ?? ""]] : [])),
    );
  }

  async delete(id: string): Promise<void> {
    await this.#redis.request(this.#redis.client.del(this.#key(id)));
  }

  async deleteMatching(fields: SessionFields, except = ""): Promise<string[]> {
    const { client } = this.#redis;
    const wanted = Object.entries(fields).flatMap(([key, json]) => [`.${key}`, json]);
    const ids: string[] = [];
    let cursor = "0";
    do {
      const [next, found] = await this.#redis.request(
        client.scan(cursor, "MATCH", this.#key("*"), "COUNT", 1000),
      );
      const keys = found.filter((key) => key !== this.#key(except));
      const reply = client.eval(DELETE_MATCHING, keys.length, ...keys, ...wanted);
      const deleted = (await this.#redis.request(reply)) as string[]; // The script returns a list of keys.
      ids.push(...deleted.map((key) => key.slice(this.#key("").length)));
      cursor = next;
    } while (cursor !== "0");
    return ids;
  }

  #key(id: string): string {
    return this.#redis.key("session", id);
  }
}

function flattened(data: Partial<SessionData>): string[] {
  return Object.entries(toFields(data).set).flatMap(([key, json]) => [`.${key}`, json]);
}

function sessionFrom(id: string, hash: [string, string][]): Session | undefined {
  const expiry = hash.find(([name]) => name === EXPIRY);
  if (!expiry) {
    if (!hash.some(([name]) => name.startsWith("expires"))) return undefined;
    // Not treated as anonymous: that would sign its user out, though another node can serve them.
    const message =
      "This session is stored in a format that needs a newer version of Nuncio. Try again shortly.";
    throw new TypedError({ type: ErrorType.UNAVAILABLE, message });
  }
  const fields = hash.flatMap(([name, json]) => (name[0] === "." ? [[name.slice(1), json]] : []));
  const session = {
    id,
    data: fromFields(Object.fromEntries(fields)),
    expiresAt: new Date(Number(expiry[1])),
  };
  const created = hash.find(([name]) => name === CREATED);
  return created ? { ...session, createdAt: new Date(Number(created[1])) } : session;
}
