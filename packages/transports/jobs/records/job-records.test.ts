import { expect, test, vi } from "vitest";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { appsOn, redisOf, sqlOf, workerWith } from "../apps.fixture.ts";

const HOUR = 3_600_000;
const plain = { name: "plain", run() {} };
const mail = { name: "mail", task: { queue: "mail" }, run() {} };

onEachBackend("job records", ({ env }) => {
  const appWith = appsOn(env);

  test("pages hold every job once, while jobs arrive and a page's last job is removed", async () => {
    const actions = [plain, mail, { name: "yearly", task: { cron: "@yearly" }, run() {} }];
    const app = await appWith(actions, {}, false);
    const {
      jobs,
      actions: { enqueue, fanOut },
    } = app.api;
    await Promise.all([enqueue("plain"), enqueue("mail"), enqueue("plain")]);
    await (await workerWith(app.env, actions)).stop();
    await fanOut("mail", Array(8).fill({}));
    const all = (await jobs.list()).map(({ id }) => id);
    expect(all).toHaveLength(12);

    const seen = [];
    for (let page = await jobs.list({ limit: 3 }); page.length > 0; ) {
      seen.push(...page.map(({ id }) => id));
      const before = seen.at(-1);
      await enqueue("plain");
      if (seen.length === 3) {
        await (redisOf(app)?.send("ZREM", [`${app.env.REDIS_PREFIX}:jobs:mail:prioritized`, before]) ??
          sqlOf(app)`delete from nuncio.job where id = ${before}`);
        expect(await jobs.get(before)).toBeUndefined();
      }
      page = await jobs.list({ limit: 3, before });
    }
    expect(seen).toEqual(all);
    expect(all[8]).toMatch(/^repeat:/);
    await expect(jobs.list({ before: "page-2" })).rejects.toThrow(/Expected the id of a job/);
  });

  test("a delayed job and a retry have their next run", async () => {
    const failing = { name: "failing", run: () => Promise.reject(new Error("No")) };
    const { api } = await appWith([plain, failing], { jobs: { backoff: HOUR } });
    const at = new Date(Date.now() + HOUR);
    const later = await api.actions.enqueue("plain", {}, { at });
    expect((await api.jobs.inspect(later.id)).nextRun).toEqual(at);
    await api.jobs.cancel(later.id);
    expect(await api.jobs.inspect(later.id)).not.toHaveProperty("nextRun");
    const { id } = await api.actions.enqueue("failing");
    await expect
      .poll(async () => (await api.jobs.inspect(id)).nextRun - Date.now())
      .toBeGreaterThan(HOUR / 4);
  });

  test("stats count the workers of all nodes, and a wait from when a job was due", async () => {
    const setup = vi.fn();
    const app = await appWith([plain, mail], { plugins: [{ name: "watch", setup }] }, false);
    const stats = setup.mock.calls[0][0][Symbol.for("nuncio.jobStats")];
    const { jobs, actions } = app.api;
    await actions.enqueue("plain", {}, { delay: HOUR });
    expect(await stats()).toEqual({ workers: 0, concurrency: 0, waitMs: 0 });
    for (const delay of [0, 300]) {
      const due = Date.now() + delay;
      const { id } = await actions.enqueue("mail", {}, { delay });
      await expect.poll(async () => (await stats()).waitMs).toBeGreaterThan(20);
      expect((await stats()).waitMs).toBeLessThanOrEqual(Date.now() - due);
      await jobs.cancel(id);
    }
    const config = { jobs: { concurrency: 3, queues: { mail: { concurrency: 1 } } } };
    const [node] = await Promise.all([1, 2].map(() => workerWith(app.env, [plain, mail], config)));
    expect(await stats()).toEqual({ workers: 2, concurrency: 8, waitMs: 0 });
    await node.stop();
    expect(await stats()).toMatchObject({ workers: 1, concurrency: 4 });
  });
});
