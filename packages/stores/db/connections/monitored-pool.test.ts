import { expect, onTestFinished, test } from "vitest";
import { MonitoredPool } from "./monitored-pool.ts";

// What it does when the server is silent is tested in tests/faults.
test("a slow query, and one that waits for its connection, are not taken for an outage", async () => {
  const pool = new MonitoredPool(String(process.env["TEST_DATABASE_URL"]), { max: 1 });
  onTestFinished(() => pool.close());
  const slow = pool.use((sql) => sql.begin((inside) => inside`select 1 as done from pg_sleep(4)`));
  const waiting = pool.use((sql) => sql.begin((inside) => inside`select 2 as done`));
  expect(await Promise.all([slow, waiting])).toMatchObject([[{ done: 1 }], [{ done: 2 }]]);
});
