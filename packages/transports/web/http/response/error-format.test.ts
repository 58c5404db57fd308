import { fail, idempotent, problemDetails, rateLimit, secret, signedIn, TypedError } from "nuncio";
import { apiKeys, auth } from "nuncio/auth";
import { createClient } from "nuncio/client";
import { dashboard } from "nuncio/dashboard";
import { mcp } from "nuncio/mcp";
import { testApp } from "nuncio/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { copyOf, nuncio } from "../../../../cli/spawn.fixture.ts";
import { at, json, refusal, serve } from "../../served.fixture.ts";

const LISTED = "https://app.example";
const usual = (error, { status, action }) => ({ body: { fault: error.type, status, action } });
const formatError = vi.fn(usual);
beforeEach(() => void formatError.mockReset());

const REUSED = new TypedError({ type: "CONFLICT", message: "Taken.", details: { seats: [1] } });
const charge = vi.fn();
const crash = () => Promise.reject(new Error("the database's password"));
const app = await serve(
  {
    actions: [
      { ...at("POST /users", { age: z.int() }), name: "users" },
      at("POST /login", { password: secret(z.string()) }, async ({ password }, connection) => {
        connection.responseHeaders.append("set-cookie", "tries=1");
        fail("UNAUTHENTICATED", `${password} is wrong.`);
      }),
      { ...at("GET /me", {}), middleware: [signedIn] },
      { ...at("GET /limited", {}), middleware: [rateLimit({ max: 1, window: "1h" })] },
      { ...at("GET /slow", {}, () => new Promise(() => {})), timeout: 20 },
      { ...at("POST /charge", {}, charge), middleware: [idempotent()] },
      at("GET /crash", {}, crash),
      at("GET /reused", {}, () => Promise.reject(REUSED)),
      at("GET /own", {}, () => Response.json({ own: true }, { status: 404 })),
      at("GET /accept", {}, (_, { request }) => request.headers.get("accept")),
      at("GET /items/:id", { id: z.string() }),
      at("GET /stream", { late: z.boolean() }, async function* ({ late }) {
        if (late) yield 1;
        fail("CONFLICT", "No.");
      }),
    ],
    routes: [{ method: "GET", path: "/hook", handler: crash }],
  },
  {
    web: { formatError, allowedOrigins: [LISTED] },
    limits: { body: 100 },
    plugins: [auth({ keys: apiKeys() }), mcp(), dashboard({ path: "/dash" })],
  },
);

const get = (path, headers = {}) => fetch(app.url + path, { headers });
const post = (path, body, headers = {}) =>
  fetch(app.url + path, {
    method: "POST",
    body,
    headers: { "content-type": "application/json", ...headers },
  });
const logsOf = ({ headers }) => app.logs.filter(({ requestId }) => requestId === headers.get("x-request-id"));

test.for([
  ["an invalid input", () => post("/api/users", "{}"), "VALIDATION", 422, "users"],
  ["broken JSON", () => post("/api/users", "{"), "BAD_REQUEST", 400, "users"],
  ["a large body", () => post("/api/users", " ".repeat(101)), "TOO_LARGE", 413, "users"],
  [
    "another site",
    () => post("/api/users", "{}", { origin: "https://other.example" }),
    "FORBIDDEN",
    403,
    "users",
  ],
  ["an unknown path", () => get("/nothing"), "NOT_FOUND", 404],
  ["a path that cannot be decoded", () => get("/api/items/%ff"), "BAD_REQUEST", 400],
  ["another method", () => get("/api/users"), "METHOD_NOT_ALLOWED", 405],
  ["a bad key", () => get("/api/me", { authorization: "Bearer x" }), "UNAUTHENTICATED", 401, "get:me"],
  ["a time-out", () => get("/api/slow"), "TIMEOUT", 504, "get:slow"],
  ["a stream that has not begun", () => get("/api/stream?late=false"), "CONFLICT", 409, "get:stream"],
  ["a plugin's route", () => get("/hook"), "INTERNAL", 500],
  ["a socket that is not opened", () => get("/ws"), "BAD_REQUEST", 400],
])("the formatter shapes %s", async ([, send, fault, status, action]) => {
  const response = await send();
  expect([response.status, await response.json()]).toEqual([status, { fault, status, action }]);
});

