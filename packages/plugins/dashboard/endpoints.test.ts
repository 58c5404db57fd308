import { rateLimit, signedIn } from "nuncio";
import { afterAll, describe, expect, test } from "vitest";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { adminOnly, appWithDashboard, endedStreams, MARKUP, PASSWORD, TOKEN } from "./app.fixture.ts";
import { dashboard } from "./index.ts";

function form(params) {
  const body = new FormData();
  body.set("params", typeof params === "string" ? params : JSON.stringify(params));
  return body;
}

function clientOf(app, usual = {}) {
  const send = (path, init = {}) =>
    fetch(`${app.url}/admin/api${path}`, { ...init, headers: { ...usual, ...init.headers } });
  const post = (path, params = {}, init = {}) => send(path, { method: "POST", body: form(params), ...init });
  return {
    send,
    post,
    get: async (path) => (await send(path)).json(),
    run: async (name, params, query = "") =>
      JSON.parse((await (await post(`/actions/${name}/run${query}`, params)).text()).slice("data: ".length)),
    enqueue: async (name, params, query = "") =>
      (await post(`/actions/${name}/enqueue${query}`, params)).json(),
  };
}

describe("with no guard", () => {
  test.each([
    [{ NODE_ENV: "production" }, /GET \/admin of plugin "dashboard": It needs a guard in production/],
    [{ HOST: "0.0.0.0" }, /It needs a guard, since the app listens on 0.0.0.0/],
  ])("the app refuses to start with %j", async (env, message) => {
    const middleware = [{ around: (_, next) => next() }, rateLimit({ max: 9, window: 1000 }), signedIn];
    await expect(appWithDashboard({ middleware }, { env })).rejects.toThrow(message);
  });

  test("a misspelt option is refused, since it would leave the page open", () => {
    expect(() => dashboard({ guard: adminOnly })).toThrow(/takes path, middleware and recentCalls.*"guard"/s);
    expect(() => dashboard({ path: "admin/" })).toThrow(/Expected a path/);
  });

  test("it serves this machine alone, and an action can sign its visitor in", async () => {
    const config = { web: { allowedHosts: ["tunnel.test"] } };
    await using app = await appWithDashboard({}, { config, workers: false });
    const { send, post, run, get } = clientOf(app);
    for (const headers of [{ host: "tunnel.test" }, { "x-forwarded-for": "203.0.113.9" }]) {
      expect((await send("/overview", { headers })).status).toBe(403);
    }
    expect(await run("whoami")).toMatchObject({ error: { type: "UNAUTHENTICATED" } });
    const cookie = (await post("/actions/sign:in/run")).headers.get("set-cookie").split(";")[0];
    expect(await clientOf(app, { cookie }).run("whoami")).toMatchObject({
      value: { userId: 1, admin: true },
    });
    expect((await get("/schedules"))[0]).toEqual({ action: "hourly", queue: "mail", frequency: 3_600_000 });
    expect(await (await fetch(`${app.url}/api/openapi.json`)).json()).toHaveProperty("paths", {});
  });
});

