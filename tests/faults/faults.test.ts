import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { onEachBackend } from "../backends.fixture.ts";
import { breaches, Cluster } from "./cluster.fixture.ts";
import { outcomeOf } from "./node.fixture.ts";
import { crowd } from "./scenarios/crowd.fixture.ts";
import { kills } from "./scenarios/kills.fixture.ts";
import { outage, outagesOn } from "./scenarios/outage.fixture.ts";
import { rollingRestart } from "./scenarios/rolling-restart.fixture.ts";
import { sharedState } from "./scenarios/shared-state.fixture.ts";
import { frozenWorker, stepsUnderKills } from "./scenarios/steps.fixture.ts";

onEachBackend("three nodes", ({ name }) => {
  const cluster = new Cluster();
  const { sql, nodes } = cluster;
  const [first, second, third] = nodes;
  beforeAll(() => cluster.start(name));
  afterAll(() => cluster[Symbol.asyncDispose]());

  /** Shuts one of the app's gates. Gives the function that opens it. */
  async function shut(gate: number): Promise<() => Promise<void>> {
    const holder = cluster.postgres.connect();
    await holder`select pg_advisory_lock(${gate})`;
    onTestFinished(() => holder.end());
    return () => holder.end();
  }
  const atGates = () =>
    sql`select pid from pg_locks where locktype = 'advisory' and not granted and objid in (1, 2)`;
  // Spares the wait in which a node may still hand over by itself.
  const hurryOutbox = () => sql`update nuncio.outbox set due_at = now()`;

  test("share one rate limit, and one sign-out", async () => {
    expect(breaches(await sharedState(cluster, { callers: 15, callsEach: 10 }))).toEqual([]);
  });

  test("give each socket every broadcast once and in order, while one never reads", async () => {
    expect(breaches(await crowd(cluster, { sockets: 100, broadcastsEach: 10 }))).toEqual([]);
  });

  test("run every committed job and no other, though nodes are killed", async () => {
    expect(breaches(await kills(cluster, { jobs: 200, callers: 8, killEvery: 1500 }))).toEqual([]);
  });

  test("commit each step once, though a node is killed and Postgres crashes", async () => {
    const hurrying = setInterval(() => hurryOutbox().catch(() => {}), 1000);
    onTestFinished(() => clearInterval(hurrying));
    const size = { jobs: 30, callers: 30, killEvery: 0, mostKills: 1 };
    expect(breaches(await stepsUnderKills(cluster, size))).toEqual([]);
  });

  test("commit a step once, though its worker is frozen past its lease and then goes on", async () => {
    expect(breaches(await frozenWorker(cluster, "in a step"))).toEqual([]);
  });

  test("run the job and send the broadcast of a node that was killed as it committed", async () => {
    const socket = await second.socket();
    await socket.subscribe("open:held");
    const open = await shut(1);
    const call = first.call("write", { key: "held", channel: "open:held" });
    await expect.poll(atGates).toHaveLength(1);
    await first.stop("SIGKILL");
    await open();
    expect(await call).toBe("NO_ANSWER");
    await expect.poll(() => cluster.keys("writes", "held")).toEqual(["held"]);
    await Promise.all([hurryOutbox(), first.start()]);
    await expect.poll(() => cluster.keys("runs", "held")).toEqual(["held"]);
    await expect.poll(() => socket.messages("open:held")).toEqual(["held"]);
  });

  test("answer the repeat of a call whose node was killed as it committed, and do not run it again", async () => {
    const open = await shut(1);
    const send = (node) => node.call("keyed-write", { key: "held-keyed" }, { "idempotency-key": "k" });
    const call = send(first);
    await expect.poll(atGates).toHaveLength(1);
    await first.stop("SIGKILL");
    await Promise.all([open(), first.start()]);
    expect([await call, await send(second)]).toEqual(["NO_ANSWER", "OK"]);
  });

  test("fail only the call whose backend is terminated inside its transaction", async () => {
    await shut(1);
    const call = first.call("gated", { key: "terminated", gate: 1 });
    await expect.poll(atGates).toHaveLength(1);
    await sql`select pg_terminate_backend(pid) from (${atGates()}) as waiting`;
    expect(await call).toBe("UNAVAILABLE");
    expect(await first.call("write", { key: "terminated" })).toBe("OK");
  });

  // Postgres freezes alike on both backends, and it takes seconds to notice.
  const outages = outagesOn(name).filter(({ store, how }) => store === name || how === "restarted");
  test.for(outages)("say UNAVAILABLE, lose nothing and recover when $store is $how", async (kind) => {
    const hurrying = setInterval(() => hurryOutbox().catch(() => {}), 1000);
    onTestFinished(() => clearInterval(hurrying));
    expect(breaches(await outage(cluster, kind, { callers: 8, atLeast: 0 }))).toEqual([]);
  });

  if (name === "Redis") {
    test("send what was committed while Redis was away, oldest first", async () => {
      const socket = await second.socket();
      await socket.subscribe("open:backlog");
      await cluster.redis?.stop();
      const keys = Array.from({ length: 60 }, (_, index) => `backlog:${index}`);
      for (const key of keys) expect(await first.call("write", { key, channel: "open:backlog" })).toBe("OK");
      // A node that has not subscribed again yet would miss them.
      await sql`update nuncio.outbox set due_at = 'infinity'`;
      await cluster.redis?.start();
      const heard = () =>
        first
          .call("say", { channel: "open:backlog", message: "back" })
          .then(() => socket.messages("open:backlog"));
      await expect.poll(heard).toContain("back");
      await hurryOutbox();
      expect((await cluster.settle("backlog:", keys)).lost).toBe(0);
      await expect
        .poll(() => socket.messages("open:backlog").filter((each) => each !== "back"))
        .toEqual(keys);
    });
  }

  test("drop no accepted call in a rolling restart", async () => {
    expect(breaches(await rollingRestart(cluster, { restarts: 1, callers: 8 }))).toEqual([]);
  });

  test("stop in order: not ready, then calls and jobs, then sockets, then stores", async () => {
    await Promise.all([second.stop("SIGTERM"), third.stop("SIGTERM")]);
    const [openForCall, openForJob] = [await shut(1), await shut(2)];
    const socket = await first.socket();
    const call = first.call("gated", { key: "last:call", gate: 1 });
    await first.call("gated-later", { key: "last:job", gate: 2 });
    await expect.poll(atGates).toHaveLength(2);

    const exit = first.stop("SIGTERM");
    await expect.poll(() => first.isReady()).toBe(false);
    await openForCall();
    expect(await call).toBe("OK");
    // This would go out on the connection that the answer came on, if that were still kept alive.
    expect(await first.call("write", { key: "last:late" })).not.toBe("OK");
    expect(await outcomeOf(socket.call("write", { key: "last:late" }))).toBe("UNAVAILABLE");
    await openForJob();
    expect(await socket.closed).toMatchObject({ code: 1001 });
    expect(await exit).toBe(0);
    expect((await cluster.keys("writes", "last:")).sort()).toEqual(["last:call", "last:job"]);
    expect(await cluster.keys("runs", `farewell:${first.process?.pid}`)).toHaveLength(1);
  });
});
