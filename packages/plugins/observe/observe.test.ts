import { readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { z } from "zod";
import { api, ErrorType, secret, TypedError } from "../../app/public.ts";
import { copyOf, Spawned } from "../../cli/spawn.fixture.ts";
import { appWith } from "../../transports/jobs/apps.fixture.ts";
import { Collector } from "./collector.fixture.ts";
import { observe } from "./index.ts";

const inputs = z.object({ password: secret(z.string()) });
const throwing = (name, thrown) => ({ name, run: () => Promise.reject(thrown) });
const actions = [
  {
    name: "inner",
    inputs,
    task: { attempts: 1 },
    run({ password }) {
      throw new RangeError(`Bad ${password}`, { cause: new Error(`Deep ${password}`) });
    },
  },
  {
    name: "outer",
    web: { route: "/outer", method: "POST" },
    inputs,
    run: (params) => api.actions.call("inner", params),
  },
  throwing("client", Object.assign(new Error("Refused"), { headers: { authorization: "Bearer upstream" } })),
  throwing("text", "just text"),
  throwing("conflict", new TypedError({ type: ErrorType.CONFLICT, message: "Taken." })),
  { name: "slow", timeout: 1, run: () => new Promise(() => {}) },
];

test("onError gets each fault once, as it was thrown but for secrets", async () => {
  using collector = new Collector();
  const reports = [];
  const onError = (error, facts) => reports.push({ error, ...facts });
  const app = await appWith(actions, {
    plugins: [observe({ onError, tracing: { exporter: collector.exporter() } })],
  });
  const params = { password: "hunter22" };
  await app.call("outer", params, { via: "http", as: { userId: 7 } }).catch(() => {});
  await app.call("inner", params, { via: "task" }).catch(() => {});
  for (const name of ["client", "text", "conflict", "slow"]) await app.call(name).catch(() => {});
  await app.stop();

  const error = { name: "RangeError", message: "Bad [[secret]]", cause: { message: "Deep [[secret]]" } };
  const { trace_id: traceId, requestId } = app.logs.find(({ action }) => action === "outer");
  expect(reports).toMatchObject([
    {
      error,
      action: "inner",
      requestId,
      traceId,
      params: { password: "[[secret]]" },
      session: { userId: 7 },
    },
    { error, transport: "task", job: { attempt: 1 } },
    { error: { message: "Refused" }, type: "INTERNAL" },
    { error: { message: "just text" } },
    { action: "slow", type: "TIMEOUT" },
  ]);
  expect(reports[0].error.stack).toContain("observe.test.ts");
  expect(reports[2].error).not.toHaveProperty("headers");
  expect(reports.map((report) => report.error.stack + JSON.stringify(report)).join()).not.toContain(
    "hunter22",
  );
});

test("a hook that fails, even by calling a failing action, harms nothing, and a stop waits for a slow one", async () => {
  const stopping = Promise.withResolvers();
  const told = [];
  function onError(_, { action }) {
    told.push(action);
    if (action === "text") throw new Error("The tracker is down");
    if (action === "client") return api.actions.call("client");
    return stopping.promise.then(() => setImmediate()).then(() => told.push("sent"));
  }
  const last = { name: "last", initializers: [{ name: "last", stop: stopping.resolve }] };
  const app = await appWith(actions, { plugins: [observe({ onError }), last] }, false);
  await expect(app.call("text")).rejects.toMatchObject({ type: "INTERNAL" });
  await expect(app.call("client")).rejects.toMatchObject({ type: "INTERNAL" });
  await expect(app.call("slow")).rejects.toMatchObject({ type: "TIMEOUT" });
  await app.stop();
  expect(told).toEqual(["text", "client", "slow", "sent"]);
  expect(app.logs.filter(({ msg }) => msg === "The onError hook failed")).toHaveLength(2);
});

test.each([
  [undefined, "Turn one on"],
  [{ metric: true }, '"metric"'],
  [{ metrics: { middlewares: [] } }, '"middlewares"'],
  [{ metrics: { buckets: [2, 1] } }, "metrics.buckets: Expected rising"],
  [{ tracing: { sample: 50 } }, "tracing.sample"],
  [{ tracing: { exporter: "http://collector" } }, "tracing.exporter"],
  [{ onError: "sentry" }, "onError"],
])("the options %j are refused", (options, message) => {
  expect(() => observe(options)).toThrow(message);
});

test("a missing library gives the command that installs it", async () => {
  const cwd = copyOf(undefined, {
    "peers.ts": readFileSync(`${import.meta.dirname}/optional-dependencies.ts`),
  });
  const code = `const peers = await import("./peers.ts");
    for (const load of Object.values(peers)) await load(true).catch(({ message }) => console.log(message));`;
  const { stdout } = await new Spawned([process.execPath, "--no-install", "-e", code], { cwd }).ended;
  expect(stdout).toContain("bun add @prometheus-io/client\n");
  expect(stdout).toMatch(/bun add @opentelemetry\/api .*sdk-trace .*otlp-proto\n/);
});
