import { sql } from "drizzle-orm";
import { api, ErrorType, idempotent, secret, TypedError, transaction } from "nuncio";
import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";

const run = vi.fn();
const action = (name, middleware, fields = {}) => ({
  name,
  web: { route: `/${name}`, method: "POST" },
  inputs: z.looseObject({ amount: z.number().optional(), pin: secret(z.string()).optional() }),
  middleware,
  run: (params, connection) => run(params, connection),
  ...fields,
});
const actions = [
  action("pay", [idempotent()]),
  action("twice", [idempotent(), idempotent()]),
  action("brief", [idempotent({ ttl: 100 })]),
  action("leased", [idempotent({ lease: 500 })]),
  action("hasty", [idempotent({ lease: 800 })], { timeout: 1000 }),
  action("upload", [idempotent()], { inputs: z.object({ file: z.file() }) }),
  action("outside", [idempotent(), transaction]),
  action("inside", [transaction, idempotent()]),
  action("nested", [transaction, transaction, idempotent()]),
];
const options = { root: import.meta.dirname, workers: false };
const config = { plugins: [{ name: "t", actions }] };

let key = "";
beforeEach(() => {
  key = crypto.randomUUID();
  run
    .mockReset()
    .mockImplementation(() => ({ id: crypto.randomUUID(), 2: 1n, at: new Date(), é: "\0\ud800" }));
});

async function post(app, name, body = {}, headers = {}) {
  const isForm = body instanceof FormData;
  const response = await fetch(`${app.url}/api/${name}`, {
    method: "POST",
    headers: { ...(!isForm && { "content-type": "application/json" }), "idempotency-key": key, ...headers },
    body: isForm ? body : JSON.stringify(body),
  });
  const [type, location] = ["content-type", "location"].map((header) => response.headers.get(header));
  return {
    status: response.status,
    type,
    location,
    body: Buffer.from(await response.bytes()).toString("latin1"),
  };
}

/** Holds the next run until `finish` is called. */
function holdRun() {
  const [started, result] = [Promise.withResolvers(), Promise.withResolvers()];
  run.mockImplementationOnce(() => {
    started.resolve();
    return result.promise;
  });
  return { started: started.promise, finish: result.resolve };
}

