import { describe, expect, test } from "vitest";
import { z } from "zod";
import { api } from "../../../../app/public.ts";
import { ErrorType, TypedError } from "../../../../core/index.ts";
import { ada, at, json, refusal, serve, sessionActions, UPGRADE } from "../../served.fixture.ts";

const LISTED = "https://app.example";
const OTHER = "https://other.example";
const text = z.string();

const actions = [
  ...sessionActions,
  at("GET /messages/:message", { message: text }),
  at("DELETE /messages/:message", { message: text }),
  at("GET /messages/list", {}, () => ({ list: [] })),
  at("GET /files/*path", { path: text }),
  at("POST /made", {}, () => ({ big: 2n ** 64n, at: new Date(0) }), { status: 201, prefix: "" }),
  at("GET /ip", {}, (_, { ip }) => ({ ip })),
  at("GET /source", {}, () => new Response(Bun.file(`${import.meta.dirname}/../../../../../package.json`))),
  at("GET /lost/:name", { name: text }, async ({ name }, connection) => {
    await connection.signIn(ada);
    return new Response(Bun.file(`${import.meta.dirname}/../../${name}`));
  }),
  at("GET /away", {}, async (_, connection) => {
    await connection.signIn(ada);
    return new Response(null, { status: 303, headers: { location: "/", "set-cookie": "theme=dark" } });
  }),
  at("POST /fail", {}, async (_, connection) => {
    await connection.signIn(ada);
    connection.responseHeaders?.set("x-own", "kept");
    connection.responseHeaders?.set("cache-control", "max-age=600");
    connection.responseHeaders?.set("content-disposition", "attachment");
    throw new TypedError({ type: ErrorType.RATE_LIMITED, message: "Later.", retryAfter: 3 });
  }),
  at("POST /open", {}, (_, { session }) => ({ me: session?.data ?? null }), { crossSite: true }),
];

const routes = [
  {
    method: "post",
    path: "/raw/:id/*rest",
    handler: async (request: Request, params: object) =>
      Response.json({ params, body: await request.text(), limit: api.config.limits.body }),
  },
  { method: "GET", path: "/raw/broken", handler: () => Promise.reject(new Error("inner detail")) },
];

const app = await serve(
  { actions, routes },
  {
    web: { allowedOrigins: [`${LISTED}/`], allowedHosts: ["dev.example", ".team.example"] },
    limits: { body: 50 },
  },
);
const production = await serve(
  { actions },
  { web: { trustProxy: 2, headers: { "x-frame-options": false, "x-team": "blue" } } },
  { NODE_ENV: "production" },
);

function send(line: string, headers: Record<string, string> = {}, { url } = app): Promise<Response> {
  const [method = "", path] = line.split(" ");
  return fetch(`${url}${path}`, { method, headers, redirect: "manual" });
}

const headersOf = async (answer: Promise<Response>) => Object.fromEntries((await answer).headers);

describe("routing", () => {
  test.each([
    ["/messages/list", { list: [] }],
    ["/messages/list/", { list: [] }],
    ["/messages/7/", { message: "7" }],
    ["/messages/a%2Fb%20c%3F", { message: "a/b c?" }],
    ["/files/a/b.txt", { path: "a/b.txt" }],
  ])("%s gives %j", async (path, result) => {
    expect(await json(send(`GET /api${path}`))).toEqual(result);
  });

  test.each([
    ["GET /api/messages/%E0%A4%A", 400, "BAD_REQUEST"],
    ["GET /api/nowhere", 404, "NOT_FOUND"],
    ["DELETE /api/messages/list", 405, "METHOD_NOT_ALLOWED"],
    ["GET /ws", 400, "BAD_REQUEST"],
  ])("%s is a %i with the usual headers", async (line, status, type) => {
    const response = await send(line, { origin: LISTED });
    expect(response.headers.get("access-control-allow-origin")).toBe(LISTED);
    expect(response.headers.get("x-content-type-options")).toBe("nosniff");
    const requestId = response.headers.get("x-request-id");
    expect(await refusal(response)).toMatchObject({ status, type, requestId });
  });

  test("a wrong method is told the right ones", async () => {
    expect(await headersOf(send("PUT /api/messages/7"))).toMatchObject({
      allow: "DELETE, GET, HEAD, OPTIONS",
    });
  });

  test("HEAD is GET with no body", async () => {
    const [get, head] = await Promise.all([send("GET /api/messages/7"), send("HEAD /api/messages/7")]);
    expect([head.status, await head.text()]).toEqual([200, ""]);
    for (const name of ["content-type", "content-length"]) {
      expect(head.headers.get(name)).toBe(get.headers.get(name));
    }
  });

  test.each(["/healthz", "/readyz"])("%s answers", async (path) => {
    expect(await json(send(`GET ${path}`))).toEqual({ status: "ok" });
  });
});

