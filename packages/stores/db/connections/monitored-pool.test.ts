import { expect, onTestFinished, test } from "vitest";
import { proxyTo } from "../../../../tests/tcp-proxy.fixture.ts";
import { MonitoredPool } from "./monitored-pool.ts";
import { Probe } from "./probe.ts";

// What it does when the server is silent is tested in tests/faults.
test("a slow query, and one that waits for its connection, are not taken for an outage", async () => {
  const probe = new Probe(String(process.env["TEST_DATABASE_URL"]));
  const pool = new MonitoredPool(probe, { max: 1 });
  onTestFinished(() => pool.close().then(() => probe.close()));
  const slow = pool.use((sql) => sql.begin((inside) => inside`select 1 as done from pg_sleep(4)`));
  const waiting = pool.use((sql) => sql.begin((inside) => inside`select 2 as done`));
  expect(await Promise.all([slow, waiting])).toMatchObject([[{ done: 1 }], [{ done: 2 }]]);
});

test("a silent connection that is closed for being idle gives up its place", async () => {
  const proxy = proxyTo(String(process.env["TEST_DATABASE_URL"]));
  const pool = new MonitoredPool(new Probe(proxy.url), { max: 1, idle_timeout: 0.1 });
  onTestFinished(() => pool.close());
  await pool.use((sql) => sql`select`);
  proxy.silenceOpenConnections();
  await expect.poll(() => pool.stats.connections).toBe(0);
});
