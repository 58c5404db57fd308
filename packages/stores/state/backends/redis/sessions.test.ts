import { afterAll, describe, expect, test, vi } from "vitest";
import { REDIS } from "../../../../../tests/backends.fixture.ts";
import { RedisConnection } from "./connection.ts";
import { RedisSessions } from "./sessions.ts";

const HOUR = 3_600_000;
const opened = [];
afterAll(async () => {
  for (const redis of opened) {
    await redis.client.del(redis.key("none"), ...(await redis.client.keys(redis.key("*"))));
    redis.close();
  }
});

async function open() {
  const redis = await RedisConnection.open(REDIS, `test-${crypto.randomUUID()}`, console);
  opened.push(redis);
  const { client } = redis;
  const store = new RedisSessions(redis);
  return {
    client,
    store,
    indexes: async () =>
      (await client.keys(redis.key("session-index:*"))).filter((key) => !key.endsWith("built")),
    revoke: (userId, except) => store.deleteMatching({ userId: String(userId) }, except, HOUR),
    async storeAs01(id, userId, ttl = HOUR - 1000) {
      await client.hset(redis.key("session", id), "expires1", Date.now() + ttl, ".userId", userId);
      await client.pexpire(redis.key("session", id), ttl);
    },
  };
}

describe.skipIf(!REDIS)("the index of sessions on Redis", () => {
  test("serves a revocation with no scan, however many sessions match", async () => {
    const { client, store, revoke } = await open();
    await store.indexOldSessions();
    await Promise.all(Array.from({ length: 1202 }, (_, n) => store.create(`s${n}`, { userId: n % 2 }, HOUR)));
    const scan = vi.spyOn(client, "scan");
    expect(await revoke(1, "s1")).toHaveLength(600);
    expect(scan).not.toHaveBeenCalled();
    expect(await Promise.all(["s0", "s1", "s3"].map(async (id) => !!(await store.get(id))))).toEqual([
      true,
      true,
      false,
    ]);
  });

  test("keeps nothing of a session that has changed, ended or been revoked", async () => {
    const { store, revoke, indexes } = await open();
    for (const userId of [1, 2]) await store.create(`s${userId}`, { userId, visits: 0 }, HOUR);
    for (const visits of [1, 2, 3]) await store.merge("s1", { visits });
    expect(await indexes()).toHaveLength(4);
    await store.delete("s1");
    await revoke(2);
    expect(await indexes()).toEqual([]);
  });

  test("expires with its last session, and drops expired ones at each write", async () => {
    const { client, store, indexes } = await open();
    await store.create("long", { userId: 1 }, HOUR);
    const [index] = await indexes();
    await client.zadd(index, Date.now() - HOUR, "expired");
    await store.create("short", { userId: 1 }, HOUR / 2);
    expect(await client.zrange(index, 0, -1)).toEqual(["short", "long"]);
    expect((await client.pttl(index)) / HOUR).toBeCloseTo(1, 1);
  });

  test("takes in the sessions that 0.1 stored", async () => {
    const { store, revoke, storeAs01 } = await open();
    await Promise.all([storeAs01("a", 1), storeAs01("b", 2), storeAs01("long", 1, 9 * HOUR)]);
    expect((await revoke(1)).sort()).toEqual(["a", "long"]);
    expect(await store.get("b")).toMatchObject({ data: { userId: 2 } });
  });

  test("a session that a running 0.1 node stores later is revoked when it is first read", async () => {
    const { store, revoke, storeAs01 } = await open();
    await store.indexOldSessions();
    await Promise.all([
      storeAs01("read", 1),
      storeAs01("updated", 1),
      storeAs01("own", 1),
      storeAs01("other", 2),
    ]);
    await revoke(1, "own");
    await storeAs01("later", 1, HOUR + 1000);
    expect([await store.get("read"), await store.merge("updated", { seen: true })]).toEqual([
      undefined,
      undefined,
    ]);
    for (const id of ["own", "other", "later"]) expect(await store.get(id)).toMatchObject({ id });
    expect((await revoke(1)).sort()).toEqual(["later", "own"]);
  });
});
