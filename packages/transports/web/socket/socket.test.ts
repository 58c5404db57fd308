import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { ErrorType, signedIn, TypedError } from "../../../core/index.ts";
import type { TestSocket } from "../../../testing/index.ts";
import { ada, at, RawClient, serve, sessionActions, UPGRADE } from "../served.fixture.ts";

const id = z.string();
const releases = new Map<string, () => void>();
const aborted = new Set<string>();
const lateSessions = new Map<string, string>();

const ending = { value: z.unknown().optional(), how: z.enum(["return", "refuse", "crash"]) };
function end({ value, how }: { value?: unknown; how: string }): unknown {
  if (how === "refuse")
    throw new TypedError({ type: ErrorType.CONFLICT, message: "No.", details: { value } });
  if (how === "crash") throw new Error("A bug");
  return value;
}

const parts = {
  actions: [
    ...sessionActions,
    at("GET /echo", { value: z.unknown().optional() }),
    at("GET /now", ending, end),
    at("GET /later", ending, (params) => setImmediate(params).then(end)),
    at("GET /hold", { id }, ({ id }, { signal }) => {
      signal.addEventListener("abort", () => aborted.add(id));
      return new Promise((resolve) => releases.set(id, () => resolve(id)));
    }),
    at("POST /late-session", { id }, async ({ id }, connection) => {
      await new Promise<void>((resolve) => releases.set(id, resolve));
      await connection.signIn(ada);
      lateSessions.set(id, connection.requireSession().id);
    }),
    at("GET /count", { fail: z.boolean() }, async function* ({ fail }) {
      yield* [1, 2];
      if (fail) throw new TypedError({ type: ErrorType.CONFLICT, message: "No more." });
    }),
    at("GET /flood", { chunks: z.int() }, async function* ({ chunks }) {
      for (let n = 0; n < chunks; n++) yield "x".repeat(100_000);
    }),
    at("GET /endless", {}, async function* () {
      for (;;) yield "x";
    }),
    at("GET /page", {}, () => new Response("page")),
    at("POST /hook", {}, undefined, { rawBody: true }),
    { ...at("GET /http", {}), websocket: false },
    { name: "private", run: () => "private" },
    { name: "socket:only", websocket: true, run: () => "here" },
  ],
  channels: [{ name: "open:*" }, { name: "members", middleware: [signedIn] }],
};
const limits = { frame: 1000, callsPerSocket: 3, subscriptionsPerSocket: 3, sendBuffer: 500_000 };
const app = await serve(parts, { limits });
const brief = await serve(parts, { sessions: { ttl: 2000 } });

function start(socket: TestSocket, messageId: string | number, action: string, params = {}): void {
  socket.send({ messageType: "action", messageId, action, params });
}

const answerTo = (socket: TestSocket, id: string | number | undefined) =>
  socket.waitFor((frame) => frame.messageId === id && !("chunk" in frame));
const naming = (type: string, text: string) => ({ type, message: expect.stringContaining(text) });

/** Broadcasts arrive in order, so once this one is there, nothing sent before it is still to come. */
async function caughtUp(socket: TestSocket): Promise<void> {
  const channel = `open:${crypto.randomUUID()}`;
  await socket.subscribe(channel);
  await app.api.pubsub.broadcast(channel, "last");
  await socket.waitFor(() => socket.messages(channel).length);
}