onEachBackend("a guarded dashboard", async ({ env }) => {
  const config = { web: { allowedOrigins: ["https://shop.test"] } };
  const app = await appWithDashboard(
    { middleware: [adminOnly] },
    { env: { ...env, NODE_ENV: "production" }, config },
  );
  afterAll(() => app.stop());
  const cookie = await app.cookie({ admin: true });
  const { send, post, get, run, enqueue } = clientOf(app, { cookie });

  test("every route refuses a stranger and a user who is no admin", async () => {
    const user = await app.cookie({ admin: false });
    for (const { method, path } of dashboard().routes) {
      // It takes a ticket from a guarded route, as mail.test.ts checks.
      if (path.endsWith("/mail-frame")) continue;
      const url = app.url + path.replace(/:\w+/, "download");
      expect((await fetch(url, { method })).status).toBe(401);
      expect((await fetch(url, { method, headers: { cookie: user } })).status).toBe(403);
    }
    expect(app.logs).toContainEqual(
      expect.objectContaining({ action: "GET /admin/api/jobs", outcome: "FORBIDDEN" }),
    );
  });

  test("another site is refused, even one that may call the app", async () => {
    for (const headers of [
      { origin: "https://shop.test" },
      { origin: "https://shop.test", "sec-fetch-site": "same-site" },
      { origin: "null" },
      { "sec-fetch-site": "cross-site" },
    ]) {
      expect((await send("/overview", { headers })).status).toBe(403);
      expect((await post("/actions/whoami/run", {}, { headers })).status).toBe(403);
    }
    expect((await post("/actions/whoami/run", {}, { headers: { origin: app.url } })).status).toBe(200);
  });

  test("a key with scopes cannot enqueue a job, which would have none", async () => {
    const scoped = { guard() {}, openapi: { scopes: ["ops"] } };
    const identify = (headers) =>
      headers.has("x-key") ? { id: "k", data: { userId: 1 }, scopes: ["ops"] } : undefined;
    const more = { env, config: { plugins: [{ name: "keys", identify }] }, workers: false };
    await using other = await appWithDashboard({ middleware: [scoped] }, more);
    const { error } = await clientOf(other, { "x-key": "1" }).enqueue("whoami");
    expect(error).toMatchObject({ type: "FORBIDDEN", message: expect.stringContaining("with scopes") });
    expect(await other.api.jobs.list()).toEqual([]);
  });

  test("looking is neither logged nor cached", async () => {
    const calls = () => app.logs.filter(({ msg }) => msg === "call").length;
    const before = calls();
    expect((await send("/queues")).headers.get("cache-control")).toBe("no-store");
    expect(calls()).toBe(before);
  });

  test("a run and a job have the visitor's session, and the chosen tenant", async () => {
    await run("tenant:create");
    expect(await get("/overview")).toMatchObject({ production: true, signedIn: true, tenants: ["acme"] });
    expect((await run("whoami", {}, "?tenant=acme")).value).toEqual({ admin: true, tenant: "acme" });
    const outside = await enqueue("whoami");
    const { id } = await enqueue("whoami", {}, "?tenant=acme");
    expect((await app.api.jobs.wait(id)).result).toEqual({ admin: true, tenant: "acme" });
    expect((await get("/jobs?tenant=acme")).jobs.map((job) => job.id)).toEqual([id]);
    expect((await send(`/jobs/${outside.id}?tenant=acme`)).status).toBe(404);
    expect((await send("/jobs?tenant=nobody")).status).toBe(404);
  });

  test("no secret is in a result, an error, a job or the log", async () => {
    const params = {
      email: "a@b.test",
      password: PASSWORD,
      pasword: PASSWORD,
      cards: [{ pin: "pin-123456" }],
    };
    const answers = [
      await run("account:open", params),
      await run("account:open", { ...params, email: "taken" }),
      await run("account:open", { ...params, cards: PASSWORD }),
      await run("download"),
      await enqueue("account:open", `{"password": ${PASSWORD}}`),
    ];
    const { id } = await enqueue("account:open", params);
    await app.drainJobs();
    const { jobs: rows } = await get("/jobs");
    const jobs = await Promise.all(rows.map((row) => get(`/jobs/${row.id}`)));
    expect(answers).toMatchObject([
      { value: { token: "[[secret]]", note: "Chose [[secret]]" } },
      { error: { message: "Not [[secret]]" } },
      { error: { type: "VALIDATION", key: "cards" } },
      { is: "response", status: 200, contentType: "text/csv" },
      { error: { type: "BAD_REQUEST" } },
    ]);
    const shown = { email: "a@b.test", password: "[[secret]]", cards: [{ pin: "[[secret]]" }] };
    expect(jobs.find((job) => job.id === id).params).toEqual(shown);
    expect(jobs.find((job) => job.action === "mail:send").params).toEqual({ text: "Yours is [[secret]]" });
    expect(jobs.find((job) => job.action === "mail:send").result).toEqual({ sent: "Yours is [[secret]]" });
    expect(JSON.stringify([answers, rows, jobs, app.logs])).not.toMatch(
      new RegExp(`${PASSWORD}|${TOKEN}|pin-1`),
    );
  });

  test("a stream's chunks come masked and at once, and leaving cancels it", async () => {
    const [leave, before] = [new AbortController(), endedStreams.length];
    const { body } = await post("/actions/count/run", { password: PASSWORD }, { signal: leave.signal });
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let text = "";
    while (!text.includes("data: ")) text += (await reader.read()).value;
    expect(text).toContain('{"is":"chunk","value":{"step":"1","password":"[[secret]]"}}');
    leave.abort();
    await expect.poll(() => endedStreams.length).toBe(before + 1);
  });

  test("a failed job is listed and retried, and a delayed one cancelled", async () => {
    const { id } = await enqueue("mail:send", { text: MARKUP });
    await app.api.jobs.wait(id);
    expect((await get("/jobs?state=failed")).jobs).toMatchObject([
      { id, summary: expect.stringMatching(/^UNAVAILABLE/) },
    ]);
    expect(await get("/queues")).toMatchObject([{ name: "default" }, { name: "mail", failed: 1 }]);
    await post(`/jobs/${id}/retry`);
    await app.api.jobs.wait(id);
    const job = await get(`/jobs/${id}`);
    expect(job).toMatchObject({ state: "completed", queue: "mail", params: { text: MARKUP } });
    expect(job.endedAt).toBeGreaterThanOrEqual(job.enqueuedAt);
    expect((await post(`/jobs/${id}/cancel`)).status).toBe(409);
    const later = await app.api.actions.enqueue("mail:send", { text: "" }, { delay: 600_000 });
    expect(await (await post(`/jobs/${later.id}/cancel`)).json()).toEqual({ state: "cancelled" });
    const { error } = await app.api.jobs.wait((await enqueue("mail:send", { text: "crash" })).id);
    expect((await get("/jobs?state=failed")).jobs[0].summary).toContain(`(request ${error.requestId})`);
  });

  test("in production, calls are counted and not recorded", async () => {
    const before = (await get("/charts")).calls;
    await run("download");
    await run("profile:save");
    const { calls, queue, points, processes } = await get("/charts");
    expect(calls).toMatchObject({ ok: before.ok + 1, clientError: before.clientError + 1 });
    expect(points.reduce((sum, point) => sum + point.calls.ok, 0)).toBe(calls.ok);
    expect(queue).toMatchObject({ workers: 1, concurrency: 20 });
    expect(processes).toBeUndefined();
    expect(await get("/calls")).toEqual([]);
  });

  test("schedules have their next run", async () => {
    const [hourly, nightly] = await get("/schedules");
    expect(hourly.nextRun - Date.now()).toBeGreaterThan(3_000_000);
    expect(nightly).toMatchObject({ cron: "0 3 * * *", timezone: "Europe/Oslo" });
    expect(new Date(nightly.nextRun).toLocaleTimeString("en-GB", { timeZone: "Europe/Oslo" })).toBe(
      "03:00:00",
    );
  });

  test.each([
    ["/jobs?state=lost", 422],
    ["/jobs?before=nothing", 422],
    ["/jobs?action=a%00b", 422],
    ["/jobs/no%20such", 404],
    ["/actions/missing", 404],
  ])("%s is %i", async (path, status) => {
    expect((await send(path)).status).toBe(status);
  });
});
