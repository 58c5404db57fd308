import { join } from "node:path";
import { focusManager, QueryCache, QueryClient, QueryObserver } from "@tanstack/react-query";
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { board } from "../../tests/fixtures/client/actions/live.ts";
import { routes } from "../../tests/fixtures/client/nuncio.gen.ts";
import { TcpProxy } from "../../tests/tcp-proxy.fixture.ts";
import { testApp } from "../testing/index.ts";
import { createClient } from "./index.ts";
import { fetchLive } from "./live-query.ts";

const hosts = [];
const app = await testApp({
  root: join(import.meta.dirname, "../../tests/fixtures/client"),
  config: { plugins: [{ name: "stats", setup: (host) => void hosts.push(host) }] },
  workers: false,
});
afterAll(() => app.stop());

const hasSubscribers = (count) =>
  expect.poll(() => hosts[0].stats().live.score?.subscribers ?? 0).toBe(count);
const change = (score, failure) => {
  Object.assign(board, { score, failure });
  return app.api.actions.refresh("score");
};

let [proxy, client] = [];
beforeEach(async () => {
  await hasSubscribers(0);
  Object.assign(board, { score: 0, failure: undefined });
  proxy = new TcpProxy(app.url);
  client = createClient({ routes, url: proxy.url });
  return () => {
    client.close();
    proxy.close();
  };
});

describe("client.live", () => {
  function follow(params = {}, pick = ({ score }) => score) {
    const heard = [];
    const stop = client.live("score", params, {
      onResult: (result) => heard.push(pick(result)),
      onError: ({ type }) => heard.push(type),
    });
    return { heard, stop, hears: (last) => expect.poll(() => heard.at(-1)).toBe(last) };
  }

  test("gives each result until it is stopped", async () => {
    const [first, second] = [follow(), follow()];
    await Promise.all([first.hears(0), second.hears(0)]);
    first.stop();
    await change(1);
    await second.hears(1);
    await hasSubscribers(1);
    expect([first.heard, second.heard]).toEqual([[0], [0, 1]]);
  });

  test("resumes after a lost connection, with the params that it was given", async () => {
    const params = { label: "a" };
    const { hears, stop } = follow(params, ({ label, score }) => label + score);
    await hears("a0");
    params.label = "b";
    proxy.cut();
    await hears("NETWORK");
    await change(1);
    proxy.restore();
    await hears("a1");
    proxy.cut();
    await hears("NETWORK");
    stop();
    expect(client.status).toBe("idle");
  });

  test("does not say of a lost connection that a call may have run", async () => {
    const { promise, resolve } = Promise.withResolvers();
    client.live("score", {}, { onResult: () => proxy.cut(), onError: resolve });
    expect(await promise).toMatchObject({ type: "NETWORK", message: "The connection to the server failed." });
  });

  test("resumes after UNAVAILABLE, and after a refusal only on the next socket", async () => {
    board.failure = "UNAVAILABLE";
    const { hears, heard } = follow();
    await hears("UNAVAILABLE");
    await change(1);
    await hears(1);
    await change(2, "FORBIDDEN");
    await hears("FORBIDDEN");
    await change(3);
    await follow().hears(3);
    expect(heard.at(-1)).toBe("FORBIDDEN");
    client.reconnect();
    await hears(3);
  });

  test("follows as the new caller after signing in and out", async () => {
    const { hears } = follow({}, ({ signedIn }) => signedIn);
    await hears(false);
    await client.call("session:create", { name: "Ada" });
    await hears(true);
    await client.call("session:destroy");
    await hears(false);
    await hasSubscribers(1);
  });

  test("that is too large to send ends, and lets the others resume", async () => {
    const other = follow();
    await other.hears(0);
    const large = follow({ label: "a".repeat(5_000_000) });
    await large.hears("TOO_LARGE");
    await change(1);
    await other.hears(1);
    client.close();
    await other.hears("CANCELLED");
    expect(large.heard).toEqual(["TOO_LARGE"]);
  });
});

