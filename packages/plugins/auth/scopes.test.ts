import { describe, expect, test } from "vitest";
import { api, rateLimit, signedIn } from "../../app/public.ts";
import { serve } from "../../transports/web/served.fixture.ts";
import { dashboard } from "../dashboard/index.ts";
import { callTool, connect, MODERN } from "../mcp/client.fixture.ts";
import { mcp } from "../mcp/index.ts";
import { bearer, get } from "./app.fixture.ts";
import { apiKeys, auth, hasRole, hasScope, signedInWith } from "./index.ts";

const personal = apiKeys();
const partners = apiKeys({ header: "X-API-Key", prefix: "partner" });
const whoAmI = (_params, { session }) => ({ me: session?.data.userId ?? null });
const action = (name, middleware, run = whoAmI) => ({
  name,
  web: { route: `/${name}`, method: "GET" },
  mcp: { tool: true },
  middleware,
  run,
});
const guards = {
  signedIn: [signedIn],
  role: [hasRole("admin")],
  scheme: [signedInWith({ personal: [] })],
  own: [{ guard: ({ session }) => session !== undefined }],
  read: [signedIn, hasRole("admin"), hasScope("read")],
  schemeRead: [signedInWith({ personal: ["read"] })],
  declared: [
    { openapi: { scopes: ["read"] }, guard: ({ session }) => session?.scopes?.includes("read") === true },
  ],
  write: [hasScope("write")],
};
const parts = {
  actions: [
    ...Object.entries(guards).map(([name, middleware]) => action(name, middleware)),
    action("open", []),
    action("require", [], (_params, connection) => connection.requireSession().data),
    action("update", [], (_params, connection) => connection.updateSession({})),
    action("outer", [hasScope("read")], () => api.actions.call("signedIn")),
    action("outerRead", [], () => api.actions.call("read")),
    action("outerAs", [hasScope("read")], (_params, { session }) =>
      api.actions.call("signedIn", {}, { as: session.data }),
    ),
    action("partner", [signedInWith({ partners: [] })]),
    action("pair", [signedInWith({ personal: [], partners: [] })]),
    action("limited", [rateLimit({ max: 1, window: 60_000 })]),
  ],
  channels: [
    ...Object.entries(guards).map(([name, middleware]) => ({ name, middleware })),
    { name: "authorized", authorize: (_name, { session }) => session !== undefined },
  ],
  routes: Object.entries(guards).map(([name, middleware]) => ({
    method: "GET",
    path: `/route/${name}`,
    middleware,
    handler: () => Response.json({}),
  })),
};
const UNSCOPED = ["signedIn", "role", "scheme", "own"];
const SCOPED = ["read", "schemeRead", "declared"];

async function fetched(url, headers) {
  const { error } = await (await fetch(url, { headers })).json();
  if (error) throw error;
}

describe.each(["0.1", "0.2"])("under the %s defaults", async (defaults) => {
  const isLimited = defaults === "0.2";
  const plugins = [auth({ personal, partners }), mcp(), dashboard({ middleware: [hasRole("admin")] })];
  const app = await serve(parts, { defaults, plugins });
  const keyOf = async (scopes, scheme = personal) => {
    const as = { userId: 1, role: "admin" };
    return (await app.api.db.transaction(() => scheme.create({ name: "Test", as, scopes }))).key;
  };
  const [narrow, plain] = [bearer(await keyOf(["read", "other"])), bearer(await keyOf([]))];
  const status = async (name, headers) => (await fetch(`${app.url}/api/${name}`, { headers })).status;
  const ways = {
    HTTP: (headers) => (name) => fetched(`${app.url}/api/${name}`, headers),
    "a plugin's route": (headers) => (name) => fetched(`${app.url}/route/${name}`, headers),
    "a socket": (headers) => async (name) => (await app.socket({ headers })).call(name),
    "a channel": (headers) => async (name) => (await app.socket({ headers })).subscribe(name),
    MCP: (headers) => async (name) =>
      callTool(await connect(app.url, MODERN, { requestInit: { headers } }), name),
  };

  test.each(Object.keys(ways))("what a key reaches through %s", async (way) => {
    const reached = async (headers) => {
      const names = [];
      for (const name of Object.keys(guards)) {
        await ways[way](headers)(name).then(
          () => names.push(name),
          (error) => expect(error.type).toBe("FORBIDDEN"),
        );
      }
      return names;
    };
    expect(await reached(narrow)).toEqual(isLimited ? SCOPED : [...UNSCOPED, ...SCOPED]);
    expect(await reached(plain)).toEqual(UNSCOPED);
  });

  test("what an unguarded action, authorize and the dashboard see of a key with scopes", async () => {
    expect(await get(app.url, "open", narrow)).toMatchObject({ status: 200, me: isLimited ? null : 1 });
    expect(await get(app.url, "open", plain)).toMatchObject({ me: 1 });
    const statuses = [
      await status("require", narrow),
      await status("update", narrow),
      (await fetch(`${app.url}/admin/api/overview`, { headers: narrow })).status,
      await ways["a channel"](narrow)("authorized").then(
        () => 200,
        () => 403,
      ),
    ];
    expect(statuses).toEqual(isLimited ? [403, 403, 403, 403] : [200, 204, 200, 200]);
  });

  test("an inner call is judged by its own guards, unless it is given `as`", async () => {
    expect(await status("outer", narrow)).toBe(isLimited ? 403 : 200);
    expect([await status("outerRead", narrow), await status("outerAs", narrow)]).toEqual([200, 200]);
  });

  test("a second credential does not carry a narrow key in", async () => {
    const headers = { ...plain, "x-api-key": await keyOf(["read"], partners) };
    expect([await status("partner", headers), await status("signedIn", headers)]).toEqual([
      isLimited ? 403 : 200,
      200,
    ]);
    expect(await status("pair", headers)).toBe(isLimited ? 403 : 200);
    expect(await status("pair", { ...plain, "x-api-key": await keyOf([], partners) })).toBe(200);
  });

  test("each key keeps its own rate limit on an unguarded action", async () => {
    const other = bearer(await keyOf(["read"]));
    const statuses = [
      await status("limited", narrow),
      await status("limited", other),
      await status("limited", narrow),
    ];
    expect(statuses).toEqual([200, 200, 429]);
  });

  if (isLimited) {
    test("the refusal says that a scope is missing", async () => {
      expect(await get(app.url, "signedIn", narrow)).toMatchObject({
        code: "insufficient_scope",
        challenge: 'Bearer realm="api", error="insufficient_scope"',
      });
      expect(await get(app.url, "write", narrow)).toMatchObject({ details: { scopes: ["write"] } });
    });
  }
});
