import { testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { REDIS } from "../../../tests/backends.fixture.ts";
import { freePort, RedisServer } from "../../../tests/redis-server.fixture.ts";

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
