import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";

onEachBackend("the cache", ({ name, env }) => {
  let app: TestApp;
  let cache: TestApp["api"]["cache"];
  beforeAll(async () => {
    app = await testApp({ root: import.meta.dirname, workers: false, env });
    cache = app.api.cache;
  });
  afterAll(() => app.stop());

  test("gives back what JSON carries, under any key, until it is deleted", async () => {
    const key = `\0😀${"k".repeat(10_000)}`;
    await cache.set(key, { at: new Date(0), big: 1n, text: "\0\ud800", gone: undefined });
    expect(await cache.get(key)).toStrictEqual({ at: new Date(0).toJSON(), big: "1", text: "\0\ud800" });
    await cache.set(key, "123", { ttl: 30 * 86_400_000 });
    expect(await cache.get(key)).toBe("123");
    await cache.delete(key);
    expect(await cache.get(key)).toBeUndefined();
  });

  test("forgets an entry after its ttl", async () => {
    await cache.set("brief", 1, { ttl: 50 });
    await expect.poll(() => cache.get("brief")).toBeUndefined();
  });

  test("refuses an entry with no bound", async () => {
    for (const ttl of [0, Infinity, 31 * 86_400_000]) {
      await expect(cache.set("a", 1, { ttl })).rejects.toThrow("ttl");
    }
    await expect(cache.set("a", "x".repeat(2 ** 20))).rejects.toThrow("1048576 bytes");
  });

  test("computes once for misses at the same time, and remembers null but no failure", async () => {
    await expect(cache.remember("once", () => Promise.reject(new Error("No.")))).rejects.toThrow("No.");
    const compute = vi.fn(() => null);
    const remember = () => cache.remember("once", compute);
    expect([...(await Promise.all([remember(), remember()])), await remember()]).toEqual([null, null, null]);
    expect(compute).toHaveBeenCalledOnce();
  });

  test("does not keep what was computed before a delete", async () => {
    expect(await cache.remember("stale", () => cache.delete("stale").then(() => "old"))).toBe("old");
    expect(await cache.get("stale")).toBeUndefined();
  });

  test("comes with api.redis only on Redis", async () => {
    expect(await app.api.redis?.ping()).toBe(name === "Redis" ? "PONG" : undefined);
  });
});
