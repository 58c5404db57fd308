import { defaultRepeatStrategy } from "bullmq";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend, REDIS } from "../../../tests/backends.fixture.ts";
import { RedisServer } from "../../../tests/redis-server.fixture.ts";
import { copyOf, spawnNuncio } from "../../cli/spawn.fixture.ts";
import { appsOn, heldAction, sqlOf, workerWith } from "./apps.fixture.ts";

const ping = { name: "ping", run: () => "pong" };

async function expectBlockingJobToRunOnce(env) {
  const config = { jobs: { lease: 1000 } };
  const app = await appsOn(env)([], config, false);
  const second = { name: "work", run: () => "second" };
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": `export default ${JSON.stringify(config)};`,
    "actions/work.ts": `export class Work { name = "work"; run() { console.log("taken"); Bun.sleepSync(2500); return "first"; } }`,
  });
  const blocked = spawnNuncio(["start", "--no-web"], { cwd, env: app.env });
  const other = await workerWith(app.env, [second], config);
  await other.jobs.stopWorkers();
  const { id } = await other.jobs.enqueue("work");
  await blocked.says("taken");
  await other.jobs.startWorkers();
  expect(await other.jobs.records.wait(id)).toMatchObject({ state: "completed", result: "first" });
}

onEachBackend("many workers", ({ env }) => {
  const appWith = appsOn(env);

  test("a queue has its own concurrency, and a rate that all nodes share", async () => {
    const { action, runs, finish } = heldAction({ task: { queue: "narrow" } });
    const actions = [action, { ...ping, task: { queue: "slow" } }];
    const jobs = { queues: { narrow: { concurrency: 1 }, slow: { rate: { max: 3, window: 60_000 } } } };
    const app = await appWith(actions, { jobs });
    await workerWith(app.env, actions, { jobs });
    for (const name of ["held", "ping"]) await app.api.actions.fanOut(name, Array(8).fill({}));
    await expect.poll(() => app.api.jobs.list({ state: "completed" })).toHaveLength(3);
    await expect.poll(() => runs).toHaveLength(2);
    finish();
    await expect.poll(() => app.api.jobs.list({ action: "held", state: "completed" })).toHaveLength(8);
    expect(await app.api.jobs.list({ action: "ping", state: "waiting" })).toHaveLength(5);
    await expect(workerWith(app.env, actions, { jobs: { queues: { slwo: {} } } })).rejects.toThrow(
      /"slwo".*"slow"/,
    );
  });

  test("a job that blocks its process for several leases is not given to another", () =>
    expectBlockingJobToRunOnce(env));

  test("a dedupeKey is held from the enqueue until its job ends, and follows its transaction", async () => {
    const app = await appWith([ping, { ...ping, name: "other" }], {}, false);
    const { actions, db, jobs } = app.api;
    const enqueue = async (name = "ping") => (await actions.enqueue(name, {}, { dedupeKey: "a\0'" })).id;
    await expect(db.transaction(() => enqueue().then(() => Promise.reject(new Error("No"))))).rejects.toThrow(
      "No",
    );
    const twice = () => db.transaction(async () => [await enqueue(), await enqueue()]);
    const ids = new Set((await Promise.all([twice(), twice(), enqueue(), enqueue()])).flat());
    expect((await jobs.list()).map(({ id }) => id)).toEqual([...ids]);
    expect(ids.size).toBe(1);
    ids.add(await enqueue("other"));
    await app.drainJobs();
    for (const id of await twice()) ids.add(id);
    expect(ids.size).toBe(3);

    const sql = sqlOf(app);
    await sql`update nuncio.job_keys set look_at = now()`;
    await enqueue().then((id) => jobs.cancel(id));
    await workerWith(app.env, [ping]);
    await expect.poll(() => sql`select from nuncio.job_keys`).toHaveLength(0);
  });

  test("a fan-out is all or nothing, and its counts survive pruning, repeats and retries", async () => {
    let broken = [0, 1];
    const run = ({ n }) => (broken.includes(n) ? Promise.reject(new Error("No")) : n);
    const each = { name: "each", inputs: z.object({ n: z.int() }), task: { attempts: 2, backoff: 0 }, run };
    const config = { jobs: { keepCompleted: { age: 1 } } };
    const app = await appWith([each], config, false);
    const { actions, db, jobs } = app.api;
    const list = (length) => Array.from({ length }, (_, n) => ({ n }));
    await expect(actions.fanOut("each", [...list(600), { n: "x" }])).rejects.toThrow(
      "Item 600 of the fan-out",
    );
    await expect(actions.fanOut("each", { n: 1 })).rejects.toMatchObject({ type: "BAD_REQUEST" });
    const undone = db.transaction(() =>
      actions.fanOut("each", list(3)).then(() => Promise.reject(new Error("No"))),
    );
    await expect(undone).rejects.toThrow("No");
    expect(await jobs.list()).toEqual([]);
    expect(await jobs.fanOutStatus("nothing")).toBeUndefined();

    const sql = sqlOf(app);
    await sql.unsafe(`
      create table public.copies (like nuncio.outbox);
      create rule keep as on insert to nuncio.outbox do also insert into public.copies values (new.*)`);
    const { id } = await db.transaction(() => actions.fanOut("each", list(20).values()));
    await jobs.cancel((await jobs.list())[0].id);
    const status = () => jobs.fanOutStatus(id);
    expect(await status()).toMatchObject({ action: "each", total: 20, pending: 19, cancelled: 1 });
    await workerWith(app.env, [each], config);
    const ended = { pending: 0, completed: 17, failed: 2, cancelled: 1 };
    await expect.poll(status).toMatchObject(ended);
    await expect.poll(() => jobs.list()).toHaveLength(3);
    // This one has completed, and its repeat fails.
    broken.push(2);
    await sql.unsafe(
      "drop rule keep on nuncio.outbox; update public.copies set due_at = now(); insert into nuncio.outbox select * from public.copies",
    );
    await expect.poll(() => sql`select from nuncio.outbox`).toHaveLength(0);
    await app.drainJobs();
    expect(await status()).toMatchObject(ended);
    const failed = (await jobs.list({ state: "failed" })).map(({ id }) => id).sort();
    expect(failed).toHaveLength(3);
    broken = [];
    await jobs.retry(failed[0]);
    await expect.poll(status).toMatchObject({ ...ended, completed: 18, failed: 1 });
  });
});

