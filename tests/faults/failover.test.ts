import { expect, test } from "vitest";
import { onEachBackend } from "../backends.fixture.ts";
import { breaches } from "./cluster.fixture.ts";
import { failover } from "./scenarios/failover.fixture.ts";

onEachBackend("three nodes", ({ name }) => {
  test("lose nothing and resume when Postgres is killed and its synchronous standby is promoted", async () => {
    expect(breaches(await failover(name, { callers: 8, atLeast: 0 }))).toEqual([]);
  });
});
