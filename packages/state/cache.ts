import { z } from "zod";
import { checkAgainst, toJson } from "../core/index.ts";
import { aTtl, entryKey } from "./entry-key.ts";
import type { EntryStore } from "./stores.ts";

export interface CacheOptions {
  /** Milliseconds until the entry expires: five minutes unless set, and 30 days at most. */
  ttl?: number;
}

/** A value after a trip through JSON. */
export type Cached<Value> = Value extends { toJSON(): infer Json }
  ? Json
  : Value extends bigint
    ? string
    : Value extends object
      ? { [Key in keyof Value]: Cached<Value[Key]> }
      : Value;

/** Values that all nodes share for a while, kept as JSON. */
export interface Cache {
  /** Undefined if there is no such entry, or it has expired. */
  get<Value = unknown>(key: string): Promise<Cached<Value> | undefined>;
  set(key: string, value: unknown, options?: CacheOptions): Promise<void>;
  delete(key: string): Promise<void>;
  /** Gives the entry, or computes and keeps it. Misses at the same time on one node share one `compute`. */
  remember<Value>(
    key: string,
    compute: () => Value | Promise<Value>,
    options?: CacheOptions,
  ): Promise<Cached<Value>>;
}

const cacheOptions = z.strictObject({ ttl: aTtl.default(5 * 60_000) });
const MOST_BYTES = 1024 * 1024;
/** A `compute` that hangs must not take every later caller with it. */
const SHARE_FOR_MS = 30_000;

export function createCache(store: EntryStore): Cache {
  const lookups = new Map<string, { json: Promise<string>; startedAt: number }>();

  function lookUp(id: string, compute: () => unknown, ttl: number): Promise<string> {
    const shared = lookups.get(id);
    if (shared && performance.now() - shared.startedAt < SHARE_FOR_MS) return shared.json;
    const isCurrent = (): boolean => lookups.get(id)?.json === json;
    const json: Promise<string> = store
      .get(id)
      .then(async (kept) => {
        if (kept !== undefined) return kept;
        const fresh = encode(await compute());
        // After a `set` or a `delete`, what was computed before it is stale.
        if (isCurrent()) await store.set(id, fresh, ttl);
        return fresh;
      })
      .finally(() => isCurrent() && lookups.delete(id));
    lookups.set(id, { json, startedAt: performance.now() });
    return json;
  }

  return {
    async get(key) {
      const json = await store.get(idOf(key));
      return json === undefined ? undefined : JSON.parse(json);
    },
    async set(key, value, options) {
      const [id, json, ttl] = [idOf(key), encode(value), ttlOf(options)];
      lookups.delete(id);
      await store.set(id, json, ttl);
    },
    async delete(key) {
      const id = idOf(key);
      lookups.delete(id);
      await store.delete(id);
    },
    async remember(key, compute, options) {
      if (typeof compute !== "function") throw new Error("Call it as remember(key, () => value, { ttl }).");
      return JSON.parse(await lookUp(idOf(key), compute, ttlOf(options)));
    },
  };
}

function idOf(key: string): string {
  if (typeof key !== "string") throw new Error(`A cache key must be a string, not ${typeof key}.`);
  return entryKey("cache", key);
}

function ttlOf(options: CacheOptions = {}): number {
  return checkAgainst(cacheOptions, options, "api.cache").ttl;
}

function encode(value: unknown): string {
  const json = toJson(value);
  if (Buffer.byteLength(json) <= MOST_BYTES) return json;
  throw new Error(`A cached value may take ${MOST_BYTES} bytes as JSON. Cache it in smaller parts.`);
}
