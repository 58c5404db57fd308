import { Counter } from "@prometheus-io/client";
import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { z } from "zod";
import { api, secret } from "../../../app/public.ts";
import { appWith, nodeWith, sqlOf } from "../../../transports/jobs/apps.fixture.ts";
import { observe } from "../index.ts";

const greetings = new Counter({ name: "greetings_total", help: "The app's own." });
const greet = {
  name: "greet",
  web: { route: "/greet/:name", method: "GET" },
  inputs: z.object({ name: secret(z.string().max(12)) }),
  async run() {
    greetings.inc();
    await api.db.db.execute(sql`select 1`);
  },
};
const scraper = { guard: ({ request }) => request.headers.get("authorization") === "Bearer scrape" };
const AS_SCRAPER = { headers: { authorization: "Bearer scrape" } };

async function scrape(url, init) {
  const response = await fetch(url, init);
  expect(response.headers.get("content-type")).toMatch(/^text\/plain; version=0\.0\.4/);
  const samples = (await response.text()).split("\n").filter((line) => /^\w/.test(line));
  const pairs = samples
    .map((line) => /^(.*) (\S+)$/.exec(line))
    .map(([, series, value]) => [series, Number(value)]);
  expect(new Map(pairs).size, "a series twice").toBe(pairs.length);
  return Object.fromEntries(pairs);
}

const calls = (action, transport, outcome) =>
  `nuncio_call_duration_seconds_count{action="${action}",transport="${transport}",outcome="${outcome}"}`;

test("calls, queries, queues, sockets and the pool are measured, with labels that no caller can add to", async () => {
  const rooms = { name: "rooms", channels: [{ name: "room:*" }] };
  const app = await appWith(
    [greet],
    { db: { pool: 1 }, plugins: [rooms, observe({ metrics: true })] },
    false,
  );
  const url = `${app.url}/metrics`;
  const socket = await app.socket();
  async function visit(name) {
    await fetch(`${app.url}/api/greet/${name}`);
    await fetch(`${app.url}/api/greet/${name.repeat(3)}`);
    await fetch(`${app.url}/api/${name}`);
    await socket.call(name).catch(() => {});
    await socket.subscribe(`room:${name}`);
    await socket.subscribe(name).catch(() => {});
    await app.api.actions.enqueue("greet", { name });
  }
  await visit("c4ller-one");
  const first = await scrape(url);
  await visit("c4ller-two");
  const second = await scrape(url);
  const own = (samples) => Object.keys(samples).filter((series) => series.startsWith("nuncio_"));
  expect(own(second)).toEqual(own(first));
  expect(Object.keys(second).join()).not.toContain("c4ller");
  expect(second).toMatchObject({
    [calls("greet", "http", "OK")]: 2,
    [calls("greet", "http", "VALIDATION")]: 2,
    [calls("(unknown)", "websocket", "NOT_FOUND")]: 4,
    [calls("subscribe:room:*", "websocket", "OK")]: 2,
    'nuncio_db_query_duration_seconds_count{outcome="OK"}': 2,
    'nuncio_queue_jobs{queue="default",state="waiting"}': 2,
    'nuncio_db_pool_connections{state="idle"}': 1,
    nuncio_db_pool_max_connections: 1,
    nuncio_sockets: 1,
    greetings_total: 2,
  });
  expect(second.process_resident_memory_bytes).toBeGreaterThan(1e6);

  const { promise, resolve } = Promise.withResolvers();
  const held = Promise.all([1, 2].map(() => app.api.db.transaction(() => promise)));
  await socket.close();
  await expect
    .poll(() => scrape(url))
    .toMatchObject({
      'nuncio_db_pool_connections{state="used"}': 1,
      nuncio_db_pool_waiting: 1,
      nuncio_sockets: 0,
    });
  resolve();
  await held;

  await sqlOf(app)`alter table nuncio.job rename to away`;
  const inOutage = await scrape(url);
  expect(inOutage[calls("greet", "http", "OK")]).toBe(2);
  expect(own(inOutage).join()).not.toContain("nuncio_queue_jobs");
});

test("production needs a guard, and a worker serves the metrics and no action", async () => {
  const app = await appWith([greet], {}, false);
  const env = { ...app.env, NODE_ENV: "production" };
  const open = await nodeWith(env, [greet], { plugins: [observe({ metrics: true })] });
  await expect(open.start({ web: true, workers: false })).rejects.toThrow(/GET \/metrics.*needs a guard/);

  const logs = [];
  const metrics = { path: "/stats", middleware: [scraper], onWorkers: true, buckets: [30] };
  const worker = await nodeWith(env, [greet], { plugins: [observe({ metrics })] }, logs);
  await worker.start({ web: false, workers: true });
  const { url } = logs.map((line) => JSON.parse(line)).find((line) => line.url);
  await app.api.jobs.wait((await app.api.actions.enqueue("greet", { name: "Ada" })).id);
  expect(await scrape(`${url}/stats`, AS_SCRAPER)).toMatchObject({
    [calls("greet", "task", "OK")]: 1,
    'nuncio_db_query_duration_seconds_bucket{le="30",outcome="OK"}': 1,
  });
  const statusOf = async (path) => (await fetch(url + path)).status;
  const paths = ["/stats", "/readyz", "/api/greet/Ada", "/openapi.json"];
  expect(await Promise.all(paths.map(statusOf))).toEqual([403, 200, 404, 404]);
});
