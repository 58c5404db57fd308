import { context, propagation, trace } from "@opentelemetry/api";
import { sql } from "drizzle-orm";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { api, secret, signedIn, transaction } from "../../../app/public.ts";
import { copyOf, nuncio, REPOSITORY } from "../../../cli/spawn.fixture.ts";
import { testApp } from "../../../testing/index.ts";
import { appWith, workerWith } from "../../../transports/jobs/apps.fixture.ts";
import { Collector } from "../collector.fixture.ts";
import { observe } from "../index.ts";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
const CALLER = "00f067aa0ba902b7";
const traceparent = `00-${TRACE}-${CALLER}-01`;
const PASSWORD = "hunter2's secret";

// The API still forwards to the provider of an earlier test file in this worker.
trace.disable();
// Taken before any app has started, as a file of actions would.
const tracer = trace.getTracer("shop");
const post = (route, status) => ({ route, method: "POST", ...(status && { status }) });
const inSpan = (name, work) => tracer.startActiveSpan(name, (span) => work(span).finally(() => span.end()));

const actions = [
  {
    name: "order:create",
    web: post("/shops/:shop/orders", 201),
    inputs: z.object({ shop: z.string() }),
    middleware: [transaction],
    async run(_, connection) {
      await api.db.db.execute(sql`select count(*) from pg_class where relname = ${"a parameter"}`);
      await inSpan("price", () => api.actions.call("stock:check"));
      connection.log.info("ordered");
      return api.actions.enqueue("order:mail");
    },
  },
  { name: "stock:check", run: async () => void (await api.db.db.execute(sql`select 1 from "pg_type"`)) },
  {
    name: "order:mail",
    task: { queue: "mail" },
    run: async () => void (await api.db.db.execute(sql`select 2`)),
  },
  {
    name: "leak",
    web: post("/leak/:token"),
    task: { attempts: 1 },
    inputs: z.object({ token: secret(z.string()), user: z.object({ password: secret(z.string().min(8)) }) }),
    async run({ token, user: { password } }) {
      trace.getActiveSpan().setAttribute("own", token);
      await api.db.db.execute(sql.raw(`select '${password.replace("'", "''")}' -- ${token}`));
      await api.db.db.execute(sql`select ${password}::int`).catch(() => {});
      await inSpan(`check ${token}`, async (span) => {
        span
          .setAttribute("list", [password])
          .setAttribute(`seen.${token}`, true)
          .addEvent(token, { password })
          .recordException(new Error(password));
        span.setStatus({ code: 2, message: password });
      });
      throw new Error(`Wrong: ${password}`);
    },
  },
  { name: "private", web: post("/private"), middleware: [signedIn], run() {} },
  { name: "gateway", web: post("/gateway"), run: () => new Response(null, { status: 502 }) },
  {
    name: "ticks",
    web: post("/ticks"),
    async *run() {
      yield 1;
      await api.db.db.execute(sql`select 3`);
      throw new Error("Midway");
    },
  },
  {
    name: "outgoing",
    web: post("/outgoing"),
    run() {
      const headers = {};
      propagation.inject(context.active(), headers);
      return headers;
    },
  },
];

const send = (app, path, headers, body = {}) =>
  fetch(`${app.url}/api${path}`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
  });

