import { sql } from "drizzle-orm";
import { api, idempotent, transaction, transactionWith } from "nuncio";
import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { TcpProxy } from "../../../../tests/tcp-proxy.fixture.ts";
import { MARKS, mark, script, scriptedAction } from "../../db/scripted.fixture.ts";

const enveloped = { around: async (_connection, next) => ({ data: await next() }) };
const retried = transactionWith({ isolationLevel: "serializable", retries: 1 });
const actions = [
  scriptedAction("outside", [idempotent(), transaction]),
  scriptedAction("inside", [transaction, idempotent()]),
  scriptedAction("between", [idempotent(), enveloped, transaction]),
  scriptedAction("retriedOutside", [idempotent(), retried]),
  scriptedAction("retriedInside", [retried, idempotent()]),
  scriptedAction("owned", [idempotent({ owner: ({ session }) => session?.data.userId }), transaction]),
];
const options = {
  root: import.meta.dirname,
  workers: false,
  config: { plugins: [{ name: "t", actions, migrations: [{ name: "1", up: MARKS }] }] },
};

onEachBackend("idempotent() with transaction", ({ env }) => {
  let app: TestApp;
  let lossy: TestApp;
  let proxy: TcpProxy;
  beforeAll(async () => {
    app = await testApp({ ...options, env });
    proxy = new TcpProxy(app.env.DATABASE_URL, { marker: "payment" });
    const urls = { DATABASE_URL: proxy.url, DATABASE_DIRECT_URL: proxy.url };
    lossy = await testApp({ ...options, env: { ...app.env, ...urls } });
  });
  afterAll(async () => {
    await lossy.stop();
    proxy.close();
    await app.stop();
  });

  /** One request, to be sent as often as the test likes. */
  function payment(action, also = () => {}) {
    const name = `payment ${crypto.randomUUID()}`;
    const run = async () => {
      await mark(name);
      await also();
      return crypto.randomUUID();
    };
    const body = JSON.stringify(script(run));
    return {
      async send(to, headers, other) {
        headers = { "content-type": "application/json", "idempotency-key": name, ...headers };
        const response = await fetch(`${to.url}/api/${action}`, {
          method: "POST",
          headers,
          body: other ?? body,
        });
        return [response.status, await response.json()];
      },
      rows: async () => (await app.api.db.db.execute(sql`select from marks where name = ${name}`)).length,
    };
  }

  async function loseLeases() {
    const { redis, db } = app.api;
    if (!redis) await db.db.execute("delete from nuncio.entries where key ^@ 'idempotency'");
    for (const key of (await redis?.keys(`${app.env.REDIS_PREFIX}:idempotency:*`)) ?? [])
      await redis.del(key);
  }

  test.each([
    ["outside", expect.any(String)],
    ["inside", expect.any(String)],
    ["between", { data: expect.any(String) }],
  ])("%s it, writes once when the answer to COMMIT is lost", async (action, result) => {
    const { send, rows } = payment(action);
    proxy.commitsToLose = 1;
    expect([(await send(lossy))[0], await rows()]).toEqual([503, 1]);
    expect((await send(app, {}, JSON.stringify({ script: "other" })))[0]).toBe(409);
    const repeat = await send(app);
    expect([repeat, await send(lossy), await rows()]).toEqual([[200, result], repeat, 1]);
  });

  test("writes once when the lease is lost while the first call runs", async () => {
    const [started, gate] = [Promise.withResolvers(), Promise.withResolvers()];
    const { send, rows } = payment("outside", () => {
      started.resolve();
      return gate.promise;
    });
    const first = send(app);
    await started.promise;
    await loseLeases();
    const second = send(lossy);
    const blocked =
      "select from pg_stat_activity where datname = current_database() and wait_event = 'transactionid'";
    await expect.poll(() => app.api.db.db.execute(blocked)).toHaveLength(1);
    gate.resolve();
    expect([await second, await rows()]).toEqual([await first, 1]);
  });

  test.each(["retriedOutside", "retriedInside"])(
    "%s keeps the key of the try that commits",
    async (action) => {
      let tries = 0;
      const conflict = () => ++tries === 1 && api.db.db.execute("do $$ begin raise sqlstate '40001'; end $$");
      const { send, rows } = payment(action, conflict);
      const first = await send(app);
      await loseLeases();
      expect([first[0], await send(app), await rows(), tries]).toEqual([200, first, 1, 2]);
    },
  );

  test("with `owner`, a key is its user's in every session, and nobody else's", async () => {
    const { send, rows } = payment("owned");
    const as = async (userId) => send(app, { cookie: await app.cookie({ userId }) });
    const first = await as(1);
    expect([await as(1), await rows()]).toEqual([first, 1]);
    expect([(await as(2))[0], (await send(app))[0], await rows()]).toEqual([200, 200, 3]);
    expect([(await as({}))[0], (await as(""))[0], await rows()]).toEqual([500, 500, 3]);
  });

  test("a starting node removes the keys that have expired", async () => {
    const { db } = app.api.db;
    await payment("outside").send(app);
    expect(await db.execute("update nuncio.entries set expires_at = now() returning 1")).not.toHaveLength(0);
    await using _node = await testApp({ ...options, env: app.env });
    await expect.poll(() => db.execute("select from nuncio.entries")).toHaveLength(0);
  });
});
