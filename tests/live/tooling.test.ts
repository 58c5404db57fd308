import { trace } from "@opentelemetry/api";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../../packages/app/index.ts";
import { api, signedIn } from "../../packages/app/public.ts";
import { copyOf, startServer } from "../../packages/cli/spawn.fixture.ts";
import { dashboard } from "../../packages/plugins/dashboard/index.ts";
import { Collector } from "../../packages/plugins/observe/collector.fixture.ts";
import { observe } from "../../packages/plugins/observe/index.ts";
import { TestSocket } from "../../packages/testing/socket.ts";
import { appWith } from "../../packages/transports/jobs/apps.fixture.ts";
import { sharedBrowser } from "../browser.fixture.ts";
import { liveAction, numbersIn, withTables } from "./live.fixture.ts";

const visit = sharedBrowser();

const numbers = { name: "numbers", run: () => numbersIn("a") };
const list = liveAction("list", async () => {
  trace.getTracer("app").startSpan("own").end();
  const all = await api.actions.call("numbers");
  if (all.includes(13)) throw new Error("Unlucky.");
  return all;
});

/** One subscriber, after its first run and two re-runs. */
async function rerunTwice(plugins) {
  const app = await appWith([list, numbers, liveAction("idle", () => 1)], { plugins }, false);
  const psql = await withTables(app);
  const results = (await app.socket()).live("list");
  await results.next();
  for (const n of [1, 2]) {
    await psql`insert into a values (${n})`;
    await results.next();
  }
  const fail = async () => {
    await psql`insert into a values (13)`;
    await expect(results.next()).rejects.toMatchObject({ type: "INTERNAL" });
  };
  return { app, fail };
}

test("a test's socket gives each result in turn, and then the error, also when the app stops", async () => {
  const run = async ({ add }, { session }) => [session.data.userId + add, ...(await numbersIn("a"))];
  const fields = { middleware: [signedIn], inputs: z.object({ add: z.int() }) };
  const app = await appWith([liveAction("mine", run, fields)], {}, false);
  const psql = await withTables(app);
  const socket = await app.socket({ as: { userId: 7 } });
  const [early, late] = [socket.live("mine", { add: 0 }), socket.live("mine", { add: 1 })];
  expect(await early.next()).toEqual([7]);
  await socket.waitFor((frame) => frame.result?.[0] === 8);
  await psql`insert into a values (1)`;
  expect(await early.next()).toEqual([7, 1]);
  expect(await Promise.all([late.next(), late.next()])).toEqual([[8], [8, 1]]);

  const refused = (await app.socket()).live("mine", { add: 0 });
  for (const _ of [1, 2]) await expect(refused.next()).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
  await Promise.all([expect(early.next()).rejects.toMatchObject({ type: "UNAVAILABLE" }), app.stop()]);
});

test("in a browser, results follow a sign-in and a sign-out over HTTP, also from another origin", async (context) => {
  const built = await Bun.build({ entrypoints: [`${import.meta.dirname}/../../packages/client/index.ts`] });
  const site = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(built.outputs[0]) });
  onTestFinished(() => site.stop(true));
  const routes = {
    signIn: { method: "POST", path: "/api/signIn" },
    signOut: { method: "POST", path: "/api/signOut" },
  };
  const actions = Object.keys(routes).map((name) => ({
    name,
    web: { method: "POST", route: `/${name}` },
    run: (_, connection) => connection[name]({ userId: 7 }),
  }));
  const me = liveAction("me", (_, { session }) => session?.data.userId ?? "nobody");
  const app = await appWith([...actions, me], { web: { allowedOrigins: [site.url.origin] } }, false);
  const { page } = await visit(context, site.url.href);
  // As text, since vitest rewrites `import()`.
  await page.evaluate(`import("/client.js").then(({ createClient }) => {
    window.client = createClient(${JSON.stringify({ routes, url: app.url.replace("localhost", "127.0.0.1") })});
    client.live("me", {}, { onResult: (result) => (window.me = result) });
  })`);
  const shows = (result) => expect.poll(() => page.evaluate("window.me")).toBe(result);
  await shows("nobody");
  await page.evaluate('client.call("signIn")');
  await shows(7);
  await page.evaluate('client.call("signOut")');
  await shows("nobody");
});