test("one trace runs from a request, through its queries and the outbox, to the job on another node", async () => {
  using collector = new Collector();
  const plugins = (service) => [observe({ tracing: { service, exporter: collector.exporter() } })];
  const app = await appWith(actions, { plugins: plugins("web") }, false);
  const worker = await workerWith(app.env, actions, { plugins: plugins("worker") });
  const { id } = await (await send(app, "/shops/north/orders", { traceparent })).json();
  await app.api.jobs.wait(id);
  await worker.stop();
  await app.stop();

  expect(collector.tree(TRACE, CALLER)).toEqual([
    "POST /api/shops/:shop/orders",
    "  SELECT pg_class",
    "  price",
    "    stock:check",
    "      SELECT pg_type",
    "  process order:mail",
    "    SELECT",
  ]);
  expect(collector.spans).toHaveLength(7);
  const named = Object.fromEntries(collector.spans.map((span) => [span.name, span]));
  const request = named["POST /api/shops/:shop/orders"];
  expect(request).toMatchObject({
    kind: "SERVER",
    status: { code: 0 },
    attributes: { "http.request.method": "POST", "http.response.status_code": 201, "nuncio.outcome": "OK" },
  });
  expect(named.price.resource["service.name"]).toBe("web");
  expect(named["SELECT pg_class"]).toMatchObject({
    kind: "CLIENT",
    attributes: { "db.query.text": "select count(*) from pg_class where relname = $1" },
  });
  expect(named["process order:mail"]).toMatchObject({
    kind: "CONSUMER",
    resource: { "service.name": "worker" },
    attributes: { "messaging.destination.name": "mail", "messaging.message.id": id },
  });
  const ids = { trace_id: TRACE, span_id: request.spanId };
  expect(app.logs.filter(({ action }) => action === "order:create")).toMatchObject([
    { msg: "ordered", ...ids },
    { msg: "call", ...ids, requestId: request.attributes["nuncio.request_id"] },
  ]);
});

describe("the spans of a busy app", () => {
  const collector = new Collector();
  const seen = {};
  const spansOf = (action) =>
    collector.spans.filter(({ attributes }) => attributes["nuncio.action"] === action);
  afterAll(() => collector[Symbol.dispose]());

  beforeAll(async () => {
    const plugins = [
      { name: "t", actions },
      observe({ metrics: true, tracing: { exporter: collector.exporter() } }),
    ];
    await using app = await testApp({ root: REPOSITORY, config: { plugins } });
    const credentials = { authorization: "Bearer b3arer-value", cookie: "other=c00kie-value" };
    const params = { token: "t0ken-value", user: { password: PASSWORD }, pasword: "und3clared" };
    await send(app, "/leak/t0ken-value?pasword=und3clared", credentials, params);
    await send(app, "/leak/t0ken-value", {}, { user: { password: "sh0rt!!" } });
    await send(app, "/leak/t0ken-value", {}, { big: "x".repeat(2 ** 20) });
    await app.call("leak", params, { via: "task" }).catch(() => {});
    for (const path of ["/private", "/gateway", "/ticks"]) await (await send(app, path)).text();
    await app.call("private", {}, { via: "task" }).catch(() => {});
    await fetch(`${app.url}/metrics`);
    await app.api.db.db.execute(sql`select 4 from pg_am`);
    const socket = await app.socket({ headers: { traceparent } });
    seen.sockets = [await socket.call("outgoing"), await socket.call("outgoing")];
    await socket.call("n0-such-action").catch(() => {});
    const outgoing = async (headers) => (await send(app, "/outgoing", headers)).json();
    seen.unsampled = await outgoing({ traceparent: traceparent.replace(/01$/, "00"), tracestate: "a=b" });
    seen.broken = await outgoing({ traceparent: `00-${"0".repeat(32)}-nonsense` });
  });

  test("hold no secret, nor anything else that a caller chose", () => {
    const all = Buffer.concat(collector.bodies).toString();
    expect(all).not.toMatch(/hunter2|t0ken|sh0rt|und3clared|b3arer|c00kie|n0-such/);
    expect(all).toContain("check [[secret]]");
    expect(all).toContain("select ? -- [[secret]]");
    expect(spansOf("leak")[0].attributes.own).toBe("[[secret]]");
    expect(spansOf("(unknown)")).toHaveLength(1);
  });

  test("show a fault as an error with its cause, and a caller's mistake as none", () => {
    const exception = { name: "exception", attributes: { "exception.message": "Wrong: [[secret]]" } };
    const fault = { status: { code: 2 }, attributes: { "error.type": "INTERNAL" }, events: [exception] };
    const answered = (status, code) => ({
      status: { code },
      attributes: { "http.response.status_code": status },
    });
    expect(spansOf("leak")).toMatchObject([fault, answered(422, 0), answered(413, 0), fault]);
    expect(spansOf("private")).toMatchObject([answered(401, 0), { kind: "CONSUMER", status: { code: 2 } }]);
    expect(spansOf("gateway")).toMatchObject([answered(502, 2)]);
    const query = collector.spans.find(({ attributes }) => attributes["db.query.text"] === "select $1::int");
    expect(query).toMatchObject({ status: { code: 2 }, attributes: { "db.response.status_code": "22P02" } });
  });

  test("last as long as a stream", () => {
    const [span] = spansOf("ticks");
    expect(collector.tree(span.traceId)).toEqual(["POST /api/ticks", "  SELECT"]);
    expect(span).toMatchObject({
      status: { message: "Midway" },
      attributes: { "http.response.status_code": 200 },
    });
  });

  test("start a new trace for each call on a socket, and after a broken traceparent", () => {
    const traces = [...seen.sockets, seen.broken].map((headers) => headers.traceparent.split("-")[1]);
    expect(new Set([TRACE, ...traces]).size).toBe(4);
    expect(spansOf("outgoing").map(({ traceId }) => traceId)).toEqual(traces);
  });

  test("leave out scrapes, queries outside any call, and a trace that its caller did not sample", () => {
    expect(
      collector.spans.filter(({ name, traceId }) => /metrics|pg_am/.test(name) || traceId === TRACE),
    ).toEqual([]);
    expect(seen.unsampled).toEqual({
      traceparent: expect.stringMatching(`^00-${TRACE}-.*-00$`),
      tracestate: "a=b",
    });
  });
});