describe("a call", () => {
  test.each([7, "7", 0, "", 'a"\n'])("echoes the messageId %j unchanged", async (messageId) => {
    const socket = await app.socket();
    start(socket, messageId, "socket:only");
    expect(await answerTo(socket, messageId)).toEqual({ messageId, response: "here" });
  });

  test.each(["private", "get:http", "post:hook"])("to %s is answered as an unknown name is", async (name) => {
    const socket = await app.socket();
    start(socket, 1, name);
    start(socket, 2, "nothing");
    const [hidden, unknown] = await Promise.all([answerTo(socket, 1), answerTo(socket, 2)]);
    expect(hidden.error?.type).toBe("NOT_FOUND");
    expect(hidden.error?.message.replace(name, "nothing")).toBe(unknown.error?.message);
  });

  test("that returns a Response is not implemented", async () => {
    await expect((await app.socket()).call("get:page")).rejects.toMatchObject({ type: "NOT_IMPLEMENTED" });
  });

  test.each([
    [false, { done: true }],
    [true, { error: { type: "CONFLICT" } }],
  ])("streams its chunks, and with fail=%s then %j", async (fail, last) => {
    const socket = await app.socket();
    start(socket, 1, "get:count", { fail });
    await answerTo(socket, 1);
    expect(socket.frames).toMatchObject([{ chunk: 1 }, { chunk: 2 }, last]);
  });

  test("gets the same answer whether or not it has to wait, and frees its id either way", async () => {
    const socket = await app.socket();
    const answer = async (messageId: string | number, action: string, params: object) => {
      socket.frames.length = 0;
      start(socket, messageId, action, params);
      const { error, ...rest } = await answerTo(socket, messageId);
      return { ...rest, error: error && { ...error, requestId: typeof error.requestId } };
    };
    const how = fc.constantFrom("return", "refuse", "crash", "invalid");
    const anyParams = fc.record({ how, value: fc.jsonValue({ maxDepth: 1 }) }, { requiredKeys: ["how"] });
    const anyId = fc.oneof(fc.string(), fc.maxSafeInteger());
    const property = fc.asyncProperty(anyId, anyParams, async (messageId, params) => {
      const atOnce = await answer(messageId, "get:now", params);
      expect(await answer(messageId, "get:later", params)).toEqual(atOnce);
      expect(await answer(messageId, "get:now", params)).toEqual(atOnce);
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test("does not wait for an earlier one", async () => {
    const socket = await app.socket();
    start(socket, 1, "get:hold", { id: "first" });
    expect(await socket.call("socket:only")).toBe("here");
    releases.get("first")?.();
    expect(await answerTo(socket, 1)).toEqual({ messageId: 1, response: "first" });
  });

  test("is cancelled by its id, and answered only once", async () => {
    const socket = await app.socket();
    start(socket, 1, "get:hold", { id: "cancelled" });
    await expect.poll(() => releases.has("cancelled")).toBe(true);
    for (const messageId of [1, 1, "unknown"]) socket.send({ messageType: "cancel", messageId });
    await answerTo(socket, 1);
    expect(aborted).toContain("cancelled");
    releases.get("cancelled")?.();
    await socket.call("socket:only");
    expect(socket.frames).toMatchObject([{ error: { type: "CANCELLED" } }, { response: "here" }]);
  });

  test("that streams without a pause can be cancelled", async () => {
    const socket = await app.socket();
    start(socket, 1, "get:endless");
    await socket.waitFor((frame) => frame["chunk"]);
    socket.send({ messageType: "cancel", messageId: 1 });
    expect(await answerTo(socket, 1)).toMatchObject({ error: { type: "CANCELLED" } });
  });

  test("is aborted when its socket closes", async () => {
    const socket = await app.socket();
    start(socket, 1, "get:hold", { id: "left" });
    await expect.poll(() => releases.has("left")).toBe(true);
    await socket.close();
    await expect.poll(() => aborted).toContain("left");
  });

  test("may not take the id of one in flight", async () => {
    const socket = await app.socket();
    start(socket, 1, "get:hold", { id: "twin" });
    start(socket, 1, "socket:only");
    expect((await answerTo(socket, 1)).error).toMatchObject(naming("BAD_REQUEST", "still in flight"));
    await socket.close();
  });

  test("past limits.callsPerSocket is refused until another ends", async () => {
    const socket = await app.socket();
    for (const id of ["a", "b", "c", "d"]) start(socket, id, "get:hold", { id });
    expect((await answerTo(socket, "d")).error).toMatchObject(
      naming("RATE_LIMITED", "limits.callsPerSocket"),
    );
    socket.send({ messageType: "cancel", messageId: "a" });
    await answerTo(socket, "a");
    expect(await socket.call("socket:only")).toBe("here");
    await socket.close();
  });
});

describe("a bad frame", () => {
  const echo = (value: string) =>
    `{"messageType":"action","messageId":1,"action":"get:echo","params":{"value":${value}}}`;

  test.each([
    ["not JSON", "hello", undefined, "BAD_REQUEST", "not valid JSON"],
    ["an array", "[]", undefined, "BAD_REQUEST", "JSON object"],
    ["broken after its id", echo("oops"), 1, "BAD_REQUEST", "not valid JSON"],
    ["of an unknown type", { messageType: "ping", messageId: 1 }, 1, "BAD_REQUEST", "messageType"],
    ["without an id", { messageType: "cancel" }, undefined, "BAD_REQUEST", "messageId"],
    ["without a channel", { messageType: "subscribe", messageId: 1 }, 1, "BAD_REQUEST", "channel"],
    ["too deep", echo(`${"[".repeat(64)}${"]".repeat(64)}`), 1, "BAD_REQUEST", "64 deep (limits.depth)"],
    ["too large", echo(`"${"é".repeat(500)}"`), 1, "TOO_LARGE", "limits.frame"],
  ])("that is %s gets an error, and the socket stays open", async (_, frame, messageId, type, cause) => {
    const socket = await app.socket();
    socket.send(frame);
    expect((await answerTo(socket, messageId)).error).toMatchObject(naming(type, cause));
    expect(await socket.call("socket:only")).toBe("here");
  });

  test("over four times limits.frame closes the socket", async () => {
    const socket = await app.socket();
    socket.send("x".repeat(4 * limits.frame + 1));
    expect(await socket.closed).toMatchObject({ code: 1009 });
  });
});

describe("a subscription", () => {
  test("made twice gets each broadcast once, until it is ended", async () => {
    const socket = await app.socket();
    await Promise.all([socket.subscribe("open:a"), socket.subscribe("open:a")]);
    expect(await socket.subscribe("open:a")).toEqual({ channel: "open:a" });
    await app.api.pubsub.broadcast("open:a", 1);
    await app.api.pubsub.broadcast("open:b", 2);
    await caughtUp(socket);
    await socket.unsubscribe("open:a");
    await app.api.pubsub.broadcast("open:a", 3);
    await caughtUp(socket);
    expect([socket.messages("open:a"), socket.messages("open:b")]).toEqual([[1], []]);
  });

  test("gets a broadcast above 8,000 bytes whole", async () => {
    const socket = await app.socket();
    const message = "é😀\n".repeat(10_000);
    await socket.subscribe("open:big");
    await app.api.pubsub.broadcast("open:big", message);
    await expect.poll(() => socket.messages("open:big")).toEqual([message]);
  });

  test("is refused for an unknown channel, by a guard, and past the limit", async () => {
    const socket = await app.socket();
    await expect(socket.subscribe("nothing")).rejects.toMatchObject({ type: "NOT_FOUND" });
    await expect(socket.subscribe("members")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    for (const name of ["a", "b", "c"]) await socket.subscribe(`open:${name}`);
    const full = naming("RATE_LIMITED", "limits.subscriptionsPerSocket");
    await expect(socket.subscribe("open:d")).rejects.toMatchObject(full);
  });
});

describe("a socket's session", () => {
  const revoked = { unsubscribed: { channel: "members" }, error: { type: "UNAUTHENTICATED" } };

  test("ends with a sign-out elsewhere, and so do its guarded subscriptions", async () => {
    const headers = { cookie: await app.cookie(ada) };
    const socket = await app.socket({ headers });
    await Promise.all([socket.subscribe("members"), socket.subscribe("open:stays")]);
    expect(await socket.call("get:me")).toEqual({ me: ada });
    await fetch(`${app.url}/api/session`, { method: "DELETE", headers });
    for (const channel of ["members", "open:stays"]) await app.api.pubsub.broadcast(channel, "after");
    expect(await socket.call("get:me")).toEqual({ me: null });
    expect(await socket.waitFor((frame) => frame["unsubscribed"])).toMatchObject(revoked);
    await caughtUp(socket);
    expect([socket.messages("members"), socket.messages("open:stays")]).toEqual([[], ["after"]]);
  });

  test("ends when it expires, and so do its guarded subscriptions", async () => {
    const socket = await brief.socket({ as: ada });
    await socket.subscribe("members");
    expect(await socket.waitFor((frame) => frame["unsubscribed"])).toMatchObject(revoked);
    expect(await socket.call("get:me")).toEqual({ me: null });
  });

  test("that begins on the socket is that socket's alone", async () => {
    const headers = { cookie: await app.cookie({ ...ada, userId: 2 } as typeof ada) };
    const [socket, other] = await Promise.all([app.socket({ headers }), app.socket({ headers })]);
    await socket.call("post:session");
    expect(await socket.call("get:me")).toEqual({ me: ada });
    expect(await other.call("get:me")).toEqual({ me: { userId: 2 } });
    await socket.subscribe("members");
    await socket.call("delete:session");
    expect(await socket.waitFor((frame) => frame["unsubscribed"])).toMatchObject(revoked);
  });

  test.each(["before", "after"])("that begins %s the socket closes does not outlive it", async (id) => {
    const socket = await app.socket();
    start(socket, 1, "post:late:session", { id });
    start(socket, 2, "get:hold", { id: `witness ${id}` });
    await expect.poll(() => releases.has(id) && releases.has(`witness ${id}`)).toBe(true);
    const signIn = async () => {
      releases.get(id)?.();
      await expect.poll(() => lateSessions.has(id)).toBe(true);
    };
    if (id === "before") await signIn();
    await socket.close();
    await expect.poll(() => aborted).toContain(`witness ${id}`);
    if (id === "after") await signIn();
    const stored = `select from nuncio.sessions where id = '${lateSessions.get(id)}'`;
    await expect.poll(() => app.api.db.db.execute(stored)).toHaveLength(0);
  });
});

describe("a client that stops reading", () => {
  async function rawSocket(frame: object): Promise<RawClient> {
    const headers = Object.entries(UPGRADE).map((header) => header.join(": "));
    const client = new RawClient(app.url, "GET /ws HTTP/1.1", ...headers);
    await once(client.socket, "data");
    const text = JSON.stringify({ messageId: 1, ...frame });
    // One short text frame, with a mask of zeros.
    client.socket.write(
      Buffer.concat([Buffer.from([0x81, 0x80 | text.length, 0, 0, 0, 0]), Buffer.from(text)]),
    );
    await once(client.socket, "data");
    client.socket.pause();
    return client;
  }

  test("is closed with 1013, after broadcasts that have no gap", async () => {
    using client = await rawSocket({ messageType: "subscribe", channel: "open:flood" });
    const pad = "x".repeat(100_000);
    for (let n = 0; n < 200; n++) await app.api.pubsub.broadcast("open:flood", { n, pad });
    await caughtUp(await app.socket());
    client.socket.resume();
    await expect.poll(() => client.received.slice(-125)).toContain("\x03\xf5The client reads too slowly");
    const numbers = [...client.received.matchAll(/"n":(\d+)/g)].map(([, n]) => Number(n));
    expect(numbers).toEqual([...numbers.keys()]);
    expect(numbers.length).toBeLessThan(200);
  });

  test("holds a stream back, which goes on when it reads again", async () => {
    using client = await rawSocket({ messageType: "action", action: "get:flood", params: { chunks: 200 } });
    await caughtUp(await app.socket());
    expect(app.logs.map((line) => line["action"])).not.toContain("get:flood");
    client.socket.resume();
    await expect.poll(() => client.received.slice(-20)).toContain('"done":true');
    expect(client.received.match(/"chunk"/g)).toHaveLength(200);
  });
});

test("a stop lets calls finish, refuses new ones, and then closes with 1001", async () => {
  const socket = await brief.socket();
  start(socket, 1, "get:hold", { id: "stop" });
  await expect.poll(() => releases.has("stop")).toBe(true);
  const stopped = brief.stop();
  await expect.poll(() => socket.call("socket:only").catch(({ type }) => type)).toBe("UNAVAILABLE");
  releases.get("stop")?.();
  expect(await answerTo(socket, 1)).toEqual({ messageId: 1, response: "stop" });
  expect(await socket.closed).toMatchObject({ code: 1001 });
  await stopped;
});
