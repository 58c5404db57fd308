import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { appsOn, sqlOf } from "../apps.fixture.ts";

const actions = [
  { name: "mail", task: { queue: "mail" }, inputs: z.object({ to: z.string() }), run: ({ to }) => to },
  { name: "crash", task: { attempts: 1 }, run: () => Promise.reject(new Error("A bug")) },
];
const mail = (to: unknown) => ({ action: "mail", params: { to } });

onEachBackend("a fan-out over several actions", ({ env }) => {
  const appWith = appsOn(env);

  test("runs each job by its own action, with one status, and tells the plugins their names", async () => {
    const seen = [];
    const plugins = [
      {
        name: "watch",
        [Symbol.for("nuncio.onSideEffect")]: ({ name, id }) => void seen.push({ action: name, id }),
      },
    ];
    const { api } = await appWith(actions, { plugins });
    const started = await api.db.transaction(() =>
      api.actions.fanOut([mail("ada"), { action: "crash" }, mail("bo")].values()),
    );
    expect(seen).toEqual([started]);
    await expect
      .poll(() => api.jobs.fanOutStatus(started.id), { timeout: 20_000 })
      .toMatchObject({ action: "crash, mail", total: 3, pending: 0, completed: 2, failed: 1 });
    const results = async () => (await api.jobs.list({ action: "mail" })).map(({ result }) => result).sort();
    await expect.poll(results).toEqual(["ada", "bo"]);
  });

  test("leaves the status of one that 0.1 stored as it was", async () => {
    const app = await appWith(actions, {}, false);
    const [sql, id] = [sqlOf(app), Bun.randomUUIDv7()];
    await sql`insert into nuncio.fan_outs (id, action, total) values (${id}, 'mail', 2)`;
    await sql`insert into nuncio.fan_out_outcomes (fan_out, place, outcome) values (${id}, 0, 'completed')`;
    const counts = { total: 2, pending: 1, completed: 1, failed: 0, cancelled: 0 };
    expect(await app.api.jobs.fanOutStatus(id)).toEqual({ id, action: "mail", ...counts });
  });

  test("enqueues nothing if an item is bad, or its transaction rolls back", async () => {
    const { api } = await appWith(actions, {}, false);
    const firstBatch = Array(500).fill(mail("ada"));
    for (const [item, cause] of [
      [mail(1), /^Item 500 .*to/],
      [{ action: "mial" }, /^Item 500 .*mial/],
      [{ params: {} }, /^Item 500 .*`action`/],
      [{ action: "crash", params: [] }, /^Item 500 .*`params`/],
      [{ action: "crash", inputs: {} }, /^Item 500 .*"inputs"/],
    ]) {
      await expect(api.actions.fanOut([...firstBatch, item])).rejects.toThrow(cause);
    }
    await expect(api.actions.fanOut(mail("ada"))).rejects.toThrow("a list of { action, params }");
    let id = "";
    const rolledBack = api.db.transaction(async () => {
      ({ id } = await api.actions.fanOut([mail("ada"), { action: "crash" }]));
      throw new Error("Undo");
    });
    await expect(rolledBack).rejects.toThrow("Undo");
    expect(await api.jobs.fanOutStatus(id)).toBeUndefined();
    expect(await api.jobs.list()).toEqual([]);
  });
});
