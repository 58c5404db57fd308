import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { expect, onTestFinished, test } from "vitest";
import { tenantsKey } from "../../packages/stores/db/index.ts";
import { appWith, nodeWith } from "../../packages/transports/jobs/apps.fixture.ts";
import { PostgresServer } from "../faults/postgres-server.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";

const envFor = (url, more = {}) => ({
  ...{ NODE_ENV: "test", APP_SECRET: "s", REDIS_URL: "none", PORT: "0", DATABASE_URL: url },
  ...more,
});
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));

test("a web node and a worker fit max_connections=25 under load, and each then keeps five at most", async () => {
  const server = new PostgresServer();
  onTestFinished(() => server[Symbol.asyncDispose]());
  await server.create(async (data) =>
    appendFileSync(join(data, "postgresql.conf"), "max_connections = 25\nfsync = off\n"),
  );
  await server.sql.unsafe("create role app login; grant create on database postgres to app");
  const queues = ["a", "b", "c", "d", "e", "f"];
  const nodes = [];
  for (const web of [true, false]) {
    const proxy = proxyTo(server.url.replace("postgres@", "app@"));
    const useAll = async (key) => {
      const { db, cache } = node.infrastructure.api;
      await cache.set(key, 1, { ttl: 1000 });
      await db.transaction(() => db.db.execute(sql`select pg_sleep(0.01)`));
    };
    const actions = queues.map((queue) => ({ name: queue, task: { queue }, run: () => useAll(queue) }));
    const order = {
      name: "order",
      web: { method: "POST", route: "/order" },
      run: async () => {
        await useAll("order");
        return times(queues.length, (index) => node.jobs.enqueue(queues[index]));
      },
    };
    const node = await nodeWith(envFor(proxy.url, { DATABASE_MAX_CONNECTIONS: "11" }), [order, ...actions]);
    await node.start({ web, workers: !web });
    await node.infrastructure.stores.bus.listen(
      () => {},
      () => {},
    );
    nodes.push({ node, proxy });
  }
  const [{ node: web }] = nodes;
  const [responses] = await Promise.all([
    times(60, () => fetch(`${web.url}/api/order`, { method: "POST" })),
    times(6, (index) => web.services.get(tenantsKey).create(`t${index}`)),
  ]);
  expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([200]));
  const completed = async () => (await web.jobs.records.list({ state: "completed", limit: 1000 })).length;
  await expect.poll(completed, { interval: 250 }).toBe(360);
  for (const { proxy } of nodes) expect(proxy.peak).toBeGreaterThan(5);
  for (const { proxy } of nodes) expect(proxy.peak).toBeLessThanOrEqual(11);

  const most = (count) => Math.max(...nodes.map(({ proxy }) => proxy[count]));
  await expect.poll(() => most("open")).toBeLessThanOrEqual(4);
  for (const { proxy } of nodes) proxy.peak = proxy.open;
  // Every worker polls its queue in this time.
  await Bun.sleep(5500);
  expect((await fetch(`${web.url}/readyz`)).status).toBe(200);
  expect(most("peak")).toBeLessThanOrEqual(5);
});

async function nodeBehindProxy(actions = []) {
  const proxy = proxyTo((await appWith([], {}, false)).env.DATABASE_URL);
  const node = await nodeWith(envFor(proxy.url), actions);
  await node.start({ web: true, workers: true });
  const { db } = node.infrastructure.api;
  return { proxy, node, db, sleep: (seconds) => db.db.execute(sql`select pg_sleep(${seconds})`) };
}

test("connections that go silent while new ones work are replaced, and healthy work goes on", async () => {
  const { proxy, node, db, sleep } = await nodeBehindProxy([{ name: "ping", run: () => "pong" }]);
  await times(5, () => sleep(0.05));
  const { promise: isSilent, resolve } = Promise.withResolvers();
  const begun = Promise.withResolvers();
  const inTransaction = db.transaction(async () => {
    await sleep(0);
    begun.resolve();
    await isSilent;
    await sleep(0);
  });
  await begun.promise;
  proxy.silenceOpenConnections();
  resolve();
  // The first four get the silent connections, and the last a new one.
  const outcomes = await Promise.allSettled([inTransaction, ...[0, 0, 0, 0, 5].map(sleep)]);
  expect(outcomes.map(({ reason }) => reason?.type)).toEqual([...Array(5).fill("UNAVAILABLE"), undefined]);
  await times(10, () => sleep(0.05));
  const runJob = async () => (await node.jobs.records.wait((await node.jobs.enqueue("ping")).id)).result;
  await expect.poll(runJob).toBe("pong");
  await expect.poll(async () => (await fetch(`${node.url}/readyz`)).status).toBe(200);
});

test("a result that comes slowly, long after the server has sent it, is not taken for silence", async () => {
  const { proxy, db } = await nodeBehindProxy();
  proxy.rate = 1000;
  expect(await db.db.execute(sql`select repeat('x', 500) from generate_series(1, 100)`)).toHaveLength(100);
});
