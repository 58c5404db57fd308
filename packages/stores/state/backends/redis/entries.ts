import type { EntryStore } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

const CLAIM = `
  local held = redis.call("get", KEYS[1])
  if held and held ~= ARGV[1] then return 0 end
  redis.call("set", KEYS[1], ARGV[2], "px", ARGV[3])
  return 1`;

const RELEASE = `if redis.call("get", KEYS[1]) == ARGV[1] then redis.call("del", KEYS[1]) end`;

export class RedisEntries implements EntryStore {
  readonly #link: RedisConnection;

  constructor(link: RedisConnection) {
    this.#link = link;
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.#link.ask(this.#link.client.get(this.#link.key(key)))) ?? undefined;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await this.#link.ask(this.#link.client.set(this.#link.key(key), value, "PX", ttl));
  }

  async claim(key: string, mark: string, value: string, ttl: number): Promise<boolean> {
    const reply = this.#link.client.eval(CLAIM, 1, this.#link.key(key), mark, value, ttl);
    return (await this.#link.ask(reply)) === 1;
  }

  async release(key: string, mark: string): Promise<void> {
    await this.#link.ask(this.#link.client.eval(RELEASE, 1, this.#link.key(key), mark));
  }

  async delete(key: string): Promise<void> {
    await this.#link.ask(this.#link.client.del(this.#link.key(key)));
  }
}
