import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { appsOn, heldAction, nodeWith, workerWith } from "./apps.fixture.ts";

const echo = { name: "echo", inputs: z.object({ value: z.any().optional() }), run: ({ value }) => value };
const mail = { ...echo, name: "mail:send", task: { queue: "mail" } };

test("loading the package loads neither BullMQ nor pg", async () => {
  const loaded = (then) =>
    `await import("./index.ts"); ${then};
     console.log(Object.keys(require.cache).some((path) => /node_modules.(bullmq|pg)\\b/.test(path)))`;
  const run = (code) => Bun.$`${process.execPath} -e ${code}`.cwd(import.meta.dirname).text();
  expect(await run(loaded(""))).toBe("false\n");
  expect(await run(loaded('await import("./queues/queues.ts")'))).toBe("true\n");
});

onEachBackend("jobs", ({ env }) => {
  const appWith = appsOn(env);

  test("jobs of every queue are found and listed, newest first", async () => {
    const app = await appWith([echo, mail], {}, false);
    const { actions, jobs } = app.api;
    const first = await actions.enqueue("echo");
    const second = await actions.enqueue("mail:send", {}, { delay: 60_000 });
    const third = await actions.enqueue("echo");
    expect(await jobs.get(second.id)).toEqual({
      ...second,
      action: "mail:send",
      state: "delayed",
      attempts: 0,
    });
    expect(await jobs.list()).toMatchObject([third, second, first]);
    expect(await jobs.list({ state: "waiting", limit: 1 })).toMatchObject([third]);
    expect(await jobs.list({ action: "mail:send" })).toMatchObject([second]);
    await expect(jobs.list({ state: "done" })).rejects.toMatchObject({ type: "VALIDATION" });
    await app.drainJobs();
    expect(await jobs.list({ state: "completed" })).toHaveLength(3);

    for (const id of ["nothing", "a.b", "", "a\0'", undefined]) {
      expect(await jobs.get(id)).toBeUndefined();
      for (const verb of ["wait", "cancel", "retry"]) {
        await expect(jobs[verb](id)).rejects.toMatchObject({ type: "NOT_FOUND" });
      }
    }
  });

  test("each queue's jobs are counted by state", async () => {
    const broken = { name: "broken", task: { attempts: 1 }, run: () => Promise.reject(new Error("No")) };
    const app = await appWith([echo, mail, broken], {}, false);
    const { actions, jobs } = app.api;
    const none = { waiting: 0, delayed: 0, active: 0, completed: 0, failed: 0, cancelled: 0 };
    const counts = (usual, mails) => [
      { name: "default", ...none, ...usual },
      { name: "mail", ...none, ...mails },
    ];
    expect(await jobs.queues()).toEqual(counts());
    await Promise.all(["echo", "echo", "broken"].map((name) => actions.enqueue(name)));
    await jobs.cancel((await actions.enqueue("mail:send")).id);
    await actions.enqueue("mail:send", {}, { delay: 60_000 });
    await actions.enqueue("echo", {}, { delay: 1 });
    await expect.poll(jobs.queues).toEqual(counts({ waiting: 4 }, { delayed: 1, cancelled: 1 }));
    await app.drainJobs();
    expect(await jobs.queues()).toMatchObject([{ ...none, completed: 3, failed: 1 }, { cancelled: 1 }]);
  });

  test("a result is stored as it would travel", async () => {
    const app = await appWith([echo]);
    const resultOf = async (value) =>
      (await app.api.jobs.wait((await app.api.actions.enqueue("echo", { value })).id)).result;
    const same = [undefined, null, 0, false, "", "123", "a\0\ud800"];
    expect(await Promise.all(same.map(resultOf))).toStrictEqual(same);
    expect(await resultOf([1n, new Date(0)])).toEqual(["1", "1970-01-01T00:00:00.000Z"]);
  });

  test("a stream's result is its chunks, up to a bound", async () => {
    const stream = {
      name: "stream",
      inputs: z.object({ count: z.int(), size: z.int() }),
      async *run({ count, size }) {
        for (let n = 0; n < count; n++) yield "x".repeat(size);
      },
    };
    const app = await appWith([stream]);
    const chunks = (count, size) => app.call("stream", { count, size }, { via: "task" });
    expect(await chunks(0, 1)).toEqual([]);
    expect(await chunks(2, 1)).toEqual(["x", "x"]);
    expect((await chunks(1005, 1)).slice(999)).toEqual(["x", "[[5 more]]"]);
    expect((await chunks(5, 400_000)).slice(2)).toEqual(["[[3 more]]"]);
  });

  test("a wait can time out or be aborted, and the job goes on", async () => {
    const app = await appWith([echo], {}, false);
    const { jobs } = app.api;
    const { id } = await app.api.actions.enqueue("echo");
    await expect(jobs.wait(id, { timeout: 20 })).rejects.toMatchObject({ type: "TIMEOUT" });
    await expect(jobs.wait(id, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      type: "CANCELLED",
    });
    expect((await jobs.get(id)).state).toBe("waiting");
  });

  test("a cancelled job stays visible, and runs only if it is retried", async () => {
    const app = await appWith([echo], {}, false);
    const { actions, jobs } = app.api;
    const waiting = await actions.enqueue("echo", { value: 1 });
    const delayed = await actions.enqueue("echo", { value: 2 }, { delay: 60_000 });
    await expect(jobs.retry(waiting.id)).rejects.toMatchObject({ type: "CONFLICT" });
    for (const { id } of [waiting, delayed, waiting]) {
      expect(await jobs.cancel(id)).toMatchObject({
        state: "cancelled",
        attempts: 0,
        error: { type: "CANCELLED" },
      });
    }
    await app.drainJobs();
    expect(await jobs.list({ state: "cancelled" })).toMatchObject([delayed, waiting]);
    expect(app.logs.filter((line) => line.action === "echo")).toEqual([]);

    await jobs.retry(delayed.id);
    await workerWith(app.env, [echo]);
    expect(await jobs.wait(delayed.id)).toEqual({
      ...delayed,
      action: "echo",
      state: "completed",
      attempts: 1,
      result: 2,
    });
    await expect(jobs.cancel(delayed.id)).rejects.toMatchObject({ type: "CONFLICT" });
    await expect(jobs.retry(delayed.id)).rejects.toMatchObject({ type: "CONFLICT" });
  });

  test("a retried job gets a fresh set of attempts", async () => {
    const attempts = [];
    const run = (_, { job }) => Promise.reject(new Error(`Failure ${attempts.push(job.attempt)}`));
    const app = await appWith([{ name: "fail", task: { attempts: 2, backoff: 0 }, run }]);
    const { id } = await app.api.actions.enqueue("fail");
    await app.api.jobs.wait(id);
    await app.api.jobs.retry(id);
    await app.api.jobs.wait(id);
    expect(attempts).toEqual([1, 2, 1, 2]);
  });

  test("a cancel that races the workers is never wrong about whether the job ran", async () => {
    const ran = new Set();
    const app = await appWith([{ name: "note", run: (_, { job }) => void ran.add(job.id) }]);
    const { actions, jobs } = app.api;
    const ids = (await Promise.all(Array.from({ length: 150 }, () => actions.enqueue("note")))).map(
      ({ id }) => id,
    );
    await Promise.allSettled(ids.toReversed().map((id) => jobs.cancel(id)));
    await app.drainJobs();
    const all = await jobs.list({ limit: 1000 });
    expect(all.filter(({ state }) => state === "completed" || state === "cancelled")).toHaveLength(150);
    expect(all.filter(({ id, attempts }) => ran.has(id) !== attempts > 0)).toEqual([]);
  });

  test("another node can cancel a running job, which is held until its work ends", async () => {
    const { action, runs, finish } = heldAction();
    const app = await appWith([action]);
    const other = await nodeWith(app.env, []);
    await other.open();
    const { id } = await app.api.actions.enqueue("held");
    await expect.poll(() => runs).toHaveLength(1);
    await runs[0].job.progress(0.5);
    expect(await other.jobs.records.cancel(id)).toMatchObject({
      state: "active",
      attempts: 1,
      progress: 0.5,
    });
    await expect.poll(() => runs[0].signal.reason?.type).toBe("CANCELLED");
    finish();
    expect(await other.jobs.records.wait(id)).toMatchObject({ state: "cancelled", attempts: 1 });
  });

  test("ended jobs are removed by count and by age, and others never", async () => {
    const keep = { keepCompleted: { count: 2 }, keepFailed: { age: 1 } };
    const app = await appWith([echo, mail], { jobs: keep });
    const { actions, jobs } = app.api;
    for (const value of [1, 2, 3, 4])
      await app.call(value === 1 ? "mail:send" : "echo", { value }, { via: "task" });
    await actions.enqueue("echo", {}, { delay: 60_000 });
    const { id } = await actions.enqueue("echo", {}, { delay: 60_000 });
    await jobs.cancel(id).catch((error) => expect(error.type).toBe("NOT_FOUND"));
    await expect
      .poll(async () => (await jobs.list()).map((job) => job.result ?? job.state))
      .toEqual(["delayed", 4, 3, 1]);
  });
});
