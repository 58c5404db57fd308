import { z } from "zod";
import { type Duration, noteSecretHandled, parseOptions, toJson, zDuration } from "../../../core/index.ts";
import type { Database } from "../../db/index.ts";
import type { EntryStore } from "../backends/stores.ts";
import { entryKey, ttlSchema } from "../entry-key.ts";
import type { AtRest } from "../secrets/at-rest.ts";
import { CacheEntries } from "./cache-entries.ts";

export interface CacheOptions {
  /** How long until the entry expires: five minutes unless set, and 30 days at most. */
  ttl?: Duration;
}

/** A value after a trip through JSON. */
export type Cached<Value> = Value extends { toJSON(): infer Json }
  ? Json
  : Value extends bigint
    ? string
    : Value extends ReadonlyMap<infer Key, infer Item>
      ? Partial<Record<Key extends string | number ? Key : string, Cached<Item>>>
      : Value extends ReadonlySet<infer Item>
        ? Cached<Item>[]
        : Value extends object
          ? { [Key in keyof Value]: Cached<Value[Key]> }
          : Value;

/** Values that all nodes share for a while, kept as JSON. */
export interface Cache {
  /** Undefined if there is no such entry, or it has expired. */
  get<Value = unknown>(key: string): Promise<Cached<Value> | undefined>;
  set(key: string, value: unknown, options?: CacheOptions): Promise<void>;
  delete(key: string): Promise<void>;
  /**
   * Returns the entry, or computes and stores it.
   *
   * Outside transactions, concurrent misses on one node share one `compute`.
   *
   * The shared `compute` runs in the first call. If that call fails, times out or is cancelled, a waiting call runs its
   * own. If this node sets or deletes the key meanwhile, the result is returned but not stored.
   */
  remember<Value>(
    key: string,
    compute: () => Value | Promise<Value>,
    options?: CacheOptions,
  ): Promise<Cached<Value>>;
}

const cacheOptions = z.strictObject({ ttl: zDuration(ttlSchema).default(5 * 60_000) });
const MAX_BYTES = 1024 * 1024;

export function createCache(store: EntryStore, database: Database, atRest: AtRest): Cache {
  const entries = new CacheEntries(store, database, atRest);
  const decode = (json: string): ReturnType<typeof JSON.parse> => {
    // An entry does not record whether it came from an encrypted column.
    if (atRest.isEncrypting) noteSecretHandled();
    return JSON.parse(json);
  };
  return {
    async get(key) {
      const json = await entries.get(idOf(key));
      return json === undefined ? undefined : decode(json);
    },
    set: async (key, value, options) => entries.set(idOf(key), encode(value), ttlOf(options)),
    delete: async (key) => entries.delete(idOf(key)),
    async remember(key, compute, options) {
      if (typeof compute !== "function") throw new Error("Call it as remember(key, () => value, { ttl }).");
      // An entry would hide from a live action which tables its result depends on.
      if (database.live.isRunning) return decode(encode(await compute()));
      return decode(await entries.remember(idOf(key), async () => encode(await compute()), ttlOf(options)));
    },
  };
}

function idOf(key: string): string {
  if (typeof key !== "string") throw new Error(`A cache key must be a string, not ${typeof key}.`);
  return entryKey("cache", key);
}

function ttlOf(options: CacheOptions = {}): number {
  return parseOptions(cacheOptions, options, "api.cache").ttl;
}

function encode(value: unknown): string {
  const json = toJson(value);
  if (Buffer.byteLength(json) <= MAX_BYTES) return json;
  throw new Error(`A cached value may take ${MAX_BYTES} bytes as JSON. Cache it in smaller parts.`);
}
