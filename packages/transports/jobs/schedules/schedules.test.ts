import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { Defaults, Registry, SetupError, signedIn } from "../../../core/index.ts";
import { appsOn, redisOf, sqlOf, workerWith } from "../apps.fixture.ts";
import { checkSchedules } from "../index.ts";

const HOUR = 3_600_000;
const recurring = (task, run = () => {}) => ({ name: "tick:tock", task, run });

test.each([
  [{ task: { cron: "61 * * * *" } }, /task.cron "61 \* \* \* \*" is not valid/],
  [{ task: { cron: "* *" } }, /five or six fields/],
  [{ task: { cron: "" } }, /five or six fields/],
  [{ task: { cron: "0 0 31 2 *" } }, /is not valid/],
  [{ task: { frequency: 5 }, inputs: z.object({ age: z.number() }) }, /age: Required.*defaults/],
])("a schedule that cannot run stops the start: %#", async (fields, message) => {
  const registry = new Registry({ networkMiddleware: [], maxDepth: 64, defaults: new Defaults("0.2") });
  registry.add(recurring({ cron: "@daily" }), "actions/good.ts");
  registry.add({ name: "bad", run() {}, ...fields }, "actions/bad.ts");
  const error = await checkSchedules(registry).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SetupError);
  expect(error.message).toMatch(/^Action "bad" \(actions\/bad.ts\): /);
  expect(error.message).toMatch(message);
});