test("a call that a shutdown ends is formatted", async () => {
  const started = Promise.withResolvers();
  const run = () => new Promise(() => started.resolve());
  const stopping = await serveUntilStopped(at("GET /wait", {}, run));
  const answer = json(fetch(`${stopping.url}/api/wait`));
  await started.promise;
  await stopping.stop().catch(() => {});
  expect(await answer).toMatchObject({ fault: "UNAVAILABLE" });
});

async function serveUntilStopped(action) {
  const config = {
    web: { formatError },
    limits: { shutdown: 50 },
    plugins: [{ name: "t", actions: [action] }],
  };
  return testApp({ root: copyOf(undefined), workers: false, config });
}

test("other protocols, and an action's own response, are left alone", async () => {
  const other = { origin: "https://other.example" };
  expect(await refusal(get("/mcp"))).toMatchObject({ status: 405, type: "METHOD_NOT_ALLOWED" });
  expect(await refusal(post("/mcp", "{}", other))).toMatchObject({ type: "FORBIDDEN" });
  expect(await refusal(get("/dash/api/actions/none"))).toMatchObject({ type: "NOT_FOUND" });
  expect(await refusal(post("/readyz", ""))).toMatchObject({ type: "METHOD_NOT_ALLOWED" });
  expect(await json(get("/api/own"))).toEqual({ own: true });
  expect(await (await get("/api/stream?late=true")).text()).toContain('data: {"error":{"type":"CONFLICT"');
  await expect(app.call("users", {}, { via: "websocket" })).rejects.toMatchObject({ key: "age" });
  expect(formatError).not.toHaveBeenCalled();
});

test("it sees no secret and no cause, and the log keeps the outcome", async () => {
  formatError.mockImplementation((error) => ({ body: error, status: 200 }));
  const login = await post("/api/login", '{"password":"hunter2-hunter2"}');
  expect(login.status).toBe(200);
  expect(await login.text()).not.toContain("hunter2");
  expect(logsOf(login)).toMatchObject([{ outcome: "UNAUTHENTICATED", status: 401 }]);
  await get("/api/crash");
  expect(Reflect.ownKeys(formatError.mock.lastCall[0])).toEqual(["type", "message", "requestId"]);
  expect(formatError.mock.lastCall[0].message).not.toContain("password");
});

test("it adds headers, and cannot replace the server's", async () => {
  const names = [
    "retry-after",
    "www-authenticate",
    "allow",
    "x-request-id",
    "cache-control",
    "content-length",
  ];
  const headers = Object.fromEntries(
    [...names, "access-control-allow-origin", "x-own"].map((name) => [name, "1"]),
  );
  formatError.mockImplementation(() => ({ body: "No.", headers: { ...headers, "set-cookie": "own=1" } }));
  const login = await post("/api/login", '{"password":"hunter2-hunter2"}', { origin: LISTED });
  expect(await login.text()).toBe("No.");
  expect(login.headers.getSetCookie()).toEqual(["tries=1", "own=1"]);
  expect(logsOf(login)).toHaveLength(1);
  expect(login.headers.toJSON()).toMatchObject({
    "content-type": "text/plain; charset=utf-8",
    "www-authenticate": 'Bearer realm="api"',
    "access-control-allow-origin": LISTED,
    "cache-control": "no-store",
    vary: "Origin, Accept",
    "x-own": "1",
  });
  const wrongMethod = await get("/api/users");
  expect(wrongMethod.headers.get("allow")).toBe("OPTIONS, POST");
  expect(wrongMethod.headers.has("access-control-allow-origin")).toBe(false);
  await get("/api/limited");
  expect(Number((await get("/api/limited")).headers.get("retry-after"))).toBeGreaterThan(1);
});

test("an undefined body is no body", async () => {
  formatError.mockImplementation(() => ({ body: undefined }));
  const response = await get("/nothing");
  expect([response.status, await response.text()]).toEqual([404, ""]);
});