describe("a result", () => {
  test("is JSON, with the action's status", async () => {
    const response = await send("POST /made");
    expect(response.status).toBe(201);
    expect(await response.json()).toEqual({ big: "18446744073709551616", at: "1970-01-01T00:00:00.000Z" });
  });

  test("that is a Response gains the server's headers and keeps its own", async () => {
    const { status, headers } = await send("GET /api/away");
    expect([status, headers.get("location"), headers.get("x-frame-options")]).toEqual([
      303,
      "/",
      "SAMEORIGIN",
    ]);
    expect(headers.getSetCookie()).toEqual(["theme=dark", expect.stringMatching(/^__session=/)]);
  });

  test("that is a file keeps its type, and is served in ranges", async () => {
    expect(await (await send("GET /api/source", { range: "bytes=0-0" })).text()).toBe("{");
    const response = await send("GET /api/source");
    expect(response.headers.get("content-type")).toContain("application/json");
    expect(await response.json()).toMatchObject({ name: "nuncio" });
  });

  test.each([
    ["a missing file", "no-such-file"],
    ["a folder", "socket"],
  ])("that is %s fails its call, and keeps its CORS and cookie headers", async (_, name) => {
    const response = await send(`GET /api/lost/${name}`, { origin: LISTED });
    expect(response.headers.get("access-control-allow-origin")).toBe(LISTED);
    expect(response.headers.get("set-cookie")).toContain("__session=");
    const requestId = response.headers.get("x-request-id");
    expect(await refusal(response)).toMatchObject({ status: 500, type: "INTERNAL", requestId });
    expect(app.logs.filter((line) => line["requestId"] === requestId)).toMatchObject([
      { outcome: "INTERNAL", err: { message: expect.stringContaining(name) } },
    ]);
  });

  test("that fails keeps its CORS, security and cookie headers, and is neither cached nor saved", async () => {
    const headers = await headersOf(send("POST /api/fail", { origin: LISTED }));
    expect(headers).toMatchObject({
      "access-control-allow-origin": LISTED,
      "content-security-policy": expect.stringContaining("frame-ancestors"),
      "set-cookie": expect.stringMatching(/^__session=/),
      "x-own": "kept",
      "retry-after": "3",
      "cache-control": "no-store",
    });
    expect(headers).not.toHaveProperty("content-disposition");
  });
});

describe("the session cookie", () => {
  test("is set by signing in and removed by signing out", async () => {
    expect(await headersOf(send("GET /api/me"))).not.toHaveProperty("set-cookie");
    const signIn = await send("POST /api/session");
    const [cookie = "", ...flags] = signIn.headers.get("set-cookie")?.split("; ") ?? [];
    expect(signIn.status).toBe(204);
    expect(flags).toEqual([
      "Path=/",
      "HttpOnly",
      "SameSite=Lax",
      expect.stringMatching(/^Max-Age=259\d{4}$/),
    ]);
    expect(await json(send("GET /api/me", { cookie }))).toEqual({ me: ada });
    const signOut = await send("DELETE /api/session", { cookie });
    expect(signOut.headers.get("set-cookie")).toMatch(/^__session=;.*Max-Age=0/);
    expect(await json(send("GET /api/me", { cookie }))).toEqual({ me: null });
  });

  test("never adopts an id that the client chose", async () => {
    const cookie = `__session=${"a".repeat(43)}`;
    const { headers } = await send("POST /api/session", { cookie });
    expect(headers.get("set-cookie")).toMatch(/^__session=(?!a{43})[\w-]{43};/);
    expect(await json(send("GET /api/me", { cookie }))).toEqual({ me: null });
  });
});

