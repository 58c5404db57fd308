import { join } from "node:path";
import { QueryClient } from "@tanstack/react-query";
import * as fc from "fast-check";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { routes } from "../../tests/fixtures/client/nuncio.gen.ts";
import { proxyTo } from "../../tests/tcp-proxy.fixture.ts";
import { testApp } from "../testing/index.ts";
import { ClientError, createClient } from "./index.ts";

const app = await testApp({ root: join(import.meta.dirname, "../../tests/fixtures/client"), workers: false });
afterAll(() => app.stop());

function connect(options = {}) {
  const client = createClient({ routes, url: app.url, ...options });
  onTestFinished(client.close);
  return client;
}

function cabled(options = {}) {
  const proxy = proxyTo(app.url);
  return { proxy, client: connect({ url: proxy.url, ...options }) };
}

const failureOf = (call) =>
  call.then(
    () => expect.unreachable(),
    (error) => error,
  );
const reached = (key, stage) => expect.poll(() => app.api.cache.get(key)).toBe(stage);

describe.each(["http", "websocket"])("over %s", (via) => {
  test("dates and bigints go as themselves and arrive as strings", async () => {
    const at = new Date(0);
    const params = { at, big: 2n ** 70n, where: { since: at, ids: [1n] } };
    const wire = { at: at.toJSON(), big: `${2n ** 70n}`, where: { since: at.toJSON(), ids: ["1"] } };
    const client = connect({ via });
    expect(await client.call("echo:query", params)).toEqual(wire);
    expect(await client.call("echo:body", params)).toEqual(wire);
    expect(client.status).toBe(via === "http" ? "idle" : "open");
  });

  test("any value arrives unchanged, in a query, a body or a form", async () => {
    const text = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.constantFrom("", "null", "1", "[]", "a\nb", " a "),
    );
    const values = fc.record(
      {
        text: fc.option(text),
        count: fc.integer(),
        flag: fc.boolean(),
        either: fc.oneof(text, fc.integer(), fc.boolean()),
        tags: fc.array(text, { maxLength: 2 }),
        anything: fc
          .jsonValue({ maxDepth: 2 })
          .filter((value) => !JSON.stringify(value).includes("__proto__")),
      },
      { requiredKeys: [] },
    );
    const client = connect({ via });
    const arrives = fc.asyncProperty(values, async (params) => {
      const sent = JSON.parse(JSON.stringify(params));
      expect(await client.call("echo:query", params)).toEqual(sent);
      expect(await client.call("echo:body", params)).toEqual(sent);
      expect((await client.call("upload", { ...params, files: [new File(["a"], "a")] })).others).toEqual(
        sent,
      );
    });
    await fc.assert(arrives, { seed: 1, numRuns: 60 });
  });

  test.each(["a/b c?", "100%", "%2F#", "é/../x", "a//b/", ":path", "$&"])(
    "%j arrives in a path",
    async (text) => {
      const params = { folder: text, path: text, version: 3 };
      expect(await connect({ via }).call("file:view", params)).toEqual(params);
    },
  );

  test("files upload, with their names", async () => {
    const files = [new File(["one"], "1.txt"), new File(["two"], "é.txt")];
    const result = await connect({ via }).call("upload", { files });
    expect(result.files).toEqual([
      ["1.txt", "one"],
      ["é.txt", "two"],
    ]);
  });

  test("an action is reached by the transport that it has", async () => {
    const client = connect({ via });
    expect([await client.call("only:http"), await client.call("only:socket")]).toEqual(["http", "websocket"]);
  });

  test("a failure is a ClientError with the server's fields", async () => {
    const client = connect({ via });
    const error = await failureOf(client.call("claim", { name: "taken" }));
    expect(error).toBeInstanceOf(ClientError);
    expect(error).toMatchObject({
      type: "CONFLICT",
      message: "Taken.",
      key: "name",
      code: "TAKEN",
      details: [1],
    });
    expect(error.requestId).toEqual(expect.any(String));
    expect(await failureOf(client.call("file:view", { path: "a" }))).toMatchObject({
      type: "VALIDATION",
      message: "folder: Required",
      issues: [{ path: ["folder"], message: "Required" }],
    });
    expect(await failureOf(client.call("constructor"))).toMatchObject({ type: "NOT_FOUND" });
    const large = client.call("echo:body", { text: "a".repeat(1_100_000) });
    expect(await failureOf(large)).toMatchObject({ type: "TOO_LARGE" });
  });

  test("attempt returns the failures that the action declares, and throws the others", async () => {
    const { attempt } = connect({ via });
    expect(await attempt("claim", { name: "a" })).toEqual({ data: { name: "a" } });
    expect((await attempt("claim", { name: "taken" })).error.type).toBe("CONFLICT");
    expect((await attempt("claim", {})).error.type).toBe("VALIDATION");
    expect((await failureOf(attempt("claim", { name: "broken" }))).type).toBe("INTERNAL");
  });

  test("an idempotency key repeats the first answer", async () => {
    const { call } = connect({ via });
    await call("session:create", { name: "Ada" });
    const first = await call("ticket", {}, { idempotencyKey: via });
    expect(await call("ticket", {}, { idempotencyKey: via })).toEqual(first);
    expect(await call("ticket", {}, { idempotencyKey: "other" })).not.toEqual(first);
  });

  test("signing in and out by HTTP counts for later calls, and no result is null", async () => {
    const { call } = connect({ via });
    expect(await call("me")).toBeNull();
    await call("session:create", { name: "Ada" }, { via: "http" });
    expect(await call("me")).toEqual({ name: "Ada" });
    expect(await call("session:destroy", {}, { via: "http" })).toBeNull();
    expect(await call("me")).toBeNull();
  });

  test("a signal cancels the call on the server, or times it out", async () => {
    const { call } = connect({ via });
    const [key, stop] = [crypto.randomUUID(), new AbortController()];
    const failure = failureOf(call("wait", { key }, { signal: stop.signal }));
    await reached(key, "waiting");
    stop.abort();
    expect((await failure).type).toBe("CANCELLED");
    await reached(key, "aborted");
    expect((await failureOf(call("me", {}, { signal: stop.signal }))).type).toBe("CANCELLED");
    expect((await failureOf(call("wait", { key }, { signal: AbortSignal.timeout(5) }))).type).toBe("TIMEOUT");
  });

  test("a stream gives its chunks, and then its failure", async () => {
    const { call } = connect({ via });
    expect(await Array.fromAsync(call("count", { to: 500 }))).toHaveLength(500);
    expect(await Array.fromAsync(call("count", { to: 0 }))).toEqual([]);
    const chunks = [];
    const reading = Array.fromAsync(call("count", { to: 1, fails: true }), (chunk) => chunks.push(chunk));
    expect(await failureOf(reading)).toMatchObject({ type: "FORBIDDEN", message: "No further." });
    expect(chunks).toEqual([{ n: 1, at: new Date(0).toJSON() }]);
  });

  test("leaving a stream's loop stops the action", async () => {
    const key = crypto.randomUUID();
    for await (const _ of connect({ via }).call("count", { to: 1, key })) {
      await reached(key, "waiting");
      break;
    }
    await reached(key, "aborted");
  });

  test("a dropped connection is NETWORK, in a call, a stream or before either, and the next call works", async () => {
    const { proxy, client } = cabled({ via });
    const keys = [crypto.randomUUID(), crypto.randomUUID()];
    const failures = [
      failureOf(client.call("wait", { key: keys[0] })),
      failureOf(Array.fromAsync(client.call("count", { to: 1, key: keys[1] }))),
    ];
    for (const key of keys) await reached(key, "waiting");
    proxy.cut();
    const errors = [...(await Promise.all(failures)), await failureOf(client.call("me"))];
    expect(errors.map(({ type }) => type)).toEqual(["NETWORK", "NETWORK", "NETWORK"]);
    proxy.restore();
    expect(await client.call("me")).toBeNull();
  });

  test("TanStack Query caches a query by its name and params, and runs a mutation", async () => {
    const [client, cache] = [connect({ via }), new QueryClient()];
    onTestFinished(() => cache.clear());
    await cache.fetchQuery(client.queryOptions("echo:query", { big: 1n }));
    expect(cache.getQueriesData({ queryKey: ["echo:query"] })).toEqual([
      [["echo:query", { big: "1" }], { big: "1" }],
    ]);
    const mutation = cache.getMutationCache().build(cache, client.mutationOptions("claim"));
    expect(await mutation.execute({ name: "a" })).toEqual({ name: "a" });
  });
});