test("a traced job runs on a worker that does not trace, and an unsampled call still logs its trace", async () => {
  using collector = new Collector();
  const plugins = [observe({ tracing: { sample: 0, exporter: collector.exporter() } })];
  const app = await appWith(actions, { plugins }, false);
  const worker = await workerWith(app.env, actions);
  const { id } = await app.call("order:create", { shop: "north" });
  expect(await app.api.jobs.wait(id)).toMatchObject({ state: "completed", attempts: 1 });
  await worker.stop();
  await app.stop();
  expect(collector.bodies).toEqual([]);
  expect(app.logs.find(({ msg }) => msg === "ordered").trace_id).toMatch(/^[\da-f]{32}$/);
});

test("a collector that refuses or falls silent costs a warning, and neither calls nor the stop", async () => {
  using collector = new Collector();
  const ping = { name: "ping", run: () => "pong" };
  const app = await appWith(
    [ping],
    { plugins: [observe({ tracing: { exporter: collector.exporter() } })] },
    false,
  );
  const news = () => app.logs.map(({ msg }) => msg).filter((message) => message.includes("collector"));
  const fillBatch = async (mood) => {
    collector.mood = mood;
    for (let call = 0; call < 512; call++) expect(await app.call("ping")).toBe("pong");
  };
  await fillBatch("refusing");
  await expect.poll(news).toEqual([expect.stringContaining("does not take")]);
  await fillBatch("well");
  await expect.poll(() => news()[1]).toContain("again");
  await fillBatch("silent");
  await app.stop();
  expect(news()[2]).toContain("in time");
});

test("a command continues TRACEPARENT, and sends its spans as protobuf before it exits", async () => {
  using collector = new Collector();
  const app = await appWith([], {}, false);
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": `import { observe } from "nuncio/observe";
      export default { plugins: [observe({ tracing: { service: "overridden" } })] };`,
    "actions/greet.ts": `export class Greet { name = "greet:all"; run() { return "hello"; } }`,
  });
  const env = {
    ...app.env,
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_SERVICE_NAME: "from-env",
    TRACEPARENT: traceparent,
  };
  expect((await nuncio(["greet:all"], { cwd, env })).json).toBe("hello");
  const [body] = collector.bodies;
  for (const part of ["greet:all", "from-env", Buffer.from(TRACE, "hex"), Buffer.from(CALLER, "hex")]) {
    expect(body.includes(part)).toBe(true);
  }
});