describe("a live query", () => {
  let [cache, options, reported] = [];
  beforeEach(() => {
    reported = [];
    cache = new QueryClient({
      queryCache: new QueryCache({ onError: ({ type }) => reported.push(type) }),
      defaultOptions: { queries: { staleTime: Number.POSITIVE_INFINITY } },
    });
    options = client.queryOptions("score", {}, { live: true });
    return () => cache.clear();
  });

  function observe(more = {}) {
    const observer = new QueryObserver(cache, { ...options, ...more });
    return { observer, leave: observer.subscribe(() => {}) };
  }
  const state = () => cache.getQueryState(options.queryKey);
  const shows = (score) =>
    expect.poll(state).toMatchObject({ data: { score }, error: null, fetchStatus: "idle" });

  test("has one subscription while it is observed, and none otherwise", async () => {
    // As StrictMode does.
    observe().leave();
    const [first, second] = [observe(), observe()];
    await shows(0);
    await hasSubscribers(1);
    first.leave();
    await change(1);
    await shows(1);
    second.leave();
    await hasSubscribers(0);
    await change(2);
    const { observer } = observe({ staleTime: "static" });
    await shows(2);
    observer.setOptions({ ...options, enabled: false });
    await hasSubscribers(0);
    observer.setOptions(options);
    await hasSubscribers(1);
    cache.removeQueries();
    await hasSubscribers(0);
  });

  test("that is prefetched leaves no subscription, and one with initial data starts", async () => {
    expect(await cache.fetchQuery(options)).toMatchObject({ score: 0 });
    await hasSubscribers(0);
    cache.clear();
    observe({ initialData: { score: -1 } });
    await shows(0);
  });

  test("keeps one subscription through focus, invalidation and a cancelled fetch", async () => {
    cache.mount();
    onTestFinished(() => cache.unmount());
    observe();
    await shows(0);
    focusManager.onFocus();
    await expect.poll(() => state().dataUpdateCount).toBe(2);
    board.score = 1;
    await Promise.all([cache.invalidateQueries(), cache.invalidateQueries({ queryKey: ["score"] })]);
    await shows(1);
    board.score = 2;
    await Promise.all([cache.invalidateQueries(), cache.cancelQueries()]);
    await shows(2);
    await hasSubscribers(1);
  });

  test("reports a later error as a failed fetch does, and recovers", async () => {
    observe();
    await shows(0);
    await change(1, "FORBIDDEN");
    await expect.poll(state).toMatchObject({ status: "error", error: { type: "FORBIDDEN" } });
    expect(reported).toEqual(["FORBIDDEN"]);
    await change(2);
    client.reconnect();
    await shows(2);
    await hasSubscribers(1);
  });

  test("fails without a server, and follows once there is one", async () => {
    proxy.cut();
    observe();
    await expect.poll(() => state().error?.type).toBe("NETWORK");
    proxy.restore();
    await shows(0);
    expect(state().fetchFailureReason).toBeNull();
    proxy.cut();
    await expect.poll(() => client.status).toBe("offline");
    await change(1);
    proxy.restore();
    await shows(1);
    expect(reported).toEqual(["NETWORK"]);
  });

  test("does not keep a closed client open", async () => {
    const fetched = cache.fetchQuery(client.queryOptions("score", { label: "a" }, { live: true }));
    client.close();
    await expect(fetched).rejects.toMatchObject({ type: "CANCELLED" });
    observe();
    await shows(0);
    client.close();
    await hasSubscribers(0);
    expect(client.status).toBe("idle");
  });

  test("keeps the newer of two results that arrive at once", async () => {
    const follow = ({ onResult }) => {
      for (const score of [1, 2]) queueMicrotask(() => onResult({ score }));
      return () => {};
    };
    observe({ queryFn: (context) => fetchLive(context, follow) });
    await shows(2);
  });
});
