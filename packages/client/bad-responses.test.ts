import { expect, onTestFinished, test, vi } from "vitest";
import { createClient } from "./index.ts";

const routes = { one: { method: "GET", path: "/one" }, many: { method: "GET", path: "/many", stream: true } };

function clientOf(handlers) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, ...handlers });
  const client = createClient({ routes, url: server.url.href });
  onTestFinished(() => {
    client.close();
    server.stop(true);
  });
  return client;
}

const upgrade = (request, server) => void server.upgrade(request);

test.each([
  [502, "text/html", "<h1>Bad Gateway</h1>"],
  [200, "text/html", "<h1>Sign in to the Wi-Fi</h1>"],
  [503, "text/plain", ""],
  [403, "application/json", '{"error":{"type":"quota"}}'],
  [500, "application/json", "null"],
])("a proxy's %i of %s is BAD_RESPONSE", async (status, type, body) => {
  const client = clientOf({ fetch: () => new Response(body, { status, headers: { "content-type": type } }) });
  const error = { name: "ClientError", type: "BAD_RESPONSE", status, details: body };
  await expect(client.call("one")).rejects.toMatchObject(error);
  await expect(Array.fromAsync(client.call("many"))).rejects.toMatchObject(error);
  await expect(client.call("one", {}, { via: "websocket" })).rejects.toMatchObject({ type: "NETWORK" });
});

test("a stream that a proxy ends early is NETWORK, and not a short result", async () => {
  const headers = { "content-type": "text/event-stream" };
  const client = clientOf({ fetch: () => new Response("data: 1\n\n", { headers }) });
  await expect(Array.fromAsync(client.call("many"))).rejects.toMatchObject({ type: "NETWORK" });
});

test("a socket that does not speak JSON is BAD_RESPONSE", async () => {
  const client = clientOf({ fetch: upgrade, websocket: { message: (socket) => void socket.send("hello") } });
  await expect(client.call("one", {}, { via: "websocket" })).rejects.toMatchObject({ type: "BAD_RESPONSE" });
});

test("a stream that outruns its reader on a socket is cancelled, and fails after the chunks that came", async () => {
  const frames = [];
  const chunk = "x".repeat(2 ** 20);
  const message = (socket, text) => {
    const { messageId, messageType } = JSON.parse(text);
    if (frames.push(messageType) === 1) send = () => socket.send(JSON.stringify({ messageId, chunk }));
    if (messageType === "action") send();
  };
  let send = () => {};
  const client = clientOf({ fetch: upgrade, websocket: { message, backpressureLimit: 0 } });
  const stream = client.call("many", {}, { via: "websocket" })[Symbol.asyncIterator]();
  await stream.next();
  // A reader that keeps up has no limit.
  for (let sent = 0; sent < 40; sent++) await Promise.all([stream.next(), send()]);
  for (let sent = 0; sent < 40; sent++) send();
  await expect.poll(() => frames).toEqual(["action", "cancel"]);
  for (let read = 0; read < 31; read++) expect((await stream.next()).value).toHaveLength(chunk.length);
  await expect(stream.next()).rejects.toMatchObject({ type: "TOO_LARGE" });
});

test("a socket that falls silent is probed, and then given up", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
  const frames = [];
  const client = clientOf({ fetch: upgrade, websocket: { message: (_, text) => void frames.push(text) } });
  const failure = client.call("one", {}, { via: "websocket" }).catch((error) => error);
  await expect.poll(() => frames).toHaveLength(1);
  vi.advanceTimersByTime(30_000);
  await expect.poll(() => frames).toHaveLength(2);
  vi.advanceTimersByTime(15_000);
  expect((await failure).type).toBe("NETWORK");
});

test.each([undefined, "localhost:8080", "/api"])("%j is refused as a url outside a browser", (url) => {
  expect(() => createClient({ routes, url })).toThrow("needs the server's `url`");
});
