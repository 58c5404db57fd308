import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../tests/backends.fixture.ts";
import { api, db, fail, secret, transaction, transactionWith } from "../app/public.ts";
import { storedText, workerWith } from "../transports/jobs/apps.fixture.ts";
import { signal, sleep, step, waitFor } from "./index.ts";
import { insert, never, startOn } from "./job.fixture.ts";

onEachBackend("jobs in steps", ({ env }) => {
  const start = startOn(env);

  test("a later attempt gets a step's result intact, and resumes at the failed step with the same key", async () => {
    const value = {
      at: new Date(5),
      big: 2n ** 70n,
      nothing: undefined,
      text: "\0\ud800",
      set: new Set([1]),
    };
    const [seen, keys] = [[], []];
    let firstRuns = 0;
    const job = await start(async () => {
      seen.push(await step("first", (key) => keys.push(key) && ++firstRuns && value));
      const write = async (key) => {
        keys.push(key);
        await insert("second");
        if (keys.length < 4) throw new Error("down");
      };
      await step("second", write, { transaction: true });
    });
    expect(await job.ended()).toMatchObject({ state: "completed", attempts: 3 });
    expect(seen).toStrictEqual([value, value, value]);
    expect([firstRuns, new Set(keys).size, await job.effects()]).toEqual([1, 2, ["second"]]);
    const times = { startedAt: expect.any(Date), endedAt: expect.any(Date) };
    expect((await job.inspect()).steps).toEqual([
      { name: "first", kind: "step", state: "completed", attempts: 1, ...times },
      { name: "second", kind: "step", state: "completed", attempts: 3, ...times },
    ]);
  });

  test("a sleep uses no attempt, time-out or worker, and no catch, finally or abort sees it", async () => {
    const seen = [];
    const around = (_, next) => next().finally(() => seen.push("around"));
    const inner = { name: "inner", run: () => sleep("nap", 700).then(() => "woke") };
    const run = async (_, connection) => {
      connection.signal.addEventListener("abort", () => seen.push("abort"));
      const began = await step("began", Date.now);
      try {
        return [await api.actions.call("inner"), Date.now() - began >= 700, connection.session.data];
      } catch {
        seen.push("catch");
      } finally {
        seen.push("finally");
      }
    };
    const job = await start(run, {
      fields: { timeout: 600, middleware: [{ around }] },
      others: [inner],
      options: { attempts: 1, as: { userId: 7 } },
    });
    expect(await job.ended()).toMatchObject({ attempts: 1, result: ["woke", true, { userId: 7 }] });
    expect(seen).toEqual(["finally", "around"]);
    const outcomes = job.app.logs.filter(({ action }) => action === "flow").map(({ outcome }) => outcome);
    expect(outcomes).toEqual(["SUSPENDED", "OK"]);
  });

  test("a signal wakes the job, but not one that is rolled back, has another name or does not fit", async () => {
    const schema = z.object({ at: z.date() });
    const job = await start(async () => (await waitFor("go", { ...never, schema })).at.getTime());
    await job.suspended();
    const rolledBack = () =>
      api.db.transaction(async () => {
        await signal(job.id, "go", { at: new Date(1) });
        throw new Error("no");
      });
    await expect(job.inApp(rolledBack)).rejects.toThrow();
    await job.send("other", { at: new Date(2) });
    await job.app.api.db.transaction(() => signal(job.id, "go", { at: "soon" }));
    expect((await job.inspect()).unusedSignals).toEqual(["other"]);
    await expect
      .poll(async () => (await job.inspect()).steps[0])
      .toMatchObject({
        ...{ kind: "signal", state: "waiting", until: expect.any(Date) },
        error: expect.stringMatching(/^A signal was refused. value.at/),
      });
    await job.inApp(() => api.db.transaction(() => signal(job.id, "go", { at: "1970-01-01T00:00:00.003Z" })));
    expect(await job.ended()).toMatchObject({ result: 3, attempts: 1 });
    await expect(job.send("go")).rejects.toMatchObject({ type: "CONFLICT" });
    await expect(job.inApp(() => signal(Bun.randomUUIDv7(), "go"))).rejects.toMatchObject({
      type: "NOT_FOUND",
    });
  });

  test("an early signal is kept, also from the enqueuing transaction, and does not shorten a delay", async () => {
    const job = await start(() => waitFor("go", never), { options: { delay: "1h" } });
    await job.send("go", "first");
    await job.send("go", "second");
    expect((await job.inspect()).state).toBe("delayed");
    const other = await job.inApp(() =>
      api.db.transaction(async () => {
        const { id } = await api.actions.enqueue("flow");
        await signal(id, "go");
        return id;
      }),
    );
    await job.app.drainJobs();
    expect((await job.ended()).result).toBe("first");
    expect((await job.app.api.jobs.get(other)).result).toBe(null);
  });

  test("no signal is lost while its job is on the way to being suspended", async () => {
    const job = await start(() => waitFor("go", never), { config: { jobs: { concurrency: 10 } } });
    const send = async (index) => {
      const { id } = await api.actions.enqueue("flow");
      await Bun.sleep(index * 3);
      await signal(id, "go", index);
      return (await api.jobs.wait(id, { timeout: 15_000 })).result;
    };
    const indexes = Array.from({ length: 30 }, (_, index) => index);
    expect(await job.inApp(() => Promise.all(indexes.map(send)))).toEqual(indexes);
  });

  test("a signal whose sender died after its commit is found by a worker", async () => {
    const job = await start(() => waitFor("go", never));
    await job.suspended();
    await job.send("other", 5);
    await job.psql`update nuncio.job_signals set name = 'go', is_new = true`;
    await workerWith(job.app.env, job.actions);
    expect((await job.ended()).result).toBe(5);
  });

  test("a test skips sleeps in their order, and time-outs only if it asks", async () => {
    const job = await start(async () => {
      if ((await step("flaky", () => "x").then(() => api.jobs.get(job.id))).attempts === 1)
        throw new Error("once");
      const first = await Promise.race([
        sleep("long", "3d").then(() => "long"),
        sleep("short", "1d").then(() => "short"),
      ]);
      return [first, (await waitFor("go", never)) === undefined];
    });
    await job.app.drainJobs();
    expect(await job.steps()).toContain("go waiting");
    await job.app.drainJobs({ timeouts: true });
    expect(await job.ended()).toMatchObject({ result: ["short", true] });
    expect((await job.steps()).at(-1)).toBe("go timedOut");
  });

  test("a race has the same winner at each resumption", async () => {
    const winners = [];
    const job = await start(async () => {
      const slow = step("slow", () => Bun.sleep(150).then(() => "slow"));
      winners.push(await Promise.race([slow, step("quick", () => "quick")]));
      winners.push(await Promise.race([waitFor("a", never), waitFor("b", never)]));
      await waitFor("end", never);
    });
    await job.suspended();
    for (const name of ["b", "a", "end"]) {
      await job.app.drainJobs();
      await job.send(name, name);
    }
    await job.ended();
    expect(new Set(winners)).toEqual(new Set(["quick", "b"]));
  });

  test("parallel branches go on beside a wait, and a wait ends beside a running step", async () => {
    const release = Promise.withResolvers();
    const job = await start(() =>
      Promise.all([
        waitFor("go", never).then(release.resolve),
        db.execute(sql`select pg_sleep(0.1)`).then(() => step("held", () => release.promise)),
        ...[1, 2, 3].map((n) => step(`row ${n}`, () => insert(`row ${n}`), { transaction: true })),
      ]),
    );
    await expect.poll(job.steps).toContain("held running");
    await job.send("go", "value");
    expect((await job.ended()).result).toEqual([null, "value", "row 1", "row 2", "row 3"]);
    expect(await job.effects()).toHaveLength(3);
  });

  test("a retry waits for the parallel steps of the attempt that failed", async () => {
    let [slowRuns, tries] = [0, 0];
    const job = await start(() =>
      Promise.all([
        step("slow", () => Bun.sleep(300).then(() => ++slowRuns)),
        step("flaky", () => (tries++ === 0 ? fail("UNAVAILABLE", "Down.") : "up")),
      ]),
    );
    expect((await job.ended()).result).toEqual([1, "up"]);
    expect(slowRuns).toBe(1);
  });

  test("a failure that the job has outlived is repeated, until the job throws it and is retried", async () => {
    let charges = 0;
    const codes = [];
    const job = await start(async () => {
      try {
        return await step("charge", () =>
          ++charges === 1 ? fail("CONFLICT", "Declined.", { code: "card" }) : "paid",
        );
      } catch (error) {
        codes.push(error.code);
        await sleep("grace", "1d");
        throw error;
      }
    });
    await job.app.drainJobs();
    expect([(await job.ended()).error.message, charges]).toEqual(["Declined.", 1]);
    // The drain may wake the job once more than it needs to.
    expect(codes.join()).toMatch(/^card(,card)+$/);
    expect((await job.inspect()).steps[0]).toMatchObject({ state: "failed", error: "Declined." });
    await job.app.api.jobs.retry(job.id);
    expect((await job.ended()).result).toBe("paid");
  });

  test("cancelling ends a sleeping job or rolls back its step, and a retry goes on from there", async () => {
    let isHeld = true;
    const job = await start(async () => {
      await step("one", () => insert("one"), { transaction: true });
      await waitFor("go", never);
      const unawaited = sleep("later", 0).then(
        () => {},
        () => {},
      );
      const two = () => insert("two").then(() => isHeld && new Promise(() => {}));
      await Promise.all([
        step("two", two, { transaction: true }),
        waitFor("last", { timeout: 0 }),
        unawaited,
      ]);
    });
    const { jobs } = job.app.api;
    await job.suspended();
    expect((await jobs.cancel(job.id)).state).toBe("cancelled");
    expect(await job.steps()).toEqual(["one completed", "go stopped"]);
    await job.send("go");
    await jobs.retry(job.id);
    await expect.poll(job.steps).toContain("two running");
    await jobs.cancel(job.id);
    expect([(await job.ended()).state, await job.effects()]).toEqual(["cancelled", ["one"]]);
    isHeld = false;
    await jobs.retry(job.id);
    expect([(await job.ended()).state, await job.effects()]).toEqual(["completed", ["one", "two"]]);
  });

  test.each([
    ["another worker has taken the job", "update nuncio.workflows set run = run + 1"],
    ["the job's records have been deleted", "delete from nuncio.workflows"],
  ])("a step does not commit once %s", async (_, change) => {
    let runs = 0;
    const write = async () => {
      await insert(`run ${++runs}`);
      if (runs === 1) await job.psql.unsafe(change);
    };
    const job = await start(() => step("write", write, { transaction: true }), { options: { delay: 50 } });
    expect(await job.ended()).toMatchObject({ state: "completed", attempts: 1 });
    expect(await job.effects()).toEqual(["run 2"]);
  });

  test("inside a transaction or a savepoint, a step's record is rolled back with its writes", async () => {
    let tries = 0;
    const run = async () => {
      await db.execute(sql`select 1`);
      await step("kept", () => insert("kept"));
      const undone = () =>
        step("undone", () => insert("undone"), { transaction: true }).then(() => fail("CONFLICT", "No."));
      await api.db.transaction(undone).catch(() => {});
      if (++tries === 1) await db.execute(sql`do $$ begin raise serialization_failure; end $$`);
    };
    const middleware = [transactionWith({ isolationLevel: "serializable", retries: 1 })];
    const job = await start(run, { fields: { middleware } });
    expect(await job.ended()).toMatchObject({ state: "completed", attempts: 1 });
    expect([await job.effects(), await job.steps()]).toEqual([["kept"], ["kept completed"]]);
  });

  test("results and signals are encrypted, and their secrets stay masked after a resumption", async () => {
    const [token, pin] = ["token-that-a-step-got", "pin-that-a-signal-has"];
    const issue = { name: "issue", outputs: z.object({ token: secret(z.string()) }), run: () => ({ token }) };
    const run = async () => {
      const issued = await step("issue", () => api.actions.call("issue"));
      const given = await waitFor("pin", { ...never, schema: secret(z.string()) });
      await sleep("nap", "1d");
      await step("use", () => fail("CONFLICT", `Refused ${issued.token} and ${given}.`));
    };
    const job = await start(run, { others: [issue] });
    await job.suspended();
    await job.send("pin", pin);
    await job.app.drainJobs();
    const rows =
      await job.psql`select t::text from nuncio.job_steps t union all select t::text from nuncio.job_signals t`;
    expect((await job.ended()).error.message).toMatch(/^Refused /);
    const all = JSON.stringify([rows, await storedText(job.app), job.app.logs, await job.inspect()]);
    expect(all).not.toMatch(/that-a-s/);
  });

  test("steps and signals are deleted with their job", async () => {
    const config = { jobs: { keepCompleted: { age: 1000 } } };
    const job = await start(() => step("one", () => 1).then(() => waitFor("go", never)), { config });
    const count = async () => {
      const tables = ["workflows", "job_steps", "job_signals"].map((table) => `select from nuncio.${table}`);
      return (await job.psql.unsafe(tables.join(" union all "))).length;
    };
    await job.suspended();
    await job.send("go");
    expect(await count()).toBeGreaterThan(3);
    await expect.poll(count, { timeout: 10_000 }).toBe(0);

    // As after a crash between the removal of a job and that of its records.
    const { id } = await job.app.api.actions.enqueue("flow");
    await job.app.drainJobs();
    await job.psql`insert into nuncio.workflows (job_id, run, look_at) values (${job.id}, 1, now())`;
    await job.psql`update nuncio.workflows set look_at = now()`;
    await workerWith(job.app.env, job.actions);
    await expect.poll(() => job.psql`select job_id from nuncio.workflows`).toEqual([{ job_id: id }]);
  });

  if (env.TEST_REDIS_URL) return;

  test("a mistake fails the job at once, and says what to do", async () => {
    const mistakes = [
      [() => step("a", () => 1).then(() => sleep("a", 1)), /"a" is used twice/],
      [() => step("", () => 1), /1 to 200 characters/],
      [() => step("a", () => "x".repeat(2 ** 20)), /step "a" has 1048578 bytes, and the limit is 1048576/],
      [() => step("a", () => ({ make: () => 1 })), /step "a", at make: A function cannot be stored/],
      [() => step("a", () => 1, { transactional: true }), /Invalid options for step/],
      [() => step("a", () => sleep("b", 1)), /cannot be inside the step "a"/],
      [() => api.db.transaction(() => waitFor("b", never)), /cannot be inside a transaction/],
      [() => sleep("a", "3 days"), /Expected a Date, milliseconds, or a duration/],
      [() => sleep("a", new Date(Number.NaN)), /Expected a Date/],
      [() => waitFor("a", {}), /timeout/],
    ];
    const fields = { inputs: z.object({ index: z.int() }) };
    const { app } = await start(({ index }) => mistakes[index][0](), { fields, params: { index: 0 } });
    for (const [index, [, message]] of mistakes.entries()) {
      const { id } = await app.api.actions.enqueue("flow", { index });
      expect(await app.api.jobs.wait(id)).toMatchObject({
        attempts: 1,
        error: { message: expect.stringMatching(message) },
      });
    }
  });

  test("a deploy may add and move steps, but not reuse a name for another kind", async () => {
    let names = ["a", "b"];
    const job = await start(async () => {
      for (const name of names) await (name === "go" ? sleep(name, 1) : step(name, () => insert(name)));
      await waitFor("go", never);
    });
    await job.suspended();
    names = ["c", "b", "go"];
    await job.send("go");
    expect((await job.ended()).error.message).toMatch(/"go" was a wait for a signal earlier/);
    names = ["b", "c", "a"];
    await job.app.api.jobs.retry(job.id);
    expect([(await job.ended()).state, await job.effects()]).toEqual(["completed", ["a", "b", "c"]]);
  });

  test("outside a job a step only runs, and a wait says to enqueue the action", async () => {
    const direct = { name: "direct", middleware: [transaction], run: () => step("a", (key) => key.length) };
    const job = await start(() => {}, { others: [direct] });
    expect(await job.app.api.actions.call("direct")).toBe(36);
    const failing = () =>
      step("a", () => insert("a").then(() => fail("CONFLICT", "No.")), { transaction: true });
    await expect(job.inApp(failing)).rejects.toThrow("No.");
    await expect(job.inApp(() => sleep("a", 1))).rejects.toThrow("Enqueue the action");
    expect(await job.effects()).toEqual([]);
  });
});
