import { expect, test } from "vitest";
import { appWith, nodeWith } from "../../../transports/jobs/apps.fixture.ts";

test("an advisory lock holds no snapshot, which would keep dead rows", async () => {
  const node = await nodeWith((await appWith([], {}, false)).env, []);
  await node.open();
  const { system } = node.infrastructure.database;
  const holders = await system.withAdvisoryLock("test", () =>
    system.query(`select backend_xmin from pg_stat_activity
                  where datname = current_database() and state = 'idle in transaction'`),
  );
  expect([...holders]).toEqual([{ backend_xmin: null }]);
});
