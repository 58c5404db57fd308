import { join } from "node:path";
import { symmetricDecrypt } from "better-auth/crypto";
import { genericOAuth } from "better-auth/plugins";
import { eq, sql } from "drizzle-orm";
import { afterAll, describe, expect, test } from "vitest";
import { auth as fixture } from "../../../../tests/fixtures/better-auth/auth.ts";
import { member } from "../../../../tests/fixtures/better-auth/schema/auth.ts";
import { db } from "../../../app/public.ts";
import { testApp } from "../../../testing/index.ts";
import { mail, sentMail } from "../../mail/index.ts";
import { callTool, connect, MODERN } from "../../mcp/client.fixture.ts";
import { mcp } from "../../mcp/index.ts";
import { betterAuth } from "../index.ts";
import { Browser } from "./browser.fixture.ts";
import { CLIENT, startIssuer } from "./issuer.fixture.ts";

const root = join(import.meta.dirname, "../../../../tests/fixtures/better-auth");
const password = "correct horse battery";
const FOREIGN = { origin: "https://elsewhere.example", "sec-fetch-site": "cross-site" };

const issuer = await startIssuer();
const provider = {
  providerId: "issuer",
  ...CLIENT,
  discoveryUrl: `${issuer.url}/.well-known/openid-configuration`,
  scopes: ["openid", "email", "profile"],
};
const options = {
  ...fixture.options,
  // Real hashing would take most of this file's time.
  emailAndPassword: {
    enabled: true,
    password: { hash: async (text) => text, verify: async (given) => given.hash === given.password },
  },
  session: { cookieCache: { enabled: true } },
};
const auth = betterAuth(
  { ...options, plugins: [...options.plugins, genericOAuth({ config: [provider] })] },
  {
    session: async ({ user, session }) => ({
      userId: user.id,
      name: user.name,
      organizationId: session.activeOrganizationId,
      memberships: await db.$count(member, eq(member.userId, user.id)),
    }),
  },
);
const boot = (plugin, env, config = {}) =>
  testApp({
    root,
    env,
    workers: false,
    config: { defaults: "0.2", plugins: [mail({ from: "hello@example.com" }), mcp(), plugin], ...config },
  });
const app = await boot(auth, {}, { web: { trustProxy: true } });
issuer.allow(`${app.url}/api/auth/callback/issuer`);
const other = await boot(auth, app.env);
afterAll(async () => {
  await other.stop();
  await app.stop();
  issuer.stop();
});

const inApp = (work) => app.api.db.transaction(work);
const query = (text) => app.api.db.db.execute(text);

async function signUp(headers = {}) {
  const browser = new Browser(app.url);
  const email = `${crypto.randomUUID()}@example.com`;
  const response = await browser.post("sign-up/email", { email, password, name: "Ada" }, headers);
  const { user, token } = await response.json();
  return Object.assign(browser, {
    email,
    id: user.id,
    token,
    signedToken: response.headers.get("set-auth-token"),
  });
}

async function signIn({ email }, given = password) {
  const browser = new Browser(app.url);
  await browser.post("sign-in/email", { email, password: given });
  return browser;
}

async function linkTo({ email }, subject) {
  await app.drainJobs();
  return (await inApp(sentMail)).find((each) => each.to[0] === email && each.subject.includes(subject))
    .links[0];
}

