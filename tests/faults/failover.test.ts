import { afterAll, beforeAll, expect, test } from "vitest";
import { onEachBackend } from "../backends.fixture.ts";
import { breaches, Cluster } from "./cluster.fixture.ts";
import { failover } from "./scenarios/failover.fixture.ts";

onEachBackend("three nodes", ({ name }) => {
  const cluster = new Cluster();
  beforeAll(() => cluster.start(name, { hasStandby: true }));
  afterAll(() => cluster[Symbol.asyncDispose]());

  test("lose nothing and resume when Postgres is killed and its synchronous standby is promoted", async () => {
    expect(breaches(await failover(cluster, { callers: 8, atLeast: 0 }))).toEqual([]);
  });
});