test("OpenAPI marks a live action, and adds its events without a change to any schema", async () => {
  const describe = async (live) => {
    const actions = ["GET", "POST"].map((method) => ({
      ...{ name: method.toLowerCase(), live, web: { method, route: "/x" }, run() {} },
      outputs: z.object({ [method]: z.int(), more: z.string() }),
    }));
    const config = { defaults: "0.2", plugins: [{ name: "t", actions }] };
    return (await (await loadApp({ root: copyOf(undefined), config, logTo() {} })).openapi.describe())
      .document;
  };
  const [plain, live] = [await describe(false), await describe(true)];
  const { get, post } = live.paths["/api/x"];
  const json = plain.paths["/api/x"].get.responses[200].content["application/json"];
  expect(Object.entries(get.responses[200].content)).toEqual([
    ["application/json", json],
    ["text/event-stream", json],
  ]);
  expect(get["x-nuncio-live"]).toBe(true);
  expect(post).toEqual({ ...plain.paths["/api/x"].post, "x-nuncio-live": true });
  expect(live.components).toEqual(plain.components);
  expect(JSON.stringify(plain)).not.toContain("x-nuncio-live");
});

test("metrics count subscribers and re-runs, and a re-run has a span only if it fails", async () => {
  using collector = new Collector();
  const { app, fail } = await rerunTwice([
    observe({ metrics: true, tracing: { exporter: collector.exporter() } }),
  ]);
  const scrape = async () => (await (await fetch(`${app.url}/metrics`)).text()).match(/^nuncio_live.*/gm);
  await scrape();
  expect(await scrape()).toEqual([
    'nuncio_live_subscribers{action="idle"} 0',
    'nuncio_live_subscribers{action="list"} 1',
    'nuncio_live_reruns_total{action="idle"} 0',
    'nuncio_live_reruns_total{action="list"} 2',
  ]);
  await fail();
  await app.stop();
  const [first, failed, ...others] = Map.groupBy(collector.spans, ({ traceId }) => traceId).values();
  expect(first.map(({ name }) => name)).toEqual(expect.arrayContaining(["list", "numbers", "own"]));
  expect(failed).toMatchObject([{ name: "list", status: { code: 2, message: "Unlucky." } }]);
  expect(others).toEqual([]);
});

test("the dashboard shows live actions, and lists a re-run only if it fails", async (context) => {
  const { app, fail } = await rerunTwice([dashboard()]);
  const get = async (path) => (await fetch(`${app.url}/admin/api/${path}`)).json();
  const { page, errors } = await visit(context, `${app.url}/admin`);
  await page.getByRole("row", { name: "list 1 2" }).waitFor();
  await page.getByRole("link", { name: "idle" }).click();
  await page.locator(".heading", { hasText: "idle" }).getByText("live").waitFor();
  expect(await page.locator("aside a").allInnerTexts()).toEqual(["idle live", "list live", "numbers"]);
  expect(errors).toEqual([]);

  await fail();
  expect((await get("charts")).calls).toMatchObject({ ok: 1, serverError: 1 });
  const listed = (await get("calls")).map(({ action, outcome }) => `${action} ${outcome}`);
  expect(listed.sort()).toEqual(["list INTERNAL", "list OK", "numbers OK"]);
});

test("the dashboard adds up a group of processes, and keeps the re-runs of one that is replaced", async () => {
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": `import { dashboard } from "nuncio/dashboard"; export default { plugins: [dashboard()] };`,
    "actions/a.ts": `import { api } from "nuncio";
      export const all = [
        { name: "pid", live: true, websocket: true, run: () => [process.pid, Math.random()] },
        { name: "refresh", websocket: true, run: () => api.actions.refresh("pid") },
      ];`,
  });
  const { env } = await appWith([], {}, false);
  const { url } = await startServer({ cwd, env }, ["--processes", "2"]);
  const followers = [];
  while (new Set(followers.map(({ pid }) => pid)).size < 2 && followers.length < 100) {
    const socket = await TestSocket.open(url, {});
    const results = socket.live("pid");
    followers.push({ socket, results, pid: (await results.next())[0] });
  }
  await followers[0].socket.call("refresh");
  for (const { results } of followers) await results.next();
  const charts = () => fetch(`${url}/admin/api/charts`, { keepalive: false }).then((each) => each.json());
  const reruns = followers.length;
  expect((await charts()).live).toEqual([{ action: "pid", subscribers: reruns, reruns }]);

  process.kill(followers.at(-1).pid, "SIGKILL");
  await followers.at(-1).socket.closed;
  await expect
    .poll(charts)
    .toMatchObject({ processes: 2, live: [{ action: "pid", subscribers: reruns - 1, reruns }] });
});