describe("over HTTP alone", () => {
  test.each(["", ".", "..", "latest"])("%j, which would reach another route, is refused", async (folder) => {
    const error = await failureOf(connect().call("file:view", { folder, path: "a" }));
    expect(error).toMatchObject({ type: "VALIDATION", key: "folder" });
  });

  test("a Response is given unread", async () => {
    expect(await (await connect().response("download", { name: "a" })).text()).toBe("<p>a</p>");
  });

  test.each(["$json=[1]", "$json={", "$json={}&$json={}", "$json[a]=1"])("?%s is refused", async (query) => {
    const { error } = await (await fetch(`${app.url}/api/echo?${query}`)).json();
    expect(error).toMatchObject({ type: "BAD_REQUEST", message: expect.stringContaining("$json") });
  });

  test("$json does not outrank the path, or fill an input that belongs to a header", async () => {
    const response = await fetch(`${app.url}/api/files/a/b?$json={"folder":"x","version":1}`);
    expect(await response.json()).toEqual({ folder: "a", path: "b" });
  });
});

describe("a subscription", () => {
  function listen(client, channel) {
    const heard = { messages: [], members: undefined, gaps: 0, errors: [] };
    const end = client.subscribe(channel, {
      onSubscribed: () => Object.assign(heard, { isLive: true }),
      onMessage: (message) => heard.messages.push(message),
      onMembers: (members) => Object.assign(heard, { members: members.map(({ name }) => name).sort() }),
      onGap: () => heard.gaps++,
      onError: ({ type }) => heard.errors.push(type),
    });
    return Object.assign(heard, { end });
  }

  const live = (...listeners) => expect.poll(() => listeners.every(({ isLive }) => isLive)).toBe(true);

  test("comes back after an outage, with what it missed or else with a gap", async () => {
    const { proxy, client } = cabled();
    const statuses = [];
    client.watch((status) => statuses.push(status));
    const [kept, plain] = [listen(client, "kept:1"), listen(client, "plain:1")];
    await live(kept, plain);
    proxy.cut();
    await expect.poll(() => client.status).toBe("offline");
    for (const n of [1, 2]) await app.api.pubsub.broadcast("kept:1", n);
    proxy.restore();
    await expect.poll(() => plain.gaps).toBe(1);
    await app.api.pubsub.broadcast("kept:1", 3);
    await expect.poll(() => kept.messages).toEqual([1, 2, 3]);
    expect([kept.gaps, statuses]).toEqual([0, ["idle", "connecting", "open", "offline", "open"]]);
  });

  test("outlives another to the same channel, and one that ended at once", async () => {
    const client = connect({ via: "websocket" });
    await client.call("me");
    listen(client, "plain:2").end();
    const [first, second] = [listen(client, "plain:2"), listen(client, "plain:2")];
    await live(first, second);
    first.end();
    await app.api.pubsub.broadcast("plain:2", "a");
    await expect.poll(() => second.messages).toEqual(["a"]);
    expect(first.messages).toEqual([]);
  });

  test("that was refused starts with a sign-in, follows the members, and ends with a sign-out", async () => {
    const [ada, bob] = [connect(), connect()];
    const heard = listen(ada, "members:1");
    await expect.poll(() => heard.errors).toEqual(["UNAUTHENTICATED"]);
    await ada.call("session:create", { name: "Ada" });
    await bob.call("session:create", { name: "Bob" });
    const bobs = listen(bob, "members:1");
    await expect.poll(() => heard.members).toEqual(["Ada", "Bob"]);
    expect(listen(ada, "members:1")).toMatchObject({ isLive: true, members: ["Ada", "Bob"] });
    await bob.call("session:destroy");
    await expect.poll(() => [heard.members, bobs.errors[0]]).toEqual([["Ada"], "UNAUTHENTICATED"]);
  });

  test("reconnect takes up new headers and lets calls finish, and close ends them", async () => {
    const headers = {};
    const client = connect({ via: "websocket", headers: () => headers });
    const key = crypto.randomUUID();
    const waiting = failureOf(client.call("wait", { key }));
    await reached(key, "waiting");
    headers.cookie = await app.cookie({ name: "Ada" });
    const before = client.call("me");
    await Promise.resolve();
    client.reconnect();
    expect([await before, await client.call("me")]).toEqual([null, { name: "Ada" }]);
    expect(await app.api.cache.get(key)).toBe("waiting");
    client.close();
    expect([(await waiting).type, client.status]).toEqual(["CANCELLED", "idle"]);
    await reached(key, "aborted");
  });
});
