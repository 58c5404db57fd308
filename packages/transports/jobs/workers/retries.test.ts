import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { ErrorType, TypedError } from "../../../app/public.ts";
import { appsOn, heldAction, redisOf, sqlOf } from "../apps.fixture.ts";
import { jobSettings } from "../settings.ts";
import { retryDelay } from "./retries.ts";

const fail = {
  name: "fail",
  inputs: z.object({ type: z.string(), retryAfter: z.number().optional() }),
  run(params) {
    throw new TypedError({ ...params, message: "No\0pe" });
  },
};

test("the wait doubles up to its cap, with up to a quarter more at random", () => {
  const settings = jobSettings.parse({ maxBackoff: 500 });
  const error = new TypedError({ type: "INTERNAL", message: "", retryAfter: Number.NaN });
  const action = { task: { backoff: 100 } };
  for (const [attempt, least] of [
    [1, 100],
    [2, 200],
    [3, 400],
    [4, 500],
    [5000, 500],
  ]) {
    const waits = Array.from({ length: 50 }, () => retryDelay(error, attempt, action, settings));
    expect(Math.min(...waits)).toBeGreaterThanOrEqual(least);
    expect(Math.max(...waits)).toBeLessThanOrEqual(least * 1.25);
    expect(new Set(waits).size).toBeGreaterThan(1);
  }
});

onEachBackend("retries", ({ env }) => {
  const appWith = appsOn(env);

  test("only errors that may pass are retried", async () => {
    const app = await appWith([fail]);
    for (const type of Object.keys(ErrorType)) await app.api.actions.enqueue("fail", { type });
    await app.drainJobs();
    const failed = await app.api.jobs.list({ state: "failed" });
    const retried = ["INTERNAL", "UNAVAILABLE", "TIMEOUT", "RATE_LIMITED"];
    expect(Object.fromEntries(failed.map(({ error, attempts }) => [error.type, attempts]))).toEqual(
      Object.fromEntries(Object.keys(ErrorType).map((type) => [type, retried.includes(type) ? 3 : 1])),
    );
  });

  test("attempts come from the enqueue, then the action, and a throw leaves no stack", async () => {
    const flaky = {
      name: "flaky",
      task: { attempts: 5 },
      run(_, { job }) {
        if (job.attempt < 5) throw new Error("inner detail");
        return job.id;
      },
    };
    const app = await appWith([flaky]);
    const { actions, jobs } = app.api;
    const [{ id }, short] = [
      await actions.enqueue("flaky"),
      await actions.enqueue("flaky", {}, { attempts: 2 }),
    ];
    await app.drainJobs();
    expect(await jobs.get(id)).toEqual({ id, action: "flaky", state: "completed", attempts: 5, result: id });
    const { attempts, error } = await jobs.get(short.id);
    expect({ attempts, keys: Object.keys(error) }).toEqual({
      attempts: 2,
      keys: ["type", "message", "requestId"],
    });
    expect(JSON.stringify(app.logs.find((line) => line.requestId === error.requestId))).toContain(
      "inner detail",
    );
  });

  test("a retry waits for retryAfter, and shows the error meanwhile", async () => {
    const app = await appWith([fail]);
    const { id } = await app.api.actions.enqueue("fail", { type: "RATE_LIMITED", retryAfter: 600 });
    await expect
      .poll(() => app.api.jobs.get(id))
      .toMatchObject({ state: "delayed", attempts: 1, error: { type: "RATE_LIMITED", message: "No\0pe" } });
    const delay = await (redisOf(app)?.hget(`${app.env.REDIS_PREFIX}:jobs:default:${id}`, "delay") ??
      sqlOf(app)`select delay_ms from nuncio.job`.values());
    expect(Number(delay)).toBeGreaterThanOrEqual(600_000);
  });

  test("a job that timed out is not retried while its run goes on", async () => {
    const { action, runs, finish } = heldAction({ timeout: 50, task: { backoff: 0 } });
    const app = await appWith([action, { name: "other", run() {} }]);
    const { actions, jobs } = app.api;
    const { id } = await actions.enqueue("held");
    await expect.poll(() => runs[0]?.signal.aborted).toBe(true);
    // Longer than the grace that only a stopping process gives.
    await jobs.wait((await actions.enqueue("other", {}, { delay: 700 })).id);
    expect([runs.length, (await jobs.get(id)).state]).toEqual([1, "active"]);
    finish();
    expect(await jobs.wait(id)).toMatchObject({ state: "completed", attempts: 2 });
  });
});
