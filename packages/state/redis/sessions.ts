import type { Session, SessionData } from "../../core/index.ts";
import { fromFields, toFields } from "../session-fields.ts";
import type { SessionStore } from "../stores.ts";
import type { RedisLink } from "./connection.ts";

/** A session is a hash: this field, and each field of its data after a dot. The `1` is the format's version. */
const EXPIRY = "expires1";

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

export class RedisSessions implements SessionStore {
  readonly #link: RedisLink;

  constructor(link: RedisLink) {
    this.#link = link;
  }

  async get(id: string): Promise<Session | undefined> {
    return sessionFrom(id, Object.entries(await this.#link.ask(this.#link.client.hgetall(this.#key(id)))));
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const expiresAt = new Date(Date.now() + ttl);
    const values = [ttl, EXPIRY, expiresAt.getTime(), ...flattened(data)];
    await this.#link.ask(this.#link.client.eval(CREATE, 1, this.#key(id), ...values));
    return { id, data: fromFields(toFields(data).set), expiresAt };
  }

  async merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const removed = toFields(fields).removed.flatMap((key) => [`.${key}`, ""]);
    const reply = this.#link.client.eval(MERGE, 1, this.#key(id), ...flattened(fields), ...removed);
    const flat = (await this.#link.ask(reply)) as string[]; // The script returns a hash as a list.
    return sessionFrom(
      id,
      flat.flatMap((name, at): [string, string][] => (at % 2 === 0 ? [[name, flat[at + 1] ?? ""]] : [])),
    );
  }

  async delete(id: string): Promise<void> {
    await this.#link.ask(this.#link.client.del(this.#key(id)));
  }

  #key(id: string): string {
    return this.#link.key("session", id);
  }
}

function flattened(data: Partial<SessionData>): string[] {
  return Object.entries(toFields(data).set).flatMap(([key, json]) => [`.${key}`, json]);
}

function sessionFrom(id: string, hash: [string, string][]): Session | undefined {
  const expiry = hash.find(([name]) => name === EXPIRY);
  if (!expiry) return undefined;
  const fields = hash.flatMap(([name, json]) => (name[0] === "." ? [[name.slice(1), json]] : []));
  return { id, data: fromFields(Object.fromEntries(fields)), expiresAt: new Date(Number(expiry[1])) };
}
