import { api, ErrorType, signedIn, TypedError } from "nuncio";
import { testApp } from "nuncio/testing";
import { describe, expect, test } from "vitest";
import { z } from "zod";

const boot = (plugin, config) =>
  testApp({
    root: import.meta.dirname,
    workers: false,
    config: { ...config, plugins: [{ name: "t", ...plugin }] },
  });
const action = (name, fields) => ({
  name,
  web: { route: `/${name}`, method: "GET" },
  run: () => name,
  ...fields,
});

describe("starting and stopping", () => {
  const recorded = (events, name, fields) => ({
    name,
    start: () => events.push(`start ${name}`),
    stop: async () =>
      events.push(`stop ${name}, ${(await api.db.db.execute("select from made")).length} rows`),
    ...fields,
  });
  const migrations = [{ name: "1", up: "create table made ()" }];

  test("initializers start in order after migrations, and stop in reverse after the last call", async () => {
    const events = [];
    const release = Promise.withResolvers();
    const slow = action("slow", {
      async run() {
        events.push("call");
        await release.promise;
        await api.db.db.execute("insert into made default values");
      },
    });
    const initializers = [recorded(events, "b", { dependsOn: ["a"] }), recorded(events, "a")];
    const app = await boot({ migrations, initializers, actions: [slow] });
    const response = fetch(`${app.url}/api/slow`);
    await expect.poll(() => events).toContain("call");
    const stopped = app.stop();
    await expect
      .poll(() =>
        fetch(`${app.url}/readyz`).then(
          ({ ok }) => ok,
          () => false,
        ),
      )
      .toBe(false);
    release.resolve();
    await stopped;
    expect((await response).status).toBe(204);
    expect(events).toEqual(["start a", "start b", "call", "stop b, 1 rows", "stop a, 1 rows"]);
  });

  test("an initializer that throws stops those before it", async () => {
    const events = [];
    const broken = recorded(events, "b", { start: () => Promise.reject(new Error("No key")) });
    const booting = boot({ migrations, initializers: [recorded(events, "a"), broken] });
    await expect(booting).rejects.toThrow('Initializer "b" (plugin "t") could not start: No key');
    expect(events).toEqual(["start a", "stop a, 0 rows"]);
  });

  test("a call that outlasts limits.shutdown is ended as UNAVAILABLE", async () => {
    const started = Promise.withResolvers();
    const endless = action("endless", { run: () => new Promise(() => started.resolve()) });
    const app = await boot({ actions: [endless] }, { limits: { shutdown: 100 } });
    const response = fetch(`${app.url}/api/endless`);
    await started.promise;
    await app.stop();
    expect((await response).status).toBe(503);
  });
});

test("api is the app of the call, and outside one the only app", async () => {
  expect(() => api.db).toThrow("No Nuncio app is running");
  const actions = [action("pool", { run: () => api.config.db.pool })];
  await using one = await boot({ actions }, { db: { pool: 1 } });
  expect(api.config.db.pool).toBe(1);
  await using two = await boot({ actions }, { db: { pool: 2 } });
  expect(await Promise.all([one, two].map((app) => app.call("pool", {}, { via: "http" })))).toEqual([1, 2]);
  expect(() => api.db).toThrow("Several");
});

test("the config's middleware, then the plugins', runs for network callers only", async () => {
  const mark = (label) => ({
    guard({ locals }) {
      locals.marks = [...(locals.marks ?? []), label];
    },
  });
  const marks = action("marks", { middleware: [mark("own")], run: (_params, { locals }) => locals.marks });
  await using app = await boot(
    { actions: [marks], middleware: [mark("plugin")] },
    { middleware: [mark("config")] },
  );
  for (const via of ["http", "websocket"])
    expect(await app.call("marks", {}, { via })).toEqual(["config", "plugin", "own"]);
  for (const via of ["local", "task"]) expect(await app.call("marks", {}, { via })).toEqual(["own"]);
});

test("a plugin identifies callers, sees every outcome, and can be a transport", async () => {
  const outcomes = [];
  let host = null;
  await using app = await boot({
    actions: [
      action("me", { middleware: [signedIn], run: (_params, { session }) => session.data }),
      action("double", { inputs: z.object({ n: z.number() }), run: ({ n }) => 2 * n }),
      { name: "private", run() {} },
    ],
    routes: [
      {
        method: "POST",
        path: "/rpc/:name",
        handler: async (request, { name }) =>
          Response.json(
            await host.dispatch(name, await request.json(), { type: "http", headers: request.headers }),
          ),
      },
    ],
    setup(given) {
      host = given;
    },
    identify(headers) {
      const key = headers.get("x-key");
      if (key === "bad") throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "Bad key." });
      return key ? { id: key, data: { key } } : undefined;
    },
    onCall: ({ connection, error }) => void outcomes.push(`${connection.action} ${error?.type ?? "OK"}`),
  });
  const rpc = async (name, params, headers) =>
    (await fetch(`${app.url}/rpc/${name}`, { method: "POST", body: JSON.stringify(params), headers })).json();

  expect(await (await app.socket({ headers: { "x-key": "k" } })).call("me")).toEqual({ key: "k" });
  expect(await rpc("me", {}, { "x-key": "bad" })).toMatchObject({ error: { message: "Bad key." } });
  expect(await rpc("double", { n: 2 })).toEqual({ response: 4 });
  expect(await rpc("private", {})).toMatchObject({ error: { type: "NOT_FOUND" } });
  expect(outcomes).toEqual(["me OK", "me UNAUTHENTICATED", "double OK", "(unknown) NOT_FOUND"]);
  expect(host.registry.list().map(({ name }) => name)).toEqual(["double", "me", "private"]);
});
