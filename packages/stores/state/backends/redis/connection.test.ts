import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { REDIS } from "../../../../../tests/backends.fixture.ts";
import { freePort, RedisServer } from "../../../../../tests/redis-server.fixture.ts";
import { TcpProxy } from "../../../../../tests/tcp-proxy.fixture.ts";

const start = (REDIS_URL) => testApp({ root: import.meta.dirname, workers: false, env: { REDIS_URL } });

describe.skipIf(!REDIS)("a start on Redis", () => {
  let server: RedisServer;
  beforeAll(async () => {
    const managed = ["--maxmemory-policy", "allkeys-lru", "--rename-command", "CONFIG", ""];
    server = await RedisServer.open("--requirepass", "right-hunter2", ...managed);
  });
  afterAll(() => server[Symbol.asyncDispose]());

  test("warns that keys may be evicted, also where CONFIG is forbidden", async () => {
    await using app = await start(`redis://:right-hunter2@127.0.0.1:${server.port}`);
    expect(JSON.stringify(app.logs)).toMatch(/may evict.*allkeys-lru.*noeviction/);
  });

  test.each([
    ["nothing listens", () => `:hunter2@127.0.0.1:${freePort()}`, "ECONNREFUSED"],
    ["the password is wrong", () => `:hunter2@127.0.0.1:${server.port}`, "WRONGPASS"],
    ["there is no such database", () => `:right-hunter2@127.0.0.1:${server.port}/99`, "out of range"],
    ["the URL cannot be read", () => `:hunter2/x@127.0.0.1:${server.port}`, "percent-encode"],
  ])("fails without showing the password when %s", async (_case, rest, reason) => {
    const error = await start(`redis://${rest()}`).catch((thrown) => thrown);
    expect(error.message).toContain(reason);
    expect(`${error.stack} ${error.cause}`).not.toContain("hunter2");
  });
});

describe.skipIf(!REDIS)("a connection to Redis", () => {
  let server: RedisServer;
  let proxy: TcpProxy;
  let app: TestApp;
  beforeAll(async () => {
    server = await RedisServer.open();
    proxy = new TcpProxy(server.url);
    app = await start(proxy.url);
  });
  afterAll(async () => {
    await app.stop();
    proxy.close();
    await server[Symbol.asyncDispose]();
  });
  const write = () => app.api.cache.set("key", 1, { ttl: 60_000 });
  const works = () => expect.poll(() => write().then(() => "written")).toBe("written");

  test("is replaced when a failover has made its server a replica", async () => {
    await using next = await RedisServer.open();
    await app.api.redis.replicaof("127.0.0.1", next.port);
    proxy.redirectTo(next.url);
    await expect(write()).rejects.toMatchObject({ type: "UNAVAILABLE" });
    await works();
    await app.api.redis.replicaof("NO", "ONE");
    proxy.redirectTo(server.url);
  });

  test("is replaced when it has gone silent", async () => {
    await works();
    proxy.pause();
    await expect(write()).rejects.toMatchObject({ type: "UNAVAILABLE" });
    await works();
  });

  test("keeps an answer that came while this process was blocked", async () => {
    await using direct = await start(server.url);
    await direct.api.redis.ping(); // From here, timers come before the next read.
    const counted = direct.api.redis.incr("count");
    Bun.sleepSync(4100);
    expect(await counted).toBe(1);
  });
});
