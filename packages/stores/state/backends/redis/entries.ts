import type { EntryStore } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

const CLAIM = `
  local held = redis.call("get", KEYS[1])
  if held and held ~= ARGV[1] then return 0 end
  redis.call("set", KEYS[1], ARGV[2], "px", ARGV[3])
  return 1`;

const RELEASE = `if redis.call("get", KEYS[1]) == ARGV[1] then redis.call("del", KEYS[1]) end`;

export class RedisEntries implements EntryStore {
  readonly #redis: RedisConnection;

  constructor(redis: RedisConnection) {
    this.#redis = redis;
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.#redis.request(this.#redis.client.get(this.#redis.key(key)))) ?? undefined;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await this.#redis.request(this.#redis.client.set(this.#redis.key(key), value, "PX", ttl));
  }

  async claim(key: string, token: string, value: string, ttl: number): Promise<boolean> {
    const reply = this.#redis.client.eval(CLAIM, 1, this.#redis.key(key), token, value, ttl);
    return (await this.#redis.request(reply)) === 1;
  }

  async release(key: string, token: string): Promise<void> {
    await this.#redis.request(this.#redis.client.eval(RELEASE, 1, this.#redis.key(key), token));
  }

  async delete(key: string): Promise<void> {
    await this.#redis.request(this.#redis.client.del(this.#redis.key(key)));
  }
}
