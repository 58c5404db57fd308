import { join } from "node:path";
import { dashboard } from "nuncio/dashboard";
import { mcp } from "nuncio/mcp";
import { testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { toJson } from "../packages/core/index.ts";
import { callTool, connect, LEGACY, MODERN } from "../packages/plugins/mcp/client.fixture.ts";

const byHeader = {
  name: "by-header",
  identify: (headers) =>
    headers.has("x-as") ? { id: "test", data: JSON.parse(headers.get("x-as")) } : undefined,
};
const LISTED = "https://app.example";
const app = await testApp({
  root: join(import.meta.dirname, "fixtures/conformance"),
  config: { plugins: [mcp(), dashboard(), byHeader], web: { allowedOrigins: [LISTED] } },
});
afterAll(app.stop);

const SECRET = 'hunter2 "hunter2"';

const headersFor = (as) => (as ? { "x-as": JSON.stringify(as) } : {});

async function callFromDashboard(name, params = {}, as = undefined) {
  const body = new FormData();
  body.set("params", toJson(params));
  const init = { method: "POST", body, headers: headersFor(as) };
  const response = await fetch(`${app.url}/admin/api/actions/${name}/run`, init);
  if (!response.ok) throw (await response.json()).error;
  const events = [...(await response.text()).matchAll(/^data: (.*)/gm)].map(([, json]) => JSON.parse(json));
  const last = events.pop();
  if (last.error) throw last.error;
  if (last.is === "response") return last;
  return events.length > 0 ? events.map(({ value }) => value) : (last.value ?? null);
}

async function callOverMcp(revision, name, params, as) {
  const client = await connect(app.url, revision, { requestInit: { headers: headersFor(as) } });
  await client.listTools(); // It then checks each result against the tool's output schema.
  return callTool(client, name, params);
}

const transports = [
  "http",
  "websocket",
  "cli",
  "task",
  "local",
  "dashboard",
  `mcp ${MODERN}`,
  `mcp ${LEGACY}`,
];

describe.each(transports)("over %s", (transport) => {
  const isDashboard = transport === "dashboard";
  const [via, revision] = isDashboard ? ["local"] : transport.split(" ");
  const call = (name, params, as) => {
    if (isDashboard) return callFromDashboard(name, params, as);
    return revision ? callOverMcp(revision, name, params, as) : app.call(name, params, { via, as });
  };
  beforeAll(() => {
    app.logs.length = 0;
  });
  const failure = async (name, params) => {
    const error = await call(name, params).then(
      () => expect.unreachable(),
      (thrown) => thrown,
    );
    const { type, message, key, code, details, issues } = error;
    return { type, message, key, code, details, issues };
  };
  const logged = (action) => app.logs.filter((line) => line.action === action && line.via === via);

  test("dates, bigints, defaults and transforms reach run alike", async () => {
    const at = new Date("2026-03-04T09:00:00Z");
    expect(await call("kinds", { at, big: 9007199254740993n, nested: { days: [at] }, shout: "hi" })).toEqual({
      at: "2026-03-04T09:00:00.000Z",
      big: "9007199254740993",
      next: "9007199254740994",
      count: 7,
      nested: { days: ["2026-03-04T09:00:00.000Z"] },
      shout: "hi!",
      kinds: [true, true],
    });
  });

  test("an action may return nothing", async () => {
    expect(await call("nothing")).toBeNull();
  });

  test("every invalid input is listed, and the first is the key", async () => {
    expect(await failure("strict", { email: "nonsense", tags: ["a", 2] })).toEqual({
      type: "VALIDATION",
      message: "email: Invalid email address (and 2 more)",
      key: "email",
      issues: [
        { path: ["email"], message: "Invalid email address" },
        { path: ["age"], message: "Required" },
        { path: ["tags", 1], message: "Invalid input: expected string, received number" },
      ],
    });
  });

  test("a typed error arrives whole", async () => {
    expect(await failure("refuse")).toEqual({
      type: "CONFLICT",
      message: "Sold out.",
      key: "seat",
      code: "SOLD",
      details: { left: 0 },
    });
  });

  test("any other throw is a plain INTERNAL, and the log gets its stack without the secret", async () => {
    const error = await failure("crash", {
      user: "u\n1",
      keys: [{ token: SECRET }],
      pasword: "hunter2 typo",
    });
    expect(error).toEqual({ type: "INTERNAL", message: expect.not.stringContaining("upstream") });
    expect(logged("crash")).toEqual([
      expect.objectContaining({
        level: "error",
        outcome: "INTERNAL",
        params: { user: "u\n1", keys: [{ token: "[[secret]]" }] },
        err: expect.objectContaining({
          message: "The upstream refused [[secret]]",
          stack: expect.stringContaining("all.ts"),
        }),
      }),
    ]);
    const stored = await app.api.db.db.execute(
      "select j::text from nuncio.job j union all select e::text from nuncio.event e",
    );
    expect(JSON.stringify([app.logs, stored])).not.toMatch(/hunter2|pasword/);
  });

  test("a secret that an error quotes is masked", async () => {
    expect(await failure("quote", { token: SECRET })).toEqual({
      type: "FORBIDDEN",
      message: "Bad token [[secret]]",
      details: { token: "[[secret]]" },
    });
  });

  test("a secret in a record or a union is in no validation error or log line", async () => {
    const params = { byName: { a: `${SECRET} too long` }, either: { pin: SECRET, pasword: SECRET } };
    const error = await failure("vault", params);
    expect(error).toMatchObject({ type: "VALIDATION", key: "byName.a" });
    expect(JSON.stringify([error, app.logs])).not.toContain("hunter2");
  });

  test("the keys __proto__ and constructor have no effect", async () => {
    const params = JSON.parse('{"__proto__":{"admin":true},"constructor":{"prototype":{"admin":true}}}');
    expect(await call("inherited", { ...params, nested: params })).toEqual([false, false, false]);
  });

  test("a guard refuses an anonymous caller and admits a session", async () => {
    expect(await failure("me")).toEqual({ type: "UNAUTHENTICATED", message: "Sign in first." });
    expect(await call("me", {}, { userId: 4 })).toEqual({ userId: 4 });
  });

  test("middleware runs in order", async () => {
    expect(await call("order")).toEqual([
      "a guard",
      "a around",
      "b guard",
      "b around",
      "a before",
      "b before",
    ]);
  });

  test("outputs drop what they do not declare, and a mismatch is INTERNAL", async () => {
    expect(await call("trimmed")).toEqual({ id: 1 });
    expect(await failure("trimmed", { broken: true })).toMatchObject({ type: "INTERNAL" });
  });

  test("a stream gives its chunks, or its error", async () => {
    expect(await call("count")).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
    expect(await failure("count", { failAt: 2 })).toEqual({ type: "CONFLICT", message: "Stopped." });
  });

  test("a call past its timeout ends as TIMEOUT", async () => {
    expect(await failure("slow")).toEqual({
      type: "TIMEOUT",
      message: '"slow" did not finish within 50 ms.',
    });
  });

  test("a model is read again from its id, and only the id is logged", async () => {
    expect(await call("note", { note: { id: 1, title: "forged" } })).toEqual({ id: 1, title: "stored" });
    expect(logged("note").map((line) => line.params)).toEqual([{ note: 1 }]);
    expect(await failure("note", { note: "99999999999" })).toEqual({
      type: "NOT_FOUND",
      message: "Not found in notes.",
    });
  });

  test("a database error is translated, and its transaction rolled back", async () => {
    expect(await failure("insert", { titles: [via, "stored"] })).toEqual({
      type: "CONFLICT",
      message: "That title is already taken.",
      key: "title",
    });
    expect(await failure("insert", { titles: [via, "a\0b"] })).toMatchObject({ type: "VALIDATION" });
    expect([...(await app.api.db.db.execute("select title from notes"))]).toEqual([{ title: "stored" }]);
  });

  test("a Response is for HTTP alone", async () => {
    if (isDashboard) expect(await call("raw")).toMatchObject({ is: "response", status: 200 });
    else if (via === "http" || via === "local") expect(await (await call("raw")).text()).toBe("plain");
    else expect(await failure("raw")).toMatchObject({ type: "NOT_IMPLEMENTED" });
  });

  test("a Set is an array and a Map an object, in a result and in a chunk", async () => {
    const sent = { tags: ["a", "1"], byId: { 7: ["1970-01-01T00:00:00.000Z"] } };
    expect(await call("collections")).toEqual(sent);
    expect(await call("collections-stream")).toEqual([sent]);
    expect(await call("collections-declared")).toEqual({ tags: ["a"], byId: { 7: "1" } });
  });

  test("what JSON cannot carry is INTERNAL, and the log names the place", async () => {
    for (const kind of via === "cli" ? ["promise"] : ["promise", "file", "map"]) {
      const error = await call("unsendable", { kind }).catch((thrown) => thrown);
      expect(error).toMatchObject({ type: "INTERNAL" });
      // A local call has succeeded by then: it is `app.call` that needs JSON.
      const cause = transport === "local" ? error.cause : logged("unsendable").at(-1).err;
      expect(cause.message).toContain("JSON cannot carry the value at rows[0].part");
    }
    expect(await failure("unsendable-stream")).toMatchObject({ type: "INTERNAL" });
  });

  if (via !== "local") {
    test("a result that JSON cannot carry rolls its transaction back", async () => {
      expect(await failure("unsendable-insert")).toMatchObject({ type: "INTERNAL" });
      expect(await app.api.db.db.execute("select 1 from notes where title = 'unsent'")).toHaveLength(0);
    });
  }

  test("a file is for HTTP alone", async () => {
    if (isDashboard) expect(await call("download")).toMatchObject({ is: "response", status: 200 });
    else if (via === "http" || via === "local")
      expect(await (await call("download")).text()).toContain("export const actions");
    else expect(await failure("download")).toMatchObject({ type: revision ? "INTERNAL" : "NOT_IMPLEMENTED" });
  });

  test("a codec decodes an input and encodes a result or a chunk", async () => {
    expect(await call("later", { at: 60 })).toEqual({ at: 61, all: [60], name: "a!" });
    expect(await call("later-stream")).toEqual([5]);
  });

  test("an ErrorType that does not exist is INTERNAL, and the log names it", async () => {
    expect(await failure("mistyped")).toMatchObject({ type: "INTERNAL" });
    expect(logged("mistyped")[0].err.message).toContain('no ErrorType "NOTFOUND". Did you mean "NOT_FOUND"?');
  });

  test("an unknown action is NOT_FOUND", async () => {
    expect(await failure("absent")).toEqual({
      type: "NOT_FOUND",
      message: `There is no ${revision ? "tool" : "action"} named "absent".`,
    });
  });
});

const ping = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "ping" });
const post = (path, body, headers) =>
  fetch(app.url + path, {
    method: "POST",
    body,
    headers: { accept: "application/json, text/event-stream", origin: LISTED, ...headers },
  });

