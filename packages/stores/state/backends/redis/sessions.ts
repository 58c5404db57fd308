import { ErrorType, type Session, type SessionData, TypedError } from "../../../../core/index.ts";
import { fromFields, type SessionFields, toFields } from "../../sessions/session-fields.ts";
import type { SessionStore } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";
import {
  BEGIN_REVOCATION,
  CREATE,
  CREATED,
  DELETE,
  DELETE_MATCHING,
  EXPIRY,
  INDEXED,
  MERGE,
  UPGRADE,
} from "./session-scripts.ts";

/** Redis serves nobody else while a script runs, so one takes at most this many sessions. */
const BATCH_SIZE = 500;

export class RedisSessions implements SessionStore {
  readonly #redis: RedisConnection;

  constructor(redis: RedisConnection) {
    this.#redis = redis;
  }

  async get(id: string): Promise<Session | undefined> {
    const hash = await this.#redis.request(this.#redis.client.hgetall(this.#key(id)));
    const session = sessionFrom(id, Object.entries(hash));
    // A node of 0.1 stored it. An empty merge indexes it, or ends it if it has been revoked since.
    return session && !hash[INDEXED] ? this.merge(id, {}) : session;
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const createdAt = new Date();
    const expiresAt = new Date(createdAt.getTime() + ttl);
    const values = [ttl, EXPIRY, expiresAt.getTime(), CREATED, createdAt.getTime(), ...flattened(data)];
    await this.#run(CREATE, [this.#key(id)], values);
    return { id, data: fromFields(toFields(data).set), createdAt, expiresAt };
  }

  async merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const removed = toFields(fields).removed.flatMap((key) => [`.${key}`, ""]);
    const flat = await this.#run(MERGE, [this.#key(id)], [...flattened(fields), ...removed]);
    return sessionFrom(
      id,
      flat.flatMap((name, at): [string, string][] => (at % 2 === 0 ? [[name, flat[at + 1] ?? ""]] : [])),
    );
  }

  async delete(id: string): Promise<void> {
    await this.#run(DELETE, [this.#key(id)]);
  }

  async deleteMatching(match: SessionFields, except: string | undefined, ttl: number): Promise<string[]> {
    await this.indexOldSessions();
    const fields = Object.entries(match).flatMap(([key, json]) => [`.${key}`, json]);
    const revocation = JSON.stringify({ fields, except });
    const candidates = await this.#run(BEGIN_REVOCATION, [], [revocation, ttl]);
    const ids: string[] = [];
    for (let at = 0; at < candidates.length; at += BATCH_SIZE) {
      const keys = candidates.slice(at, at + BATCH_SIZE).map((id) => this.#key(id));
      ids.push(...(await this.#run(DELETE_MATCHING, keys, [revocation])));
    }
    return ids;
  }

  /** Scans for the sessions that 0.1 stored, unless some node has already done so. */
  async indexOldSessions(): Promise<void> {
    const { client } = this.#redis;
    const done = this.#redis.key("session-index", "built");
    if (await this.#redis.request(client.exists(done))) return;
    let cursor = "0";
    do {
      const [next, keys] = await this.#redis.request(
        client.scan(cursor, "MATCH", this.#key("*"), "COUNT", BATCH_SIZE),
      );
      if (keys.length > 0) await this.#run(UPGRADE, keys);
      cursor = next;
    } while (cursor !== "0");
    await this.#redis.request(client.set(done, "1"));
  }

  async #run(script: string, keys: string[], values: (string | number)[] = []): Promise<string[]> {
    const { client, prefix } = this.#redis;
    const reply = await this.#redis.request(client.eval(script, keys.length, ...keys, prefix, ...values));
    return (reply ?? []) as string[]; // Each script returns a list of strings, or nothing.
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
