import { setTimeout } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { partners, personal, users } from "../../../tests/fixtures/auth/schemes.ts";
import { TcpProxy } from "../../../tests/tcp-proxy.fixture.ts";
import { api, signedIn, transaction } from "../../app/public.ts";
import { serve } from "../../transports/web/served.fixture.ts";
import { dashboard } from "../dashboard/index.ts";
import { callTool, connect, LEGACY, MODERN } from "../mcp/client.fixture.ts";
import { mcp, revokeGrants } from "../mcp/index.ts";
import { ISSUER, stepsOn } from "../mcp/oauth/flow.fixture.ts";
import { bearer, inSeconds, token } from "./app.fixture.ts";
import { auth } from "./index.ts";

/** By each stream's id: how many chunks it has sent, and whether it has been told to finish, or has closed. */
const streams = new Map();
/** For the plugin's own credential: how often it was checked, and what the next check waits for. */
const ticket = { checks: 0, isValid: true, gate: undefined };

const ticks = (name, middleware) => ({
  name,
  web: { route: `/${name}`, method: "GET" },
  mcp: { tool: true },
  middleware,
  inputs: z.object({ id: z.string() }),
  async *run({ id }, connection) {
    const state = streams.get(id);
    try {
      while (!state.isDone) {
        if (state.step) await state.step(connection);
        state.step = undefined;
        state.offered++;
        yield state.sent;
        state.sent++;
        await setTimeout(state.pause, undefined, { signal: connection.signal });
      }
    } finally {
      state.isClosed = true;
    }
  },
});
const parts = {
  actions: [
    ticks("ticks", [signedIn]),
    ticks("atomic", [signedIn, transaction]),
    {
      name: "sign-in",
      web: { route: "/session", method: "POST" },
      inputs: z.object({ userName: z.string() }),
      run: (data, connection) => connection.signIn(data),
    },
    { name: "agents:end", inputs: z.object({ userName: z.string() }), run: revokeGrants },
  ],
  async identify(headers) {
    if (!headers.has("x-ticket")) return undefined;
    ticket.checks++;
    await ticket.gate?.();
    return ticket.isValid ? { id: "ticket", data: {} } : undefined;
  },
};
const config = {
  defaults: "0.2",
  plugins: [
    auth({ users, personal, partners }),
    mcp({ oauth: { signIn: "sign-in", url: ISSUER } }),
    dashboard(),
  ],
};

async function lastEvent(response) {
  const { error } = JSON.parse([...(await (await response).text()).matchAll(/^data: (.*)/gm)].at(-1)[1]);
  if (error) throw error;
}
const overMcp = (revision) => async (app, headers, name, params) =>
  callTool(await connect(app.url, revision, { requestInit: { headers } }), name, params);
const TRANSPORTS = {
  http: (app, headers, name, { id }) => lastEvent(fetch(`${app.url}/api/${name}?id=${id}`, { headers })),
  socket: async (app, headers, name, params) => (await app.socket({ headers })).call(name, params),
  dashboard: (app, headers, name, params) => {
    const body = new URLSearchParams({ params: JSON.stringify(params) });
    return lastEvent(fetch(`${app.url}/admin/api/actions/${name}/run`, { method: "POST", headers, body }));
  },
  mcp: overMcp(MODERN),
  "mcp of 2025": overMcp(LEGACY),
};

/** Resolves once the stream is running. `ending` gives its error, or "done". */
async function open(app, via, headers, { name = "ticks", pause = 20 } = {}) {
  const id = crypto.randomUUID();
  const state = { offered: 0, sent: 0, pause };
  streams.set(id, state);
  const ending = TRANSPORTS[via](app, headers, name, { id }).then(
    () => "done",
    (error) => error,
  );
  await expect.poll(() => state.sent, { interval: 10 }).toBeGreaterThan(0);
  return Object.assign(state, { ending, finish: () => Object.assign(state, { isDone: true }).ending });
}

async function expectEnded(stream, more) {
  expect(await stream.ending).toMatchObject({ type: "UNAUTHENTICATED", ...more });
  await expect.poll(() => stream.isClosed).toBe(true);
}