onEachBackend("idempotent()", ({ env }) => {
  let one: TestApp;
  let two: TestApp;
  beforeAll(async () => {
    one = await testApp({ ...options, config, env: { ...env, APP_SECRET: "old,new" } });
    // Midway through a change of APP_SECRET: each node writes under another, and reads both.
    two = await testApp({ ...options, config, env: { ...one.env, APP_SECRET: "new,old" } });
    await one.api.db.db.execute(sql`create table once (id int unique deferrable initially deferred)`);
  });
  afterAll(() => two.stop().then(one.stop));

  test("repeats the first body on another node, in any order of params, and refuses other params", async () => {
    const first = await post(one, "twice", { amount: 1, note: "a" });
    expect(await post(two, "twice", { note: "a", amount: 1 })).toEqual({ ...first, status: 200 });
    expect((await post(two, "twice", { note: "a", amount: 2 })).status).toBe(409);
    expect(run).toHaveBeenCalledOnce();
  });

  test("runs once when two nodes race", async () => {
    const answers = await Promise.all([one, two, one, two, one, two].map((app) => post(app, "pay")));
    expect(answers).toEqual(Array(6).fill({ ...answers[0], status: 200 }));
    expect(run).toHaveBeenCalledOnce();
  });

  test("keeps callers apart, and leaves calls without a key alone", async () => {
    for (const id of [1, 2]) await post(one, "pay", {}, { cookie: await one.cookie({ id }) });
    await post(one, "pay");
    for (const via of ["http", "http"]) await one.call("pay", {}, { via });
    expect(run).toHaveBeenCalledTimes(5);
    expect((await post(one, "pay", {}, { "idempotency-key": "k".repeat(256) })).status).toBe(400);
  });

  test("keeps the result of a call whose socket closed, for a repeat over HTTP", async () => {
    const { started, finish } = holdRun();
    const socket = new WebSocket(`${one.url.replace("http", "ws")}/ws`);
    const frame = { messageType: "action", messageId: 1, action: "pay", params: { amount: 1 } };
    socket.onopen = () => socket.send(JSON.stringify({ ...frame, idempotencyKey: key }));
    await started;
    socket.close();
    await expect.poll(() => run.mock.calls[0][1].signal.aborted).toBe(true);
    finish("paid");
    expect((await post(one, "pay", { amount: 1 })).body).toBe('"paid"');
  });

  test("holds the key of a run that outlasts its lease and its time-out, and keeps its result", async () => {
    const { finish } = holdRun();
    const tries = await Promise.all([post(one, "hasty"), post(two, "hasty")]);
    expect(tries.map(({ status }) => status)).toEqual([504, 504]);
    finish("late");
    await expect.poll(async () => (await post(one, "hasty")).body).toBe('"late"');
    expect(run).toHaveBeenCalledOnce();
  });

  test("runs again after a failure, and after the key has expired", async () => {
    run.mockRejectedValueOnce(new TypedError({ type: ErrorType.FORBIDDEN, message: "No." }));
    expect((await post(one, "brief")).status).toBe(403);
    const { body, status } = await post(one, "brief");
    expect(status).toBe(200);
    await expect.poll(async () => (await post(one, "brief")).body).not.toBe(body);
  });

  test("frees the key of a node that has gone", async () => {
    const doomed = await testApp({
      ...options,
      config: { ...config, limits: { shutdown: 1 } },
      env: one.env,
    });
    const { started } = holdRun();
    const lost = post(doomed, "leased").catch(() => {});
    await started;
    await Promise.all([doomed.stop(), lost]);
    expect((await post(one, "leased")).status).toBe(200);
    expect(run).toHaveBeenCalledTimes(2);
  });

  test.each(["outside", "inside", "nested"])("%s: keeps a result only after a commit", async (name) => {
    run.mockImplementationOnce(() =>
      api.db.db.execute(sql`insert into once values (1), (1)`).then(() => "void"),
    );
    expect((await post(one, name)).status).toBe(409);
    const kept = await post(one, name);
    expect(await post(two, name)).toEqual({ ...kept, status: 200 });
    expect(run).toHaveBeenCalledTimes(2);
  });

  test.each([
    ["nothing", () => undefined, 204],
    ["a Response", () => new Response(new Uint8Array([0, 255, 200]), { status: 201 }), 201],
    ["a file", () => new Response(Bun.file(import.meta.filename)), 200],
  ])("repeats %s, with the headers that were set", async (_what, result, status) => {
    run.mockImplementation((_params, { responseHeaders }) => {
      responseHeaders.set("location", "/there");
      return result();
    });
    const first = await post(one, "pay");
    expect(await post(two, "pay")).toEqual({ ...first, status, location: "/there" });
    expect(run).toHaveBeenCalledOnce();
  });

  test("refuses to repeat a result that was too large to keep", async () => {
    run.mockImplementation(() => new Response(new Uint8Array(9 * 2 ** 20)));
    expect((await post(one, "pay")).body.length).toBe(9 * 2 ** 20);
    expect((await post(two, "pay")).status).toBe(409);
  });

  test("tells files apart by their bytes", async () => {
    const statuses = [];
    for (const text of ["aa", "aa", "ab"]) {
      const form = new FormData();
      form.set("file", new File([text], "a.txt"));
      statuses.push((await post(one, "upload", form)).status);
    }
    expect([statuses, run.mock.calls.length]).toEqual([[200, 200, 409], 1]);
  });

  test("stores nothing that can be read", async () => {
    run.mockImplementation(({ pin }) => pin);
    await post(one, "pay", { pin: "hunter2" });
    const { redis, db } = one.api;
    const stored = redis
      ? await redis.mget(await redis.keys(`${one.env.REDIS_PREFIX}:idempotency:*`))
      : (await db.db.execute(sql`select value from nuncio.entries`)).map(({ value }) => value);
    expect(stored.length).toBeGreaterThan(0);
    for (const value of stored.filter(Boolean)) {
      expect(`${value}${Buffer.from(value.slice(3), "base64url")}`).not.toMatch(/hunter2|digest/);
    }
  });
});

test("idempotent() is refused on a stream", async () => {
  const stream = action("feed", [idempotent()], { async *run() {} });
  const started = testApp({ ...options, config: { plugins: [{ name: "t", actions: [stream] }] } });
  await expect(started).rejects.toThrow(/feed.*Remove idempotent\(\)/s);
});