test.skipIf(!REDIS)("a blocking job keeps its lease in the database that ?db= names", () =>
  expectBlockingJobToRunOnce({ TEST_REDIS_URL: `${REDIS}?db=6` }),
);

test.skipIf(!REDIS)("a node says so when jobs may be left on the other backend", async () => {
  const app = await appsOn({ TEST_REDIS_URL: REDIS })([ping]);
  const logs = [];
  const env = { ...app.env, LOG_LEVEL: "warn" };
  const onPostgres = await workerWith({ ...env, REDIS_URL: "none" }, [ping], {}, logs);
  expect(logs.join()).toContain("Jobs were kept in Redis at");
  await onPostgres.jobs.enqueue("ping", {}, { delay: 60_000 });
  await workerWith(env, [ping], {}, logs);
  expect(logs.join()).toContain("the jobs left in Postgres (1) will not run");
});

test.skipIf(!REDIS)(
  "an outage of Redis is UNAVAILABLE, costs a finished job nothing, and workers resume",
  async () => {
    await using redis = await RedisServer.open("--appendonly", "yes", "--appendfsync", "always");
    const { action, runs, finish } = heldAction({ task: { attempts: 1 } });
    const app = await appsOn({ TEST_REDIS_URL: redis.url })([action, ping]);
    const { actions, db, jobs } = app.api;
    const { id } = await actions.enqueue("held");
    await expect.poll(() => runs).toHaveLength(1);
    await redis.stop();
    finish();
    await expect(actions.enqueue("ping")).rejects.toMatchObject({ type: "UNAVAILABLE" });
    await redis.start();
    await expect.poll(() => jobs.get(id)).toMatchObject({ state: "completed", attempts: 1 });
    const later = await db.transaction(() => actions.enqueue("ping"));
    expect((await jobs.wait(later.id)).result).toBe("pong");
    expect(runs).toHaveLength(1);
    await app.stop();
  },
);

test.each([
  ["a skipped time runs an hour later", "30 2 * * *", "2027-03-27T12:00Z", ["03-28T01:30", "03-29T00:30"]],
  ["a repeated time runs once", "30 2 * * *", "2027-10-30T12:00Z", ["10-31T00:30", "11-01T01:30"]],
  ["an hourly one runs in both hours", "30 * * * *", "2027-10-31T00:00Z", ["10-31T00:30", "10-31T01:30"]],
])("when the clocks change, %s", (_, pattern, from, expected) => {
  const next = (time) => defaultRepeatStrategy(time, { pattern, tz: "Europe/Paris" });
  const first = next(Date.parse(from));
  // A worker asks for the next tick a moment after this one.
  expect([first, next(first + 20)].map((time) => new Date(time).toISOString().slice(5, 16))).toEqual(
    expected,
  );
});