onEachBackend("an open stream", async ({ name, env }) => {
  const a = await serve(parts, config, env);
  const variable = name === "Redis" ? "REDIS_URL" : "DATABASE_DIRECT_URL";
  const proxy = new TcpProxy(a.env[variable]);
  afterAll(() => proxy.close());
  const b = await serve(parts, config, { ...a.env, [variable]: proxy.url });
  const brief = await serve(parts, { ...config, sessions: { ttl: 2500 } }, a.env);
  let userId = 0;
  const signIn = async (app = a) => {
    const data = { userId: ++userId };
    return { headers: { cookie: await app.cookie(data) }, end: () => a.api.sessions.revoke(data) };
  };
  const newKey = async (scheme = personal) => {
    const { id, key } = await a.api.db.transaction(() => scheme.create({ name: "Test", as: { userId: 1 } }));
    const headers = scheme === personal ? bearer(key) : { "x-api-key": key };
    return { headers, end: () => a.api.db.transaction(() => scheme.revoke(id)) };
  };

  test.each(["http", "socket", "dashboard"])(
    "over %s ends with its session, and no other does",
    async (via) => {
      const [ended, kept] = [await signIn(), await signIn()];
      const here = await open(a, via, ended.headers, { name: "atomic" });
      const silent = await open(b, via, ended.headers, { pause: 600_000 });
      const other = await open(b, via, kept.headers);
      await ended.end();
      await Promise.all([expectEnded(here), expectEnded(silent)]);
      expect(await other.finish()).toBe("done");
    },
  );

  test.each(Object.keys(TRANSPORTS))("over %s ends when its key is revoked on another node", async (via) => {
    const { headers, end } = await newKey();
    const stream = await open(b, via, headers);
    await end();
    await expectEnded(stream, { code: "invalid_token" });
  });

  test("ends when its session, its token or its second credential runs out", async () => {
    const second = await newKey(partners);
    const [cookie, jwt, both] = await Promise.all([
      open(b, "http", (await signIn(brief)).headers),
      open(b, "socket", bearer(await token({ exp: inSeconds(3) }))),
      open(b, "http", { ...bearer(await token()), ...second.headers }),
    ]);
    await second.end();
    await Promise.all([expectEnded(cookie), expectEnded(jwt, { code: "expired_token" }), expectEnded(both)]);
  });

  test("ends when its OAuth grant does, by the app or by the client", async () => {
    const steps = stepsOn(a);
    const client_id = await steps.newClient();
    const endings = [
      (_tokens, userName) => a.call("agents:end", { userName }),
      (tokens) => steps.post("/oauth/revoke", { client_id, token: tokens.refresh_token }),
      async (tokens) => [await steps.refresh(client_id, tokens), await steps.refresh(client_id, tokens)],
    ];
    for (const end of endings) {
      const userName = crypto.randomUUID();
      const tokens = await steps.signIn(client_id, {}, { userName });
      const stream = await open(b, "mcp", bearer(tokens.access_token));
      await end(tokens, userName);
      await expectEnded(stream);
    }
  });

  test("goes on when its session's data changes, or when it signs itself out", async () => {
    const stream = await open(b, "socket", (await signIn()).headers);
    for (const step of [(call) => call.updateSession({ seen: true }), (call) => call.signOut()]) {
      const { sent } = Object.assign(stream, { step });
      await expect.poll(() => stream.sent).toBeGreaterThan(sent + 5);
    }
    expect(await stream.finish()).toBe("done");
  });

  test("sends nothing while its session is checked, and is checked only when something changed", async () => {
    const { promise, resolve } = Promise.withResolvers();
    Object.assign(ticket, { checks: 0, isValid: true, gate: undefined });
    const stream = await open(b, "http", { "x-ticket": "1" });
    expect(ticket.checks).toBe(1);
    Object.assign(ticket, { isValid: false, gate: () => promise });
    await a.api.pubsub.sessionChanged("ticket");
    await expect.poll(() => [ticket.checks, stream.offered - stream.sent]).toEqual([2, 1]);
    const { sent } = stream;
    resolve();
    await expectEnded(stream);
    expect(stream.sent).toBe(sent);
  });

  test("ends if its session ended while the caller was being identified", async () => {
    const witness = await signIn();
    const heard = await open(b, "http", witness.headers);
    const gate = async () => {
      ticket.gate = () => Object.assign(ticket, { isValid: false });
      await api.pubsub.sessionChanged("ticket");
      // News arrives in order, so the node has heard of the ticket once the witness ends.
      await witness.end();
      await heard.ending;
    };
    Object.assign(ticket, { isValid: true, gate });
    streams.set("raced", { offered: 0, sent: 0, pause: 20 });
    const response = await fetch(`${b.url}/api/ticks?id=raced`, { headers: { "x-ticket": "1" } });
    expect([await response.text(), streams.get("raced").sent]).toEqual([
      expect.stringContaining("UNAUTHENTICATED"),
      0,
    ]);
  });

  test("ends once its node is back, if its session ended while the node was cut off", async () => {
    const [ended, kept] = [await signIn(), await signIn()];
    const [stream, other] = [await open(b, "http", ended.headers), await open(b, "socket", kept.headers)];
    proxy.cut();
    await ended.end();
    proxy.restore();
    await expectEnded(stream);
    expect(await other.finish()).toBe("done");
  });
});
