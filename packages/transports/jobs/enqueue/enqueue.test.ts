import { AsyncLocalStorage } from "node:async_hooks";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { api, secret, signedIn, TypedError, zIdOrModel } from "../../../app/public.ts";
import { appsOn, redisOf, sqlOf, storedText, workerWith } from "../apps.fixture.ts";

const echo = { name: "echo", inputs: z.object({ n: z.number().default(0) }), run: ({ n }) => n };

onEachBackend("enqueue", ({ env }) => {
  const appWith = appsOn(env);

  test("a job gets the params that a direct call does", async () => {
    const seen = [];
    const inputs = z.object({
      at: z.date(),
      either: z.union([z.string(), z.date(), z.bigint()]),
      any: z.any(),
      map: z.map(z.bigint(), z.set(z.date())),
      bytes: z.instanceof(Uint8Array),
      text: z.string(),
      doubled: z.number().transform((n) => n * 2),
      changed: z.preprocess((value) => Object.assign(value, { n: value.n + 1 }), z.object({ n: z.number() })),
    });
    const app = await appWith([{ name: "see", inputs, run: (params) => void seen.push(params) }]);
    const params = () => ({
      at: new Date(5),
      either: new Date(7),
      any: [2n ** 70n, new Date(1), { gone: undefined }],
      map: new Map([[1n, new Set([new Date(2)])]]),
      bytes: new Uint8Array([0, 255]),
      text: "a\0b\ud800",
      doubled: 2,
      changed: { n: 1 },
    });
    await app.call("see", params());
    await app.call("see", params(), { via: "task" });
    await app.api.db.transaction(() => app.api.actions.enqueue("see", params()));
    await app.drainJobs();
    expect(seen[0]).toMatchObject({ doubled: 4, changed: { n: 2 }, text: "a\0b\ud800" });
    expect(seen).toStrictEqual([seen[0], seen[0], seen[0]]);
  });

  test("bad inputs, options and names are refused, and nothing is stored", async () => {
    const upload = { name: "upload", inputs: z.object({ file: z.file() }), run() {} };
    const app = await appWith([echo, upload], {}, false);
    const refusals = [
      [["echo", { n: "3" }], "VALIDATION", /^n: /],
      [["echo", [1]], "BAD_REQUEST", /must be an object/],
      [["upload", { file: new File(["a"], "a") }], "VALIDATION", /^file: A file cannot be stored/],
      [["ecko"], "NOT_FOUND", /Did you mean "echo"/],
      [["echo", {}, { dealy: 5 }], "VALIDATION", /Did you mean "delay"/],
      [["echo", {}, { delay: -1 }], "VALIDATION", /delay: /],
      [["echo", {}, { delay: 1, at: new Date() }], "VALIDATION", /not both/],
      [["echo", {}, { at: new Date("soon") }], "VALIDATION", /at: /],
      [["echo", {}, { priority: 0.5 }], "VALIDATION", /priority: /],
      [["echo", {}, { attempts: 0 }], "VALIDATION", /attempts: /],
      [["echo", {}, { as: 7 }], "VALIDATION", /as: Expected session data/],
    ];
    for (const [args, type, message] of refusals) {
      const expected = { type, message: expect.stringMatching(message) };
      await expect(app.api.actions.enqueue(...args)).rejects.toMatchObject(expected);
    }
    expect(await app.api.jobs.list()).toEqual([]);
  });

  test("a job follows its transaction, sees its rows, and stores a model as its id", async () => {
    const users = pgTable("users", { id: integer().primaryKey(), hash: text() });
    const greet = {
      name: "greet",
      inputs: z.object({ user: zIdOrModel(users) }),
      run: ({ user }) => user.hash.length,
    };
    const app = await appWith([greet]);
    const { db, actions, jobs } = app.api;
    await sqlOf(app)`create table public.users (id integer primary key, hash text)`;
    const signUp = async (id) => {
      const [user] = await db.db.insert(users).values({ id, hash: "argon2hash" }).returning();
      const job = await actions.enqueue("greet", { user });
      expect(await jobs.get(job.id)).toBeUndefined();
      return job;
    };
    const undone = db.transaction(() => signUp(1).then(() => Promise.reject(new Error("undo"))));
    await expect(undone).rejects.toThrow("undo");
    await expect(actions.enqueue("greet", { user: 1 })).rejects.toMatchObject({ type: "NOT_FOUND" });
    const { id } = await db.transaction(() => signUp(2));
    await app.drainJobs();
    expect(await jobs.list()).toEqual([{ id, action: "greet", state: "completed", attempts: 1, result: 10 }]);
    expect(await storedText(app)).not.toContain("argon2hash");
  });

  test("jobs that the outbox hands over twice run once", async () => {
    let runs = 0;
    const app = await appWith([{ name: "count", run: () => ++runs }]);
    const sql = sqlOf(app);
    await sql.unsafe(`
    create table public.copies (like nuncio.outbox);
    create rule keep as on insert to nuncio.outbox do also insert into public.copies values (new.*)`);
    const enqueue = (count) =>
      Promise.all(Array.from({ length: count }, () => app.api.actions.enqueue("count")));
    for (const count of [1, 20]) {
      await app.api.db.transaction(() => enqueue(count));
    }
    await app.drainJobs();
    await sql`drop rule keep on nuncio.outbox`;
    await sql`update public.copies set due_at = now()`;
    expect(await sql`insert into nuncio.outbox select * from public.copies returning id`).toHaveLength(2);
    await expect.poll(() => sql`select from nuncio.outbox`).toHaveLength(0);
    await app.drainJobs();
    expect(runs).toBe(21);
  });

  test("thousands of enqueues at once are all stored, in order", async () => {
    const app = await appWith([echo], {}, false);
    const jobs = await Promise.all(
      Array.from({ length: 3000 }, (_, n) => app.api.actions.enqueue("echo", { n })),
    );
    const stored = await (redisOf(app)?.zrange(`${app.env.REDIS_PREFIX}:jobs:default:prioritized`, 0, -1) ??
      sqlOf(app)`select id from nuncio.job order by seq`.values());
    expect(stored.flat()).toEqual(jobs.map(({ id }) => id));
  });

  test("no secret is in anything stored or logged", async () => {
    const password = "hunter2hunter2";
    const inputs = z.object({
      password: secret(z.string()),
      fail: z.boolean().default(false),
    });
    const login = {
      name: "login",
      inputs,
      outputs: z.object({ token: secret(z.string()), quoted: z.string() }),
      task: { attempts: 2 },
      async run(params, { job }) {
        await job.progress({ on: params.password });
        await api.actions.enqueue("plain", { text: params.password }, { delay: 60_000 });
        if (params.fail) throw new TypedError({ type: "UNAVAILABLE", message: `Not ${params.password}` });
        return { token: "tok-12345", quoted: `got ${params.password}` };
      },
    };
    const nested = z.object({ a: z.string() });
    const plain = {
      name: "plain",
      inputs: z.object({ text: z.string(), list: z.array(z.union([nested, z.string()])).optional() }),
      run() {},
    };
    const picky = {
      name: "picky",
      inputs: z.object({
        password: secret(z.string().refine(() => false, { error: ({ input }) => `Bad ${input}` })),
      }),
      run() {},
    };
    const app = await appWith([login, plain, picky], { jobs: { backoff: 0 } });
    const { actions, jobs } = app.api;
    await actions.enqueue("plain", { text: "", pasword: password, list: [{ a: "", pasword: password }] });
    await expect(actions.enqueue("picky", { password })).rejects.toThrow("password: Bad [[secret]]");
    expect(await jobs.wait((await actions.enqueue("login", { password })).id)).toMatchObject({
      result: { token: "[[secret]]", quoted: "got [[secret]]" },
      progress: { on: "[[secret]]" },
    });
    const failed = await jobs.wait((await actions.enqueue("login", { password, fail: true })).id);
    expect(failed).toMatchObject({ attempts: 2, error: { message: "Not [[secret]]" } });
    const everything = (await storedText(app)) + JSON.stringify(app.logs);
    expect(everything).toContain(failed.id);
    expect(everything).not.toMatch(/hunter2|tok-12345/);
  });

  test("guards run in the worker, and a job is anonymous unless it is given a session", async () => {
    const me = { name: "me", middleware: [signedIn], run: (_, { session, type }) => [type, session.data] };
    const outer = { name: "outer", run: () => api.actions.enqueue("me") };
    const app = await appWith([me, outer]);
    const { id } = await app.call("outer", {}, { as: { userId: 1 } });
    expect(await app.api.jobs.wait(id)).toMatchObject({ attempts: 1, error: { type: "UNAUTHENTICATED" } });
    expect(await app.call("me", {}, { via: "task", as: { userId: 2 } })).toEqual(["task", { userId: 2 }]);
  });

  test("a plugin's context goes with the job, and its failure fails the job", async () => {
    const tenant = new AsyncLocalStorage();
    const context = {
      save: () => tenant.getStore(),
      restore: (value, next) =>
        value === "gone" ? Promise.reject(new Error("No tenant")) : tenant.run(value, next),
    };
    const which = { name: "which", run: () => tenant.getStore() ?? "none" };
    const app = await appWith([which], { plugins: [{ name: "tenants", context }] });
    const run = () => app.call("which", {}, { via: "task" });
    expect(await Promise.all([tenant.run("a", run), tenant.run("b", run), run()])).toEqual([
      "a",
      "b",
      "none",
    ]);
    await expect(tenant.run("gone", run)).rejects.toMatchObject({ type: "INTERNAL" });
    expect(JSON.stringify(app.logs)).toContain("No tenant");
  });

  test("ready jobs run by priority, and delayed ones no sooner than asked", async () => {
    const order = [];
    const note = { ...echo, run: ({ n }) => order.push(n) && Date.now() };
    const app = await appWith([note], { jobs: { concurrency: 1 } }, false);
    const { actions, jobs } = app.api;
    await actions.enqueue("echo", { n: 4 }, { priority: 5 });
    await actions.enqueue("echo", { n: 2 });
    await actions.enqueue("echo", { n: 3 }, { at: new Date(0) });
    await actions.enqueue("echo", { n: 1 }, { priority: -1 });
    await app.drainJobs();
    expect(order).toEqual([1, 2, 3, 4]);

    await workerWith(app.env, [note]);
    const at = Date.now() + 200;
    const far = await actions.enqueue("echo", {}, { delay: 100 * 86_400_000 });
    const near = await actions.enqueue("echo", {}, { at });
    expect((await jobs.wait(near.id)).result).toBeGreaterThanOrEqual(at);
    expect(await jobs.get(far.id)).toMatchObject({ state: "delayed", attempts: 0 });
  });
});
