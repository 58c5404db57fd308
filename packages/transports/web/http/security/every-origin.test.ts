import { expect, test } from "vitest";
import { resolveSettings } from "../../../../app/config/config.ts";
import { routeEntry } from "../../../../tooling/typegen/route-entry.ts";
import { ada, at, json, refusal, serve, sessionActions } from "../../served.fixture.ts";

const app = await serve(
  {
    actions: [
      ...sessionActions,
      at("POST /cookie", {}, (_, { request }) => ({ cookie: request.headers.get("cookie") })),
      at("POST /private", {}, undefined, { crossSite: false }),
    ],
    routes: [{ method: "GET", path: "/internal", restricted: true, handler: () => new Response("") }],
  },
  { web: { allowedOrigins: "*", headers: { "access-control-expose-headers": "x-total-count" } } },
);
const cookie = await app.cookie(ada);
const other = { origin: "https://other.example" };
const send = (method, path, headers) => fetch(app.url + path, { method, headers: { cookie, ...headers } });

test.for([
  ["GET", "/api/me", 200],
  ["POST", "/api/cookie", 200],
  ["GET", "/nothing", 404],
])("any page may read the answer to %s %s, without credentials", async ([method, path, expected]) => {
  const { status, headers } = await send(method, path, other);
  expect([status, headers.get("access-control-allow-origin"), headers.get("vary")]).toEqual([
    expected,
    "*",
    "Origin",
  ]);
  expect(headers.has("access-control-allow-credentials")).toBe(false);
});

test("a preflight allows a token", async () => {
  const wanted = {
    "access-control-request-method": "POST",
    "access-control-request-headers": "authorization",
  };
  const { headers } = await send("OPTIONS", "/api/cookie", { ...other, ...wanted });
  expect(headers.get("access-control-allow-headers")).toBe("authorization");
});

test.for([other, { origin: "null" }, { origin: "*" }, { "sec-fetch-site": "same-site" }])(
  "no cookie is read or set with %o",
  async (headers) => {
    expect(await json(send("GET", "/api/me", headers))).toEqual({ me: null });
    expect(await json(send("POST", "/api/cookie", headers))).toEqual({ cookie: null });
    expect((await send("POST", "/api/session", headers)).headers.getSetCookie()).toEqual([]);
    expect(await (await app.socket({ headers: { cookie, ...headers } })).call("get:me")).toEqual({
      me: null,
    });
  },
);

test("the app's own pages, and a link to it, keep the cookie", async () => {
  const link = { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" };
  for (const headers of [{}, { origin: app.url }, link]) {
    expect(await json(send("GET", "/api/me", headers))).toEqual({ me: ada });
  }
  expect(await json(send("POST", "/api/cookie", link))).toEqual({ cookie: null });
  expect(await (await app.socket({ headers: { cookie, origin: app.url } })).call("get:me")).toEqual({
    me: ada,
  });
});

test("a restricted route, and an action that opts out, stay closed", async () => {
  expect((await send("GET", "/internal", other)).headers.has("access-control-allow-origin")).toBe(false);
  expect(await refusal(send("POST", "/api/private", other))).toMatchObject({ type: "FORBIDDEN" });
});

test("the typed client is told to send no cookie, or a browser would hide the answer", () => {
  const action = (web) => ({ route: { segments: [] }, definition: { web }, inputs: { fields: [] } });
  expect(routeEntry(action({}), [], true).crossSite).toBe(true);
  expect(routeEntry(action({ crossSite: false }), [], true).crossSite).toBeUndefined();
});

test("the setting reads as a list, and is not given as one", () => {
  expect(app.api.config.web.allowedOrigins).toEqual(["*"]);
  expect(() => resolveSettings([{ web: { allowedOrigins: ["*"] } }], {})).toThrow("in place of the list");
});

test("the app's own exposed headers are added to Nuncio's", async () => {
  const { headers } = await send("GET", "/api/me", other);
  expect(headers.get("access-control-expose-headers")).toMatch(/x-total-count, .*x-request-id/);
});