test.each([
  ["application/json; charset=utf-8", ping, 200],
  ["APPLICATION/JSON", ping, 200],
  ["application/json", `${ping}\r\n`, 200],
  ["application/json", Buffer.from(ping.replace("1", '"é"'), "latin1"), 400],
  ["application/x-www-form-urlencoded", ping, 415],
])("MCP answers a body in %s (%#), with the CORS and security headers", async (type, body, expected) => {
  const response = await post("/mcp", body, { "content-type": type });
  const { status, headers } = response;
  expect(status).toBe(expected);
  expect(headers.get("access-control-allow-origin")).toBe(LISTED);
  expect(headers.get("x-content-type-options")).toBe("nosniff");
  if (status === 415) expect(await response.text()).toContain("Content-Type");
});

describe.each(["/mcp", "/admin/api/actions/nothing/run"])("%s", (path) => {
  test("refuses a body past the limit that has no Content-Length, before it ends", async () => {
    const endless = new ReadableStream({ start: (out) => out.enqueue(new Uint8Array(2 ** 20 + 1)) });
    const response = await post(path, endless, { "content-type": "application/json" });
    expect([response.status, (await response.json()).error.type]).toEqual([413, "TOO_LARGE"]);
    expect(response.headers.get("x-content-type-options")).toBe("nosniff");
  });

  test("answers a wrong method with the right ones, and a preflight with 204", async () => {
    const wrong = await fetch(app.url + path, { method: "PUT" });
    expect([wrong.status, wrong.headers.get("allow")]).toEqual([405, expect.stringContaining("POST")]);
    const headers = { origin: LISTED, "access-control-request-method": "POST" };
    expect((await fetch(app.url + path, { method: "OPTIONS", headers })).status).toBe(204);
  });
});

test("a socket never adopts an id that the client chose", async () => {
  const socket = await app.socket({ headers: { cookie: `__session=${"a".repeat(43)}` } });
  await expect(socket.call("me")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
});

test.each([MODERN, LEGACY])("a 5 MB result arrives whole over MCP %s", async (revision) => {
  expect(await callOverMcp(revision, "large")).toHaveLength(5_000_000);
});