onEachBackend("schedules", ({ env }) => {
  const appWith = appsOn(env);

  test("the start warns of a recurring action that needs a session", async () => {
    const guarded = { ...recurring({ frequency: HOUR }), middleware: [signedIn] };
    const others = [
      { ...guarded, name: "once", task: {} },
      { ...guarded, name: "open", middleware: [] },
    ];
    const { logs } = await appWith([guarded, ...others], {}, false);
    expect(logs.filter(({ msg }) => /no session/.test(msg))).toMatchObject([
      { level: "warn", msg: expect.stringContaining('"tick:tock"') },
    ]);
  });

  test("three nodes run each tick once, and go on after a throw", async () => {
    const ticks = [];
    const action = recurring({ frequency: 100, attempts: 1, queue: "clock" }, (_, { job }) => {
      throw new Error(`Tick ${ticks.push(job.id)}`);
    });
    const app = await appWith([action], {}, false);
    await Promise.all([1, 2, 3].map(() => workerWith(app.env, [action])));
    await expect.poll(() => ticks.length).toBeGreaterThan(8);
    const times = ticks.map((id) => Number(id.split(":").at(-1))).sort((a, b) => a - b);
    expect(times.slice(1).filter((time, index) => time - times[index] < 100)).toEqual([]);
    expect(await app.api.jobs.wait(ticks[0])).toMatchObject({ action: "tick:tock", state: "failed" });
  });

  test("a restart keeps the coming tick, a change replaces it, and a deletion removes it", async () => {
    const app = await appWith([], {}, false);
    const ticksAfterStart = async (...actions) => {
      const node = await workerWith(app.env, actions);
      await node.jobs.promoteDelayed();
      expect(await node.jobs.isIdle()).toBe(true);
      await node.stop();
      return (await app.api.jobs.list()).map(({ id }) => id);
    };
    const hourly = await ticksAfterStart(recurring({ frequency: HOUR }));
    expect(hourly).toHaveLength(1);
    expect(await ticksAfterStart(recurring({ frequency: HOUR }))).toEqual(hourly);
    expect(await ticksAfterStart(recurring({ frequency: HOUR, attempts: 9 }))).toEqual(hourly);

    const yearly = { cron: "0 0 1 1 *", timezone: "Asia/Kolkata" };
    await ticksAfterStart(recurring({ ...yearly, timezone: "UTC" }));
    const [tick, ...others] = await ticksAfterStart(recurring(yearly));
    expect(others).toEqual([]);
    expect(new Date(Number(tick.split(":").at(-1))).toISOString()).toMatch(/-12-31T18:30:00/);
    expect(await ticksAfterStart(recurring({ ...yearly, queue: "slow" }))).toEqual([
      tick.replace("tock", "tock.slow"),
    ]);
    expect(await ticksAfterStart()).toEqual([]);
    expect(
      await (redisOf(app)?.keys(`${app.env.REDIS_PREFIX}:*:repeat*`) ??
        sqlOf(app)`select from nuncio.scheduler`),
    ).toHaveLength(0);
  });

  const config = { jobs: { lease: 1000 } };
  const nextRunOn = async (node) => (await node.jobs.records.schedules())[0].nextRun;

  test("an old version that restarts leaves new schedules, until no node declares them", async () => {
    const app = await appWith([], {}, false);
    const inNewQueue = { ...recurring({ cron: "@yearly", queue: "reports" }), name: "report" };
    const newNode = await workerWith(app.env, [recurring({ frequency: HOUR }), inNewQueue]);
    const nextRuns = async () => (await newNode.jobs.records.schedules()).map(({ nextRun }) => nextRun);
    const before = await nextRuns();
    expect(before).toEqual([expect.any(Date), expect.any(Date)]);
    await workerWith(app.env, [], config);
    expect(await nextRuns()).toEqual(before);
    await newNode.jobs.stopWorkers();
    await expect.poll(nextRuns).toEqual([undefined, undefined]);
  });

  test("a changed schedule survives a restart of the old version, and is undone by a rollback", async () => {
    const app = await appWith([], {}, false);
    const start = (frequency) => workerWith(app.env, [recurring({ frequency })], config);
    const oldNode = await start(HOUR);
    const hoursLeft = async () => Math.round((Number(await nextRunOn(oldNode)) - Date.now()) / HOUR);
    const newNode = await start(5 * HOUR);
    await start(HOUR);
    expect(await hoursLeft()).toBe(5);
    await newNode.stop();
    await expect.poll(hoursLeft).toBe(1);
  });

  test("a running node restores a schedule that was deleted, and one of a dead node goes away", async () => {
    const app = await appWith([], {}, false);
    const node = await workerWith(app.env, [recurring({ frequency: HOUR })], config);
    // As a node on 0.1 does, which knows only its own schedules.
    const redis = redisOf(app);
    const key = `${app.env.REDIS_PREFIX}:jobs:default:repeat`;
    await (redis?.del(key, `${key}:tick:tock`) ?? sqlOf(app)`delete from nuncio.scheduler`);
    await expect.poll(() => nextRunOn(node)).toBeInstanceOf(Date);

    // It can neither renew its lease nor end it.
    const dead = () => Promise.reject(new Error("Dead"));
    Object.assign(node.infrastructure.stores.presence, { renew: dead, close: dead });
    await node.jobs.stopWorkers();
    await workerWith(app.env, [], config);
    await expect.poll(() => nextRunOn(node)).toBeUndefined();
  });

  test("a pause holds on every node, through a restart and a deploy, until it is resumed", async () => {
    const ticks = [];
    const action = recurring({ frequency: 100 }, () => void ticks.push(1));
    const other = { ...recurring({ frequency: HOUR }), name: "other" };
    const app = await appWith([action, other], {}, false);
    const first = await workerWith(app.env, [action, other], config);
    const [untouched] = await app.api.jobs.schedules();
    await app.api.jobs.pauseSchedule("tick:tock");
    await app.api.jobs.pauseSchedule("tick:tock");
    const coming = async () =>
      (await app.api.jobs.list({ action: "tick:tock" })).filter(({ state }) => /waiting|delayed/.test(state));
    expect(await coming()).toEqual([]);
    const moved = { ...action, task: { cron: "* * * * * *", queue: "clock" } };
    await (await workerWith(app.env, [moved, other], config)).stop();
    await first.stop();
    const second = await workerWith(app.env, [action, other], config);
    expect(await coming()).toEqual([]);
    expect(await second.jobs.records.schedules()).toEqual([
      untouched,
      { action: "tick:tock", queue: "default", frequency: 100, paused: true },
    ]);

    const before = ticks.length;
    await app.api.jobs.resumeSchedule("tick:tock");
    expect((await app.api.jobs.schedules())[1]).toEqual({
      ...{ action: "tick:tock", queue: "default", frequency: 100 },
      nextRun: expect.any(Date),
    });
    await expect.poll(() => ticks.length).toBeGreaterThan(before + 1);
    await expect(app.api.jobs.pauseSchedule("tick:tok")).rejects.toThrow(/no recurring action.*tick:tock/);
  });

  test("a tick that came due while no worker ran is run at the next start", async () => {
    const action = recurring({ cron: "* * * * * *" });
    const app = await appWith([], {}, false);
    await (await workerWith(app.env, [action])).stop();
    await expect.poll(() => app.api.jobs.list({ state: "waiting" })).toHaveLength(1);
    const [{ id }] = await app.api.jobs.list({ state: "waiting" });
    await workerWith(app.env, [action]);
    expect((await app.api.jobs.wait(id)).state).toBe("completed");
  });

  test.each([
    [{ frequency: HOUR }, (at) => new Date(+at + HOUR)],
    [{ cron: "0 0 1 1 *" }, (at) => new Date(Date.UTC(at.getUTCFullYear() + 1))],
  ])("with %j, nextRun passes over a cancelled run, until a pause and a resume", async (task, following) => {
    const { api } = await appWith([recurring(task)]);
    const [{ nextRun }] = await api.jobs.schedules();
    const [{ id }] = await api.jobs.list({ state: "delayed" });
    await api.jobs.cancel(id);
    expect(await api.jobs.schedules()).toMatchObject([{ nextRun: following(nextRun) }]);
    await api.jobs.pauseSchedule("tick:tock");
    await api.jobs.resumeSchedule("tick:tock");
    const [coming] = await api.jobs.list({ state: "delayed" });
    expect(await api.jobs.schedules()).toMatchObject([
      { nextRun: (await api.jobs.inspect(coming.id)).nextRun },
    ]);
  });

  test("cancelling the coming tick skips it alone", async () => {
    const ticks = [];
    const action = recurring({ frequency: 200 }, (_, { job }) => void ticks.push(job.id));
    const app = await appWith([], {}, false);
    await (await workerWith(app.env, [action])).stop();
    const { id } = (await app.api.jobs.list()).find(({ attempts }) => attempts === 0);
    expect((await app.api.jobs.cancel(id)).state).toBe("cancelled");
    expect(await app.api.jobs.queues()).toMatchObject([{ waiting: 0, delayed: 0, cancelled: 1 }]);
    const before = ticks.length;
    await workerWith(app.env, [action]);
    await expect.poll(() => ticks.length).toBeGreaterThan(before + 1);
    expect(ticks).not.toContain(id);
    expect((await app.api.jobs.get(id)).state).toBe("cancelled");
  });
});
