import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { activeScope, inScope } from "../../core/index.ts";
import { observe } from "../../plugins/observe/index.ts";
import { appWith } from "../../transports/jobs/apps.fixture.ts";
import { api, signedIn, toJson } from "../public.ts";

/** A transport over TCP: a line of JSON comes in, and the result goes out. */
function tcpTransport(options) {
  const server = createServer(async (socket) => {
    const [line] = await once(createInterface(socket), "line");
    const { action, headers } = JSON.parse(line);
    const caller = { ...options, headers: new Headers(headers), ip: socket.remoteAddress };
    socket.end(toJson(await transport.host.dispatch(action, {}, caller)));
  });
  const start = () => once(server.listen(0, "127.0.0.1"), "listening");
  const transport = {
    plugin: {
      name: "tcp",
      initializers: [{ name: "tcp", start, stop: () => server.close() }],
      setup(host) {
        transport.host = host;
      },
      identify: (headers) => (headers.get("token") === "ada" ? { id: "ada", data: {} } : undefined),
    },
    async call(action, headers) {
      const socket = connect(server.address().port, "127.0.0.1");
      socket.write(`${toJson({ action, headers })}\n`);
      return JSON.parse(await text(socket));
    },
  };
  return transport;
}

const run = (_, { type, ip, locals, session }) => ({ type, ip, ...locals, session: session?.id });
const actions = [
  { name: "web", web: { route: "/web", method: "GET" }, websocket: false, run },
  { name: "socket", websocket: true, run },
  { name: "private", run },
  { name: "tool", mcp: { tool: true }, run },
  { name: "mine", websocket: true, middleware: [signedIn], run },
  { name: "outer", websocket: true, run: () => api.actions.call("private") },
  { name: "scope", websocket: true, run: () => Object.keys(activeScope()) },
  { name: "slow", websocket: true, run: () => new Promise(() => {}) },
];

async function appOver(options, ...plugins) {
  const transport = tcpTransport(options);
  const middleware = [{ guard: ({ locals }) => void Object.assign(locals, { globalMiddleware: true }) }];
  const app = await appWith(actions, { middleware, plugins: [transport.plugin, ...plugins] }, false);
  return { app, ...transport };
}

/** The parts of the scope that a call has when it is dispatched from inside a tenant and a transaction. */
async function inheritedScope(app, host, options) {
  const { response } = await app.api.db.transaction(() =>
    inScope({ ...activeScope(), tenant: { name: "acme", key: "1" } }, () =>
      host.dispatch("scope", {}, options),
    ),
  );
  return response;
}

/** How a call that never ends has ended a minute later. It is cancelled then, if it is still running. */
async function outcomeAfterAMinute(host, options) {
  vi.useFakeTimers({ toFake: ["setTimeout", "performance"] });
  onTestFinished(() => vi.useRealTimers());
  const cancel = new AbortController();
  const outcome = host.dispatch("slow", {}, { ...options, signal: cancel.signal });
  await vi.advanceTimersByTimeAsync(60_000);
  vi.useRealTimers();
  cancel.abort();
  return (await outcome).error.type;
}

test("a plugin's transport has its own name in the connection, the log and the metrics", async () => {
  const { app, call } = await appOver({ type: "grpc" }, observe({ metrics: true }));
  expect((await call("web")).response).toMatchObject({ type: "grpc", ip: "127.0.0.1" });
  expect(app.logs.at(-1)).toMatchObject({ msg: "call", action: "web", via: "grpc", outcome: "OK" });
  expect(await (await fetch(`${app.url}/metrics`)).text()).toContain(
    'nuncio_call_duration_seconds_count{action="web",transport="grpc",outcome="OK"} 1',
  );
});

test("by default, its callers are network callers", async () => {
  const options = { type: "grpc" };
  const { app, call, host } = await appOver(options);
  for (const name of ["web", "socket"]) expect((await call(name)).response.globalMiddleware).toBe(true);
  for (const name of ["private", "tool", "privat"]) {
    const message = `There is no action named "${name}".`;
    expect((await call(name)).error).toMatchObject({ type: "NOT_FOUND", message });
  }
  expect((await call("mine")).error.type).toBe("UNAUTHENTICATED");
  expect((await call("mine", { token: "ada" })).response.session).toBe("ada");
  expect((await call("outer")).response).toEqual({ type: "local", ip: "127.0.0.1" });
  // Every object has a `constructor`, which must not make it a built-in name.
  expect((await host.dispatch("private", {}, { type: "constructor" })).error.type).toBe("NOT_FOUND");
  expect(await inheritedScope(app, host, options)).toEqual(["services", "call"]);
});

// An app of its own, since an earlier call would have started the shared timer on the real clock.
test("by default, the network time-out applies", async () => {
  const { host } = await appOver({ type: "grpc" });
  expect(await outcomeAfterAMinute(host, { type: "grpc" })).toBe("TIMEOUT");
});

test("with network: false, its callers are trusted like those of the command line", async () => {
  const options = { type: "repl", network: false };
  const { app, call, host } = await appOver(options);
  expect((await call("private")).response).toEqual({ type: "repl", ip: "127.0.0.1" });
  expect((await call("privat")).error.message).toContain('Did you mean "private"?');
  expect((await call("mine")).error.type).toBe("UNAUTHENTICATED");
  expect(await inheritedScope(app, host, options)).toEqual(["services", "call", "tenant"]);
  expect(await outcomeAfterAMinute(host, options)).toBe("CANCELLED");
});

test("a network option that cannot be honoured fails the call", async () => {
  const { app, host } = await appOver({ type: "grpc" });
  for (const options of [
    { type: "cli", network: true },
    { type: "http", network: false },
    { type: "grpc", network: 0 },
  ]) {
    expect((await host.dispatch("web", {}, options)).error.type).toBe("INTERNAL");
    expect(app.logs.at(-1).err.message).toContain("Use a name of its own");
  }
});