describe("another site", () => {
  const foreign: Record<string, string>[] = [
    { origin: OTHER },
    { origin: "null" },
    { origin: `${LISTED}.other.example` },
    { origin: "http://127.0.0.1:1" },
    { origin: OTHER, "x-forwarded-host": "other.example" },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site", origin: OTHER },
  ];
  const welcome: Record<string, string>[] = [
    {},
    { origin: app.url },
    { "sec-fetch-site": "same-origin" },
    { "sec-fetch-site": "cross-site", origin: LISTED },
  ];

  test.each(foreign)("cannot sign in, open a socket or post to a raw route with %j", async (headers) => {
    const refused = {
      status: 403,
      type: "FORBIDDEN",
      message: expect.stringContaining("web.allowedOrigins"),
    };
    const signIn = await send("POST /api/session", headers);
    expect(signIn.headers.has("set-cookie")).toBe(false);
    expect(await refusal(signIn)).toMatchObject(refused);
    expect(await refusal(send("GET /ws", { ...UPGRADE, ...headers }))).toMatchObject(refused);
    expect(await refusal(send("POST /raw/1/a", headers))).toMatchObject(refused);
  });

  test.each(welcome)("is not behind %j", async (headers) => {
    expect((await send("POST /api/session", headers)).status).toBe(204);
    expect(await (await app.socket({ headers })).call("get:me")).toEqual({ me: null });
  });

  test("may send a GET, and is not let to read the answer", async () => {
    const { status, headers } = await send("GET /api/me", { origin: OTHER });
    expect([status, headers.get("access-control-allow-origin"), headers.get("vary")]).toEqual([
      200,
      null,
      "Origin",
    ]);
  });

  test("may call a crossSite action, but never as the user", async () => {
    const cookie = await app.cookie(ada);
    const response = await send("POST /api/open", { origin: OTHER, cookie });
    expect(response.headers.get("access-control-allow-origin")).toBe("*");
    expect(response.headers.has("access-control-allow-credentials")).toBe(false);
    expect(await response.json()).toEqual({ me: null });
    expect(await json(send("POST /api/open", { origin: LISTED, cookie }))).toEqual({ me: ada });
  });

  test("can read the error for a malformed path, if it is listed", async () => {
    const asked = { "access-control-request-method": "DELETE", origin: LISTED };
    const answers = [
      await send("OPTIONS /api/messages/%E0%A4%A", asked),
      await send("DELETE /api/messages/%E0%A4%A", { origin: LISTED }),
      await send("OPTIONS /api/messages/%E0%A4%A", { ...asked, origin: OTHER }),
    ];
    expect(
      answers.map(({ status, headers }) => [status, headers.get("access-control-allow-origin")]),
    ).toEqual([
      [204, LISTED],
      [400, LISTED],
      [204, null],
    ]);
    expect(answers[0].headers.get("access-control-allow-methods")).toBe("DELETE");
  });

  test("is granted a preflight only if it is listed", async () => {
    const asked = { "access-control-request-method": "DELETE", "access-control-request-headers": "x-a" };
    const granted = await send("OPTIONS /api/session", { ...asked, origin: LISTED });
    const denied = await send("OPTIONS /api/session", { ...asked, origin: OTHER });
    expect([granted.status, denied.status]).toEqual([204, 204]);
    expect(Object.fromEntries(granted.headers)).toMatchObject({
      "access-control-allow-origin": LISTED,
      "access-control-allow-credentials": "true",
      "access-control-allow-methods": "DELETE",
      "access-control-allow-headers": "x-a",
    });
    expect([...denied.headers.keys()].join()).not.toContain("access-control");
  });
});

describe("outside production", () => {
  test.each(["localhost:1", "a.localhost", "[::1]:80", "DEV.example:80", "a.team.example"])(
    "the host %s is served",
    async (host) => expect((await send("GET /api/me", { host })).status).toBe(200),
  );

  test.each(["other.example", "localhost.other.example", "127.0.0.1.other.example", "myteam.example"])(
    "the host %s is refused",
    async (host) => {
      const message = expect.stringContaining("web.allowedHosts");
      expect(await refusal(send("GET /api/me", { host }))).toMatchObject({ status: 403, message });
    },
  );
});

test("production takes any host, adds HSTS and Secure, and applies web.headers", async () => {
  const headers = await headersOf(send("POST /api/session", { host: "shop.example" }, production));
  expect(headers).toMatchObject({
    "set-cookie": expect.stringMatching(/; Secure$/),
    "strict-transport-security": "max-age=15552000",
    "x-team": "blue",
  });
  expect(headers).not.toHaveProperty("x-frame-options");
});

describe("forwarding headers", () => {
  test("count for nothing without trustProxy", async () => {
    expect(await json(send("GET /api/ip", { "x-forwarded-for": "192.0.2.1" }))).toEqual({ ip: "127.0.0.1" });
  });

  test.each([
    ["192.0.2.66, 192.0.2.1, 192.0.2.2", "192.0.2.1"],
    ["192.0.2.1:5000, 192.0.2.2", "192.0.2.1"],
    ["[2001:db8::1]:5000, 192.0.2.2", "2001:db8::1"],
    ["unknown, 192.0.2.2", "127.0.0.1"],
  ])("behind two proxies, %s is %s", async (hops, ip) => {
    expect(await json(send("GET /api/ip", { "x-forwarded-for": hops }, production))).toEqual({ ip });
  });

  test("name the app's own origin behind a proxy", async () => {
    const headers = { origin: "https://shop.example", "x-forwarded-host": "shop.example" };
    expect((await send("POST /api/session", headers, production)).status).toBe(204);
  });
});

describe("a plugin's route", () => {
  const post = (body: string) => fetch(`${app.url}/raw/a%2Fb/c/d`, { method: "POST", body });

  test("gets its params, its body and its own app", async () => {
    expect(await json(post("hi"))).toEqual({ params: { id: "a/b", rest: "c/d" }, body: "hi", limit: 50 });
  });

  test("is held to the body limit", async () => {
    expect(await refusal(post("x".repeat(51)))).toMatchObject({ status: 413 });
  });

  test("that throws tells only the log why", async () => {
    const error = await refusal(send("GET /raw/broken"));
    expect(error).toMatchObject({ status: 500, message: expect.not.stringContaining("inner detail") });
    const line = app.logs.find(({ requestId }) => requestId === error["requestId"]);
    expect(JSON.stringify(line)).toContain("inner detail");
  });

  test.each([
    ["GET", "/healthz", "clashes with Nuncio's own /healthz"],
    ["GET", "/api/messages/:id", 'clashes with that of action "get:messages:message"'],
    ["FETCH", "/a", "Its method must be one of"],
  ])("at %s %s stops the start", async (method, path, message) => {
    const routes = [{ method, path, handler: () => new Response() }];
    await expect(serve({ actions, routes })).rejects.toThrow(message);
  });
});
