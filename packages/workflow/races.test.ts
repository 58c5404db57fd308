import { expect, test, vi } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../tests/backends.fixture.ts";
import { proxyTo } from "../../tests/tcp-proxy.fixture.ts";
import { api, fail, secret, transaction } from "../app/public.ts";
import { workerWith } from "../transports/jobs/apps.fixture.ts";
import { sleep, step, waitFor } from "./index.ts";
import { insert, never, startOn } from "./job.fixture.ts";

const start = startOn({});

onEachBackend("a job that is cancelled as it is suspended", ({ env }) => {
  test("gets a signal that came before its retry", async () => {
    let cancelled: Promise<unknown> | undefined;
    const job = await startOn(env)(async (_, connection) => {
      cancelled ??= api.jobs.cancel(connection.job.id);
      return waitFor("go", never);
    });
    await expect.poll(() => cancelled !== undefined).toBe(true);
    await cancelled;
    await job.send("go", 5);
    // It is active for a moment if the signal has woken it, until its worker sees that it was cancelled.
    await vi.waitFor(() => job.app.api.jobs.retry(job.id), { timeout: 10_000 });
    expect((await job.ended()).result).toBe(5);
  });
});

test("a worker that has lost the job before its first step runs none", async () => {
  const [held, release, done] = [0, 1, 2].map(() => Promise.withResolvers());
  let runs = 0;
  const job = await start(async () => {
    if (++runs === 2) await Promise.all([held.resolve(), release.promise]);
    await waitFor("go", never)
      .then(() => step("late", () => insert("late"), { transaction: true }))
      .finally(done.resolve);
  });
  await job.suspended();
  await job.send("go");
  await held.promise;
  // As when its lease has ended, and the job has been put back.
  await job.psql`update nuncio.job set state = 'delayed', lock_token = null, process_at_ms = 9e12`;
  await job.app.api.jobs.cancel(job.id);
  release.resolve();
  await done.promise;
  expect(await job.effects()).toEqual([]);
});

test("a step whose connection is lost while its commit is under way does not fail", async () => {
  const seen = [];
  const write = () => insert("paid").then(() => seen.push("ran"));
  const run = () =>
    step("pay", write, { transaction: true }).catch(() => step("undo", () => seen.push("undid")));
  const job = await start(run, { workers: false });
  await job.psql.unsafe(`
    create function hold() returns trigger language plpgsql as
      'begin perform pg_advisory_xact_lock_shared(1); return null; end';
    create constraint trigger hold after insert on effects initially deferred for each row execute function hold();
    select pg_advisory_lock(1)`);
  const proxy = proxyTo(job.app.env.DATABASE_URL);
  await workerWith({ ...job.app.env, DATABASE_URL: proxy.url }, job.actions);
  const committing = () => job.psql`
    select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
  await expect.poll(committing).toHaveLength(1);
  proxy.cut();
  proxy.restore();
  await expect.poll(() => seen).toHaveLength(2);
  await job.psql`select pg_advisory_unlock(1)`;
  expect(await job.ended()).toMatchObject({ state: "completed", attempts: 1 });
  expect([seen, await job.effects()]).toEqual([["ran", "ran"], ["paid"]]);
});

test("a step may begin inner steps after a parallel one has failed the job", async () => {
  let tries = 0;
  const outer = () => Bun.sleep(50).then(() => step("inner", () => insert("inner")));
  const job = await start(() =>
    Promise.all([step("outer", outer), step("flaky", () => tries++ || fail("UNAVAILABLE", "Down."))]),
  );
  expect([(await job.ended()).state, await job.effects()]).toEqual(["completed", ["inner"]]);
});

test("a step that is left running by a failed job still has the job's time-out", async () => {
  const run = (_, { signal }) =>
    Promise.all([
      step("stuck", () => new Promise((_, reject) => signal.addEventListener("abort", reject))),
      step("broken", () => fail("CONFLICT", "No.")),
    ]);
  const job = await start(run, { fields: { timeout: 500 } });
  expect((await job.ended()).error.message).toBe("No.");
});

test("a job is not suspended while a parallel branch is in a transaction", async () => {
  const atomic = {
    name: "atomic",
    middleware: [transaction],
    run: () => Bun.sleep(50).then(() => step("write", () => insert("write"))),
  };
  const job = await start(() => Promise.all([waitFor("go", never), api.actions.call("atomic")]), {
    others: [atomic],
  });
  await job.suspended();
  expect(await job.effects()).toEqual(["write"]);
});

test("the loser of a race does not suspend a job whose run has returned", async () => {
  const around = (_, next) => next().finally(() => Bun.sleep(50));
  const job = await start(() => Promise.race([waitFor("go", never), step("quick", () => 1)]), {
    fields: { middleware: [{ around }] },
  });
  expect((await job.ended()).result).toBe(1);
});

test("a step in a savepoint does not wait for one that waits for the savepoint", async () => {
  const begun = Promise.withResolvers();
  const undone = async () => {
    await insert("undone").then(begun.resolve);
    await step("inner", () => Bun.sleep(20));
    fail("CONFLICT", "No.");
  };
  const run = () =>
    Promise.all([api.db.transaction(undone).catch(() => {}), step("outer", () => begun.promise)]);
  const job = await start(run, { fields: { middleware: [transaction] }, options: { attempts: 1 } });
  expect([(await job.ended()).state, await job.steps()]).toEqual(["completed", ["outer completed"]]);
});

test("a step that fails in a transaction runs again when that is tried again, also in a later attempt", async () => {
  let tries = 0;
  const flaky = () =>
    api.db.transaction(() => step("flaky", () => ++tries === 4 || fail("UNAVAILABLE", "Down.")));
  const job = await start(() => flaky().catch(flaky), { options: { attempts: 2 } });
  expect((await job.ended()).state).toBe("completed");
});

test("a stored failure that the job throws is run again, also if a secret in it has been masked", async () => {
  let tries = 0;
  const run = async ({ pin }) => {
    const flaky = () => tries++ || Promise.reject(new Error(`Refused ${pin}.`));
    await step("flaky", flaky).catch((error) => sleep("grace", "1d").then(() => Promise.reject(error)));
  };
  const fields = { inputs: z.object({ pin: secret(z.string()) }) };
  const job = await start(run, { fields, params: { pin: "a-long-pin" } });
  await job.app.drainJobs();
  expect(await job.ended()).toMatchObject({ state: "completed", attempts: 2 });
});
