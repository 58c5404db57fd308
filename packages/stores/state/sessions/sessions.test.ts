import { expect, test } from "vitest";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { at, json, serve } from "../../../transports/web/served.fixture.ts";

const actions = [
  at("POST /touch", {}, async (_params, connection) => {
    await connection.updateSession({ touched: true });
    return connection.session;
  }),
];

onEachBackend("a session's age", async ({ env }) => {
  const app = await serve({ actions }, {}, env);
  const touch = (cookie) => json(fetch(`${app.url}/api/touch`, { method: "POST", headers: { cookie } }));

  test("counts from signing in, whatever changes later", async () => {
    const before = Date.now();
    const cookie = await app.cookie({ userId: 1 });
    const after = Date.now();
    const createdAt = Date.parse((await touch(cookie)).createdAt);
    expect([createdAt >= before, createdAt <= after]).toEqual([true, true]);
  });

  test("is unknown for one that a node of 0.1 stores", async () => {
    const token = "a".repeat(43);
    const id = Bun.SHA256.hash(token, "base64url");
    const { redis, db } = app.api;
    if (redis) await redis.hset(`${app.env.REDIS_PREFIX}:session:${id}`, "expires1", Date.now() + 60_000);
    else
      await db.db.execute(`insert into nuncio.sessions values ('${id}', '{}', now() + interval '1 minute')`);
    expect(await touch(`__session=${token}`)).toEqual({
      id,
      data: { touched: true },
      expiresAt: expect.any(String),
    });
  });
});
