import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { api, secret } from "../../../app/public.ts";
import { copyOf, spawnNuncio } from "../../../cli/spawn.fixture.ts";
import { appsOn, appWith, heldAction, redisOf, sqlOf, workerWith } from "../apps.fixture.ts";

const measure = {
  name: "measure",
  inputs: z.object({ key: secret(z.string()) }),
  run: ({ key }) => key.length,
};
const plugins = [{ name: "tenants", context: { save: () => "a", restore: (_, next) => next() } }];

onEachBackend("workers", ({ env }) => {
  const appWith = appsOn(env);

  test.each([
    ["lacks its action", /no action named "measure"/, (env) => workerWith(env, [], { plugins })],
    ["lacks its plugin", /the plugin "tenants"/, (env) => workerWith(env, [measure])],
    [
      "has another secret",
      /decrypted.*APP_SECRET/,
      (env) => workerWith({ ...env, APP_SECRET: "x".repeat(32) }, [measure]),
    ],
  ])("a job is kept by a worker that %s", async (_, reason, startUnfit) => {
    const app = await appWith([measure], { plugins }, false);
    const { id } = await app.api.actions.enqueue("measure", { key: "abc" }, { attempts: 1 });
    const unfit = await startUnfit(app.env);
    await expect
      .poll(() => app.api.jobs.get(id))
      .toMatchObject({ state: "delayed", attempts: 0, error: { message: expect.stringMatching(reason) } });
    await unfit.stop();
    await (await workerWith(app.env, [measure], { plugins })).jobs.promoteDelayed();
    expect(await app.api.jobs.wait(id)).toMatchObject({ state: "completed", attempts: 1, result: 3 });
  });

  test("a job in a newer format is kept", async () => {
    const app = await appWith([measure], {}, false);
    const { id } = await app.api.actions.enqueue("measure", { key: "abc" });
    await (redisOf(app)?.hset(`${app.env.REDIS_PREFIX}:jobs:default:${id}`, "data", '{"v":2}') ??
      sqlOf(app)`update nuncio.job set data = '{"v":2}'`);
    await workerWith(app.env, [measure]);
    await expect
      .poll(() => app.api.jobs.get(id))
      .toMatchObject({
        state: "delayed",
        attempts: 0,
        error: { message: expect.stringContaining("format 2") },
      });
  });

  test("a job in a queue that its action has left still runs", async () => {
    const app = await appWith([{ ...measure, task: { queue: "old" } }], {}, false);
    const { id } = await app.api.actions.enqueue("measure", { key: "abc" });
    await workerWith(app.env, [measure]);
    expect((await app.api.jobs.wait(id)).result).toBe(3);
  });

  test("a stopping node finishes its jobs, which can still enqueue, and takes no more", async () => {
    const { action, runs, finish } = heldAction();
    const chain = {
      name: "held",
      run: (...args) => action.run(...args).then(() => api.actions.enqueue("held")),
    };
    const app = await appWith([chain], {}, false);
    // With a slot free, a fetch that was sent just before the stop could bring one more job.
    const node = await workerWith(app.env, [chain], { jobs: { concurrency: 1 } });
    await app.api.actions.enqueue("held");
    await expect.poll(() => runs).toHaveLength(1);
    const stopped = node.stop();
    finish();
    await stopped;
    expect((await app.api.jobs.list()).map(({ state }) => state)).toEqual(["waiting", "completed"]);
  });

  test("a job that is still running at the deadline runs again, and loses no attempt", async () => {
    const { action, runs, finish } = heldAction({ task: { attempts: 1 } });
    const app = await appWith([action], {}, false);
    const node = await workerWith(app.env, [action], { limits: { shutdown: 10 } });
    const { id } = await app.api.actions.enqueue("held");
    await expect.poll(() => runs).toHaveLength(1);
    await node.stop();
    expect(runs[0].signal.reason.type).toBe("UNAVAILABLE");
    expect(await app.api.jobs.get(id)).toEqual({ id, action: "held", state: "waiting", attempts: 0 });
    finish();
    await app.drainJobs();
    expect(await app.api.jobs.get(id)).toMatchObject({ state: "completed", attempts: 1 });
  });

  test("the job of a killed worker goes to another", async () => {
    const config = { jobs: { lease: 1000 } };
    const app = await appWith([{ name: "work", task: { attempts: 1 }, run: () => "second" }], config, false);
    const cwd = copyOf(undefined, {
      "nuncio.config.ts": `export default ${JSON.stringify(config)};`,
      "actions/work.ts": `export class Work { name = "work"; run() { console.log("taken"); return new Promise(() => {}); } }`,
    });
    const { id } = await app.api.actions.enqueue("work");
    const doomed = spawnNuncio(["start", "--no-web"], { cwd, env: app.env });
    await doomed.says("taken");
    doomed.process.kill("SIGKILL");
    await app.drainJobs();
    expect(await app.api.jobs.get(id)).toMatchObject({ state: "completed", result: "second" });
  });
});

test("a start outlasts a store that fails twice, and not one that stays away", async () => {
  const app = await appWith([], {}, false);
  const sql = sqlOf(app);
  await sql.unsafe(`
    create sequence public.tries;
    create function public.flicker() returns trigger language plpgsql as $$ begin
      if nextval('public.tries') <= 5 then raise sqlstate '57P03'; end if;
      return null;
    end $$;
    create trigger flicker before update on nuncio.job_homes execute function public.flicker()`);
  await expect(workerWith(app.env, [])).rejects.toMatchObject({ type: "UNAVAILABLE" });
  const logs = [];
  await workerWith(app.env, [], {}, logs);
  expect(logs.filter((line) => line.includes("will try again"))).toHaveLength(2);
});