test.for([
  ["changes the error, and throws", (error) => error.details.seats.pop().no.such],
  ["returns nothing", () => {}],
  ["returns the body alone", () => ({ message: "No." })],
  ["returns a Response", () => new Response("No.")],
  ["is async", () => Promise.reject(new Error("Late."))],
  ["misspells a field", () => ({ body: {}, statusCode: 400 })],
  ["gives no HTTP status", () => ({ body: {}, status: 42 })],
  ["gives a status that has no body", () => ({ body: {}, status: 204 })],
  ["gives an invalid header", () => ({ body: {}, headers: { "x-a": "one\r\ntwo" } })],
  ["gives a body that is not JSON", () => ({ body: { later: Promise.resolve() } })],
])("a formatter that %s is logged, and the envelope is sent", async ([, formatter]) => {
  formatError.mockImplementation(formatter);
  const response = await get("/api/reused");
  expect(await refusal(response)).toMatchObject({ status: 409, type: "CONFLICT", details: { seats: [1] } });
  expect(logsOf(response).map(({ msg }) => msg)).toEqual([
    "call",
    expect.stringContaining("web.formatError"),
  ]);
});

test("a failure is not replayed, and a result is", async () => {
  charge.mockImplementationOnce(() => fail("CONFLICT", "No.")).mockReturnValueOnce({ paid: 1 });
  const send = () =>
    json(post("/api/charge", "{}", { "idempotency-key": "k", authorization: `Bearer ${key}` }));
  const { key } = await apiKeys().create({ name: "Till", as: {} });
  expect(await send()).toMatchObject({ fault: "CONFLICT" });
  expect([await send(), await send()]).toEqual([{ paid: 1 }, { paid: 1 }]);
  expect(charge).toHaveBeenCalledTimes(2);
});

describe("Nuncio's own callers get typed errors", () => {
  const invalid = { type: "VALIDATION", key: "age", issues: [{ path: ["age"], message: "Required" }] };
  const routes = {
    users: { method: "POST", path: "/api/users" },
    accept: { method: "GET", path: "/api/accept" },
  };
  const client = (headers) => createClient({ routes, url: app.url, headers });

  test("the client, also with an Accept of its own", async () => {
    await expect(client().call("users")).rejects.toMatchObject({ ...invalid, status: 422 });
    await expect(client({ accept: "text/csv" }).call("users")).rejects.toMatchObject(invalid);
  });

  test("an action sees only the Accept that the program gave", async () => {
    expect(await client().call("accept")).toBe("*/*");
    expect(await client({ accept: "text/csv, a/b" }).call("accept")).toBe("text/csv, a/b");
  });

  test("app.call", async () => {
    await expect(app.call("users", {}, { via: "http" })).rejects.toMatchObject(invalid);
  });

  test("nuncio --url", async () => {
    const { stderr } = await nuncio(["--url", app.url, "get:reused"], { cwd: copyOf(undefined) });
    expect(stderr).toContain('"type":"CONFLICT","message":"Taken.","details":{"seats":[1]}');
  });
});

describe("problemDetails", () => {
  test("is RFC 9457's document, with the envelope's fields as extensions", async () => {
    formatError.mockImplementation(problemDetails);
    const response = await post("/api/users", "{}");
    expect(response.headers.get("content-type")).toBe("application/problem+json");
    expect(await response.json()).toEqual({
      type: "about:blank",
      title: "Unprocessable Content",
      status: 422,
      detail: "age: Required",
      key: "age",
      requestId: response.headers.get("x-request-id"),
      errors: [{ detail: "Required", pointer: "#/age" }],
    });
  });

  test("escapes a pointer, and follows a status that it is given", () => {
    const issues = [
      { path: ["a/b", "m~n", "c%d é", 0, "\ud800"], message: "" },
      { path: [], message: "" },
    ];
    const { status, body } = problemDetails({ type: "VALIDATION", message: "", issues }, { status: 400 });
    expect([status, body.status, body.title]).toEqual([400, 400, "Bad Request"]);
    expect(body.errors.map(({ pointer }) => pointer)).toEqual([
      "#/a~1b/m~0n/c%25d%20%C3%A9/0/%EF%BF%BD",
      "#",
    ]);
  });
});