/** Opens a subscription, a live action and each transport's stream on the other node. Returns a wait for all of them to end. */
async function watch({ id, headers }) {
  const socket = await other.socket({ headers });
  await socket.subscribe("members");
  const streams = await Promise.all(
    ["wait", "follow"].map((name) =>
      fetch(`${other.url}/api/${name}`, { headers: { ...headers, accept: "text/event-stream" } }),
    ),
  );
  expect(streams.map(({ status }) => status)).toEqual([200, 200]);
  const agent = await connect(other.url, MODERN, { requestInit: { headers } });
  const calls = Promise.allSettled([socket.call("wait"), callTool(agent, "wait")]);
  await expect.poll(() => other.logs.filter(({ waiter }) => waiter === id)).toHaveLength(3);
  return async () => {
    for (const { reason } of await calls) expect(reason).toMatchObject({ type: "UNAUTHENTICATED" });
    expect(await socket.waitFor((frame) => frame.unsubscribed)).toMatchObject({
      error: { type: "UNAUTHENTICATED" },
    });
    for (const stream of streams) expect(await stream.text()).toContain("UNAUTHENTICATED");
    await expect(socket.call("me")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
  };
}

describe("a session of Better Auth", () => {
  test.each(["cookie", "token"])(
    "signs in by its %s over HTTP, a socket and MCP, on any node",
    async (kind) => {
      const ada = await signUp();
      const headers = kind === "cookie" ? ada.headers : { authorization: `Bearer ${ada.signedToken}` };
      const me = { email: ada.email, userId: ada.id };
      for (const via of ["http", "websocket"])
        expect(await other.call("me", {}, { via, headers })).toMatchObject(me);
      expect(
        await callTool(await connect(other.url, MODERN, { requestInit: { headers } }), "me"),
      ).toMatchObject(me);
    },
  );

  test("cannot be made from the token in the table, and is no fallback for a bad token", async () => {
    const ada = await signUp();
    for (const headers of [
      { cookie: `better-auth.session_token=${ada.token}` },
      { authorization: `Bearer ${ada.token}` },
      { ...ada.headers, authorization: "Bearer wrong" },
    ]) {
      await expect(app.call("me", {}, { headers })).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    }
  });

  test("leaves Nuncio's own cookie working", async () => {
    const socket = await app.socket({ as: { userId: "own" } });
    expect(await (await socket.live("follow")).next()).toEqual({ userId: "own" });
  });

  test("is not used by another site's page", async () => {
    const ada = await signUp();
    const beacon = async (headers) => (await ada.fetch("/api/beacon", { method: "POST", headers })).json();
    expect([await beacon({ origin: app.url }), await beacon(FOREIGN)]).toEqual([
      { isSignedIn: true },
      { isSignedIn: false },
    ]);
    expect((await ada.post("sign-out", {}, FOREIGN)).status).toBe(403);
    expect((await ada.fetch("/mcp", { method: "POST", headers: FOREIGN })).status).toBe(403);
    await expect(app.socket({ headers: { ...ada.headers, ...FOREIGN } })).rejects.toThrow();
    expect(
      (await ada.post("sign-in/social", { provider: "issuer", callbackURL: FOREIGN.origin })).status,
    ).toBe(403);
    expect(await ada.me()).toMatchObject({ userId: ada.id });
  });

  test("records the address that web.trustProxy gives", async () => {
    const { id } = await signUp({ "x-forwarded-for": "198.51.100.1, 203.0.113.7" });
    expect(await query(sql`select ip_address from session where user_id = ${id}`)).toEqual([
      { ip_address: "203.0.113.7" },
    ]);
  });

  test("gives live actions its new data when the user or the organization changes", async () => {
    const ada = await signUp();
    const live = await (await other.socket({ headers: ada.headers })).live("follow");
    expect(await live.next()).toMatchObject({ name: "Ada", organizationId: null });
    await ada.post("update-user", { name: "Lovelace" });
    expect(await live.next()).toMatchObject({ name: "Lovelace" });
    const { id } = await (await ada.post("organization/create", { name: "Engines", slug: "engines" })).json();
    expect(await live.next()).toMatchObject({ organizationId: id });
  });

  test("is checked again when its user is removed from an organization", async () => {
    const [owner, ada] = [await signUp(), await signUp()];
    const { id: organizationId } = await (
      await owner.post("organization/create", { name: "Looms", slug: "looms" })
    ).json();
    const body = { organizationId, userId: ada.id, role: "member" };
    await inApp(async () => (await auth.instance()).api.addMember({ body }));
    await ada.post("organization/set-active", { organizationId });
    const live = await (await other.socket({ headers: ada.headers })).live("follow");
    expect(await live.next()).toMatchObject({ memberships: 1 });
    await owner.post("organization/remove-member", { organizationId, memberIdOrEmail: ada.email });
    expect(await live.next()).toMatchObject({ memberships: 0, organizationId });
  });
});

describe("subscriptions, streams and live actions on another node end", () => {
  async function ban({ id }) {
    const boss = await signUp();
    await query(sql`update "user" set role = 'admin' where id = ${boss.id}`);
    await (await signIn(boss)).post("admin/ban-user", { userId: id });
  }

  test.each([
    ["signing out", (ada) => ada.post("sign-out")],
    ["a revocation from another browser", async (ada) => (await signIn(ada)).post("revoke-other-sessions")],
    ["a ban", ban],
    ["the user's deletion", (ada) => ada.post("delete-user", { password })],
    ["api.sessions.revoke", (ada) => app.api.sessions.revoke({ userId: ada.id })],
  ])("at %s", async (_, end) => {
    const ada = await signUp();
    const expectEnded = await watch(ada);
    await end(ada);
    await expectEnded();
  });

  test("at the session's expiry", async () => {
    const ada = await signUp();
    await query(
      sql`update session set expires_at = now() at time zone 'utc' + interval '3 seconds' where user_id = ${ada.id}`,
    );
    await (await watch(ada))();
  });

  test("at a revocation of more sessions than Better Auth runs hooks for", async () => {
    const first = await signUp();
    await query(sql`
      insert into session (id, token, user_id, expires_at, created_at, updated_at)
      select n, n, ${first.id}, now() + interval '1 day', now(), now() from generate_series(1, 120) n`);
    const last = await signIn(first);
    const expectEnded = await watch({ id: first.id, headers: last.headers });
    await last.post("revoke-sessions");
    await expectEnded();
  });
});

test("api.sessions.revoke compares every field, spares `except`, and rolls back with its transaction", async () => {
  const ada = await signUp();
  const second = await signIn(ada);
  const [{ id }] = await query(sql`select id from session where token = ${ada.token}`);
  const { revoke } = app.api.sessions;
  expect(await revoke({ userId: ada.id, name: "Grace" })).toBe(0);
  await expect(inApp(async () => Promise.reject(await revoke({ userId: ada.id })))).rejects.toBe(2);
  expect(await revoke({ userId: ada.id, name: "Ada" }, { except: `better-auth:${id}` })).toBe(1);
  expect([await ada.me(), await second.me()]).toMatchObject([{ userId: ada.id }, 401]);
});

describe("mail", () => {
  test("signing up sends a link that verifies the address", async () => {
    const ada = await signUp();
    await ada.fetch(await linkTo(ada, "Verify"));
    expect(await query(sql`select email_verified from "user" where id = ${ada.id}`)).toEqual([
      { email_verified: true },
    ]);
  });

  test("a reset's token is stored hashed, and using it ends the old sessions", async () => {
    const ada = await signUp();
    const stranger = new Browser(app.url);
    await stranger.post("request-password-reset", { email: ada.email, redirectTo: "/reset" });
    const page = (await stranger.fetch(await linkTo(ada, "Reset"))).headers.get("location");
    const token = new URL(page, app.url).searchParams.get("token");
    expect(JSON.stringify([await query(sql`table verification`), app.logs])).not.toContain(token);
    await stranger.post("reset-password", { token, newPassword: "another password" });
    expect([await ada.me(), await (await signIn(ada, "another password")).me()]).toMatchObject([
      401,
      { userId: ada.id },
    ]);
  });
});

test.each(["a redirect", "a form on its own site"])(
  "an OpenID issuer signs a user in, returning by %s",
  async (how) => {
    const browser = new Browser(app.url);
    let { url } = await (
      await browser.post("sign-in/social", { provider: "issuer", callbackURL: "/home" })
    ).json();
    while (url.startsWith(issuer.url))
      url = new URL((await browser.fetch(url)).headers.get("location"), url).href;
    if (how !== "a redirect") {
      const [path, body] = url.split("?");
      const headers = { ...FOREIGN, "content-type": "application/x-www-form-urlencoded" };
      url = (await browser.fetch(path, { method: "POST", body, headers })).headers.get("location");
    }
    expect((await browser.fetch(url)).headers.get("location")).toBe("/home");
    expect(await browser.me()).toMatchObject({ email: "grace@example.com" });

    const [stored] = await query(sql`select id, access_token from account where provider_id = 'issuer'`);
    const { accessToken } = await (await browser.post("get-access-token", { accountId: stored.id })).json();
    expect(accessToken).toHaveLength(43);
    expect(stored.access_token).not.toContain(accessToken);
  },
);

test("with two factors, the password alone gives no session", async () => {
  const ada = await signUp();
  const { backupCodes } = await (await ada.post("two-factor/enable", { password })).json();
  const instance = await inApp(auth.instance);
  const [{ secret: data }] = await query(sql`select secret from two_factor where user_id = ${ada.id}`);
  const secret = await symmetricDecrypt({ key: (await instance.$context).secretConfig, data });
  await ada.post("two-factor/verify-totp", await instance.api.generateTOTP({ body: { secret } }));

  const browser = await signIn(ada);
  expect(await browser.me()).toBe(401);
  await browser.post("two-factor/verify-backup-code", { code: backupCodes[0] });
  expect(await browser.me()).toMatchObject({ userId: ada.id });
});

test("behind a proxy's prefix, links start with PUBLIC_URL, and a look-up with joins is one query", async () => {
  const queries = [];
  const plugin = betterAuth({ ...options, advanced: { database: { joins: true } } });
  const env = { ...app.env, PUBLIC_URL: "https://example.com/shop" };
  await using proxied = await boot({ ...plugin, onQuery: ({ sql }) => queries.push(sql) }, env);
  const browser = new Browser(proxied.url);
  const email = "proxied@example.com";
  const headers = { origin: "https://example.com", "sec-fetch-site": "same-origin" };
  await browser.post("sign-up/email", { email, password, name: "Ada" }, headers);
  expect(await linkTo({ email }, "Verify")).toMatch(
    /^https:\/\/example.com\/shop\/api\/auth\/verify-email\?token=/,
  );
  queries.length = 0;
  expect(await (await browser.fetch("/api/follow")).json()).toEqual({ userId: expect.any(String) });
  expect(queries).toHaveLength(1);
});

test("a failed look-up is an error, and its token is not logged", async () => {
  const ada = await signUp();
  await query(sql`alter table session rename to moved`);
  const status = await ada.me();
  await query(sql`alter table moved rename to session`);
  expect(status).toBe(500);
  expect(JSON.stringify(app.logs)).toContain("does not exist");
  expect(JSON.stringify(app.logs)).not.toContain(ada.token);
});

test.each([
  [{ database: {} }, "the app's database"],
  [{ secondaryStorage: {} }, "keep its subscriptions"],
  [{ basePath: "auth" }, "Expected a path"],
  [{ plugins: [{ id: "bearer" }] }, "requireSignature"],
])("%j is refused", (given, reason) => {
  expect(() => betterAuth(given)).toThrow(reason);
});

test.each([
  [{ BETTER_AUTH_SECRET: "s".repeat(32) }, "PUBLIC_URL"],
  [{ PUBLIC_URL: "https://example.com" }, "BETTER_AUTH_SECRET"],
])("production with only %j fails to start", async (env, missing) => {
  await expect(betterAuth({}).checkSetup({ env, config: { production: true } })).rejects.toThrow(missing);
});

test("a refusal by the instance has its type, code and message", async () => {
  const { id: userId } = await signUp();
  const body = { name: "A", slug: crypto.randomUUID() };
  const create = (request) => inApp(async () => (await auth.instance()).api.createOrganization(request));
  await create({ body: { ...body, userId } });
  await expect(create({ body: { ...body, userId } })).rejects.toMatchObject({
    type: "BAD_REQUEST",
    code: "ORGANIZATION_ALREADY_EXISTS",
    message: "Organization already exists",
  });
  await expect(create({ body, headers: new Headers() })).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
});
