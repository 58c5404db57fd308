import { sql } from "drizzle-orm";
import { afterAll, describe, expect, test } from "vitest";
import { apiKeys, auth } from "../../auth/index.ts";
import { mcp, revokeGrants } from "../index.ts";
import { bootApp, CALLBACK, ISSUER, RESOURCE, stepsOn, VERIFIER } from "./flow.fixture.ts";
import { hashOf } from "./secrets.ts";
import { deleteExpiredRows } from "./tables.ts";

const robots = {
  name: "robots",
  identify: (headers) => (headers.get("x-key") === "good" ? { id: "key", data: { robot: true } } : undefined),
};
// nuncio/auth reads the same header first, and must leave these tokens alone.
const app = await bootApp({}, {}, [auth({ keys: apiKeys() }), robots]);
afterAll(app.stop);
const steps = stepsOn(app);
const { register, newClient, pageUrl, submit, code, redeem, refresh, signIn, me, post, callTool } = steps;
const client = await newClient();
const query = (text) => app.api.db.db.execute(sql.raw(text));
const inApp = (work) => app.api.db.transaction(work);
const expire = (table) => query(`update nuncio.${table} set expires_at = now()`);
const invalidGrant = { error: "invalid_grant" };

describe("discovery", () => {
  test("a stranger is led from the 401 to the endpoints, whatever Host says", async () => {
    const refused = await callTool("me", {});
    expect(refused.status).toBe(401);
    const path = "/.well-known/oauth-protected-resource/mcp";
    expect(refused.headers.get("www-authenticate")).toBe(
      `Bearer resource_metadata="${ISSUER}${path}", scope="read write"`,
    );
    expect(await (await fetch(app.url + path)).json()).toMatchObject({
      resource: RESOURCE,
      authorization_servers: [ISSUER],
    });
    const server = await fetch(`${app.url}/.well-known/oauth-authorization-server`);
    expect(server.headers.get("access-control-allow-origin")).toBe("*");
    expect(await server.json()).toMatchObject({
      issuer: ISSUER,
      token_endpoint: `${ISSUER}/oauth/token`,
      code_challenge_methods_supported: ["S256"],
      authorization_response_iss_parameter_supported: true,
    });
  });

  test("another plugin's credentials pass, and a cookie or a token that nobody knows does not", async () => {
    expect(await (await callTool("me", { "x-key": "good" })).text()).toContain("robot");
    expect((await callTool("me", { cookie: await app.cookie({ userName: "ada" }) })).status).toBe(401);
    for (const token of ["junk", "mcp_at_junk"]) {
      const { headers } = await callTool("me", { authorization: `Bearer ${token}` });
      expect(headers.get("www-authenticate")).toContain('error="invalid_token"');
    }
  });
});

describe("registration", () => {
  test.each([
    [{ redirect_uris: ["http://client.test/back"] }, "invalid_redirect_uri"],
    [{ redirect_uris: [] }, "invalid_redirect_uri"],
    [{ redirect_uris: Array(11).fill(CALLBACK) }, "invalid_redirect_uri"],
    [{ client_name: "x".repeat(101) }, "invalid_client_metadata"],
    [{ grant_types: ["client_credentials"] }, "invalid_client_metadata"],
    [{ token_endpoint_auth_method: "private_key_jwt" }, "invalid_client_metadata"],
  ])("refuses bad metadata, naming the field (%#)", async (metadata, error) => {
    const error_description = expect.stringContaining(Object.keys(metadata)[0]);
    expect(await (await register(metadata)).json()).toEqual({ error, error_description });
  });

  test("is limited for each address", async () => {
    const answers = await Promise.all(Array.from({ length: 31 }, () => register({}, "192.0.2.1")));
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(1);
    expect((await register({}, "192.0.2.2")).status).toBe(201);
  });

  test("keeps at most 10,000 unused clients, and every used one", async () => {
    const tokens = await signIn(client);
    await query(`insert into nuncio.mcp_clients (id, redirect_uris, expires_at)
      select 'filler' || n, '[]', now() + interval '1 day' from generate_series(1, 10000) n`);
    const newest = await newClient();
    expect(await query("select count(*)::int from nuncio.mcp_clients where not is_used")).toEqual([
      { count: 10_000 },
    ]);
    await query("delete from nuncio.mcp_clients where id like 'filler%'");
    expect((await fetch(pageUrl(newest))).status).toBe(200);
    expect(await me(tokens)).toHaveProperty("data");
  });

  test("a client with a secret must show it, in the header or the form", async () => {
    const { client_id, client_secret } = await (
      await register({ token_endpoint_auth_method: undefined })
    ).json();
    const given = await code(client_id);
    for (const wrong of [undefined, "wrong"]) {
      expect(await redeem(client_id, given, { client_secret: wrong })).toMatchObject({
        error: "invalid_client",
      });
    }
    const authorization = `Basic ${btoa(`${client_id}:${client_secret}`)}`;
    const tokens = await redeem(undefined, given, {}, { authorization });
    expect(await refresh(client_id, tokens, { client_secret })).toHaveProperty("access_token");
  });
});

describe("consent", () => {
  test("sends back the code, the state and the issuer, and sets no cookie", async () => {
    const { status, headers } = await submit(pageUrl(client));
    expect([status, headers.get("set-cookie")]).toEqual([303, null]);
    expect(headers.get("location")).toMatch(
      /^https:\/\/client\.test\/back\?from=app&code=[\w-]{43}&state=a\+b%26c&iss=https%3A%2F%2Fapp\.test$/,
    );
  });

  test("the token carries the session that the sign-in action made, and the scopes asked for", async () => {
    const tokens = await signIn(
      client,
      { scope: "read offline_access" },
      { userName: "ada", desk: "7", team: "" },
    );
    expect(tokens).toMatchObject({ token_type: "Bearer", expires_in: 3600, scope: "read" });
    expect(await me(tokens)).toEqual({
      data: { userName: "ada", team: "red", desk: 7, remember: false, ip: "127.0.0.1" },
      scopes: ["read"],
    });
  });

  test("denying sends back access_denied and no code", async () => {
    const { headers } = await submit(pageUrl(client), { "oauth:decision": "deny" });
    expect(headers.get("location")).toMatch(/\?from=app&error=access_denied&.*&iss=/);
    expect(headers.get("location")).not.toContain("code=");
  });

  test.each([
    { redirect_uri: "https://other.test/back?from=app" },
    { redirect_uri: `${CALLBACK}&more` },
    { client_id: crypto.randomUUID() },
    { client_id: "\0" },
    { client_id: undefined },
  ])("%j is never redirected to, nor linked", async (spoiled) => {
    const url = pageUrl(client, spoiled);
    for (const response of [await fetch(url, { redirect: "manual" }), await submit(url)]) {
      expect([response.status, response.headers.get("location")]).toEqual([400, null]);
      expect(await response.text()).not.toContain("href");
    }
  });

  test.each([
    [{ code_challenge: undefined }, "invalid_request"],
    [{ code_challenge_method: "plain" }, "invalid_request"],
    [{ code_challenge_method: undefined }, "invalid_request"],
    [{ response_type: "token" }, "unsupported_response_type"],
    [{ resource: "https://other.test/mcp" }, "invalid_target"],
    [{ scope: "read admin" }, "invalid_scope"],
  ])("%j gets no code, but a link back with %s", async (spoiled, error) => {
    const response = await submit(pageUrl(client, spoiled));
    expect([response.status, response.headers.get("location")]).toEqual([400, null]);
    expect(await response.text()).toContain(`href="${CALLBACK}&amp;error=${error}&amp;`);
  });

  test("the page shows names as text, lists the scopes asked for, and cannot be framed", async () => {
    const response = await fetch(
      pageUrl(await newClient({ client_name: '<img src="x">\u202e\0' }), { scope: "write" }),
    );
    const page = await response.text();
    expect(page).toContain("<bdi>&lt;img src=&quot;x&quot;&gt;</bdi>");
    expect(page).toContain("<ul><li>Change your notes</li></ul>");
    expect(response.headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
    expect(response.headers.get("x-frame-options")).toBe("DENY");
  });

  test("a failure shows the action's message and what was typed, but never the password", async () => {
    const page = await (
      await submit(pageUrl(client), { userName: '"><b>', password: "not this one" })
    ).text();
    expect(page).toContain('<p role="alert">Wrong name or password.</p>');
    expect(page).toContain('value="&quot;&gt;&lt;b&gt;"');
    expect(page + JSON.stringify(app.logs)).not.toContain("not this one");
    const invalid = await (await submit(pageUrl(client), { userName: "a" })).text();
    expect(invalid).toContain('<p id="field-0-problem" class="problem">Use two letters or more.</p>');
  });

  test("shares the sign-in action's rate limit with its route", async () => {
    const guess = { userName: "guessed", password: "no", remember: "true" };
    for (const _ of [1, 2, 3]) await post("/api/session", guess);
    expect((await submit(pageUrl(client), { userName: "guessed" })).status).toBe(429);
  });

  test("an action that returns without signing in grants nothing, whatever credentials came along", async () => {
    const headers = { "x-key": "good", cookie: await app.cookie({ userName: "ada" }) };
    const response = await submit(pageUrl(client), { password: "needs a second step" }, headers);
    expect(await response.text()).toContain("That did not sign you in.");
  });

  test("a form on another site is refused", async () => {
    expect((await submit(pageUrl(client), {}, { origin: "https://other.test" })).status).toBe(403);
  });
});

describe("a code", () => {
  test("used twice revokes what it issued", async () => {
    const given = await code(client);
    const tokens = await refresh(client, await redeem(client, given));
    expect(await me(tokens)).toHaveProperty("data");
    expect(await redeem(client, given)).toMatchObject(invalidGrant);
    expect(await me(tokens)).toBe(401);
    expect(await refresh(client, tokens)).toMatchObject(invalidGrant);
  });

  test("is bound to its verifier, client, redirect and resource, and a wrong try spoils nothing", async () => {
    const given = await code(client);
    const wrongTries = [
      [{ code_verifier: VERIFIER.toUpperCase() }, "invalid_grant"],
      [{ code_verifier: undefined }, "invalid_request"],
      [{ client_id: await newClient() }, "invalid_grant"],
      [{ redirect_uri: "https://client.test/back" }, "invalid_grant"],
      [{ resource: `${ISSUER}/api` }, "invalid_target"],
      [{ grant_type: "password" }, "unsupported_grant_type"],
    ];
    for (const [fields, error] of wrongTries)
      expect(await redeem(client, given, fields)).toMatchObject({ error });
    const tokens = await redeem(client, given, { redirect_uri: CALLBACK, resource: "HTTPS://APP.test/mcp/" });
    for (const [fields] of wrongTries) await redeem(client, given, fields);
    expect(await me(tokens)).toHaveProperty("data");
  });

  test("expires", async () => {
    const given = await code(client);
    await expire("mcp_grants");
    expect(await redeem(client, given)).toMatchObject(invalidGrant);
  });
});

describe("tokens", () => {
  test("a refresh token is spent by use, and any spent one revokes the grant", async () => {
    const first = await signIn(client);
    const second = await refresh(client, first);
    const third = await refresh(client, second);
    expect(await me(first)).toBe(401);
    expect(await me(second)).toEqual(await me(third));
    expect(await refresh(await newClient(), first)).toMatchObject(invalidGrant);
    expect(await me(third)).toHaveProperty("data");

    expect(await refresh(client, first)).toMatchObject(invalidGrant);
    expect(await me(third)).toBe(401);
    expect(await refresh(client, third)).toMatchObject(invalidGrant);
    expect(app.logs).toContainEqual(expect.objectContaining({ level: "warn", clientId: client }));
  });

  test("a refresh may narrow the scopes, and never widen them", async () => {
    const narrow = await refresh(client, await signIn(client), { scope: "write" });
    expect((await me(narrow)).scopes).toEqual(["write"]);
    const reader = await signIn(client, { scope: "read" });
    expect(await refresh(client, reader, { scope: "write" })).toMatchObject({ error: "invalid_scope" });
  });

  test("hasScope admits a token only with the scope", async () => {
    const write = async (scope) => {
      const authorization = `Bearer ${(await signIn(client, { scope })).access_token}`;
      return (await callTool("write", { authorization })).text();
    };
    expect(await write("read")).toContain("This needs the scope write.");
    expect(await write("write")).toContain("written");
  });

  test("an expired access token can be refreshed until the grant ends, which no refresh puts off", async () => {
    const tokens = await signIn(client);
    await expire("mcp_access_tokens");
    expect(await me(tokens)).toBe(401);
    await query("update nuncio.mcp_grants set expires_at = now() + interval '1 minute'");
    const last = await refresh(client, tokens);
    expect(last.expires_in).toBeLessThanOrEqual(60);
    await expire("mcp_grants");
    expect(await refresh(client, last)).toMatchObject(invalidGrant);
  });

  test.each(["access_token", "refresh_token"])("its own client revokes a grant by the %s", async (kind) => {
    const tokens = await signIn(client);
    await post("/oauth/revoke", { client_id: await newClient(), token: tokens[kind] });
    expect(await me(tokens)).toHaveProperty("data");
    expect((await post("/oauth/revoke", { client_id: client, token: tokens[kind] })).status).toBe(200);
    expect(await me(tokens)).toBe(401);
    expect(await refresh(client, tokens)).toMatchObject(invalidGrant);
  });

  test("the app ends one user's grants and codes, and nobody else's", async () => {
    const [leaver, other] = [await signIn(client, {}, { userName: "leaver" }), await signIn(client)];
    const pending = await code(client, {}, { userName: "leaver" });
    for (const match of [{}, { team: "red", userName: undefined }, { user: { id: undefined } }]) {
      await expect(inApp(() => revokeGrants(match))).rejects.toThrow("needs session fields");
    }
    expect(await inApp(() => revokeGrants({ userName: "leaver" }))).toBe(2);
    expect(await me(leaver)).toBe(401);
    expect(await redeem(client, pending)).toMatchObject(invalidGrant);
    expect(await me(other)).toHaveProperty("data");
  });

  test("sessions.revoke ends grants and codes when asked to, except the caller's own", async () => {
    const user = { userName: "reset" };
    const [ended, own, other] = [
      await signIn(client, {}, user),
      await signIn(client, {}, user),
      await signIn(client),
    ];
    const pending = await code(client, {}, user);
    const { revoke } = app.api.sessions;
    await revoke(user, { grants: false });
    expect(await me(ended)).toHaveProperty("data");

    const [{ id }] = await query(
      `select grant_id as id from nuncio.mcp_access_tokens where hash = '${hashOf(own.access_token)}'`,
    );
    expect(await revoke(user, { grants: true, except: `oauth:${id}` })).toBe(2);
    expect(await me(ended)).toBe(401);
    expect(await refresh(client, ended)).toMatchObject(invalidGrant);
    expect(await redeem(client, pending)).toMatchObject(invalidGrant);
    for (const kept of [own, other]) expect(await me(kept)).toHaveProperty("data");
  });

  test("a token opens no route, no socket call, and no action that MCP does not expose", async () => {
    const headers = { authorization: `Bearer ${(await signIn(client)).access_token}` };
    for (const method of ["GET", "DELETE"]) {
      expect((await fetch(`${app.url}/api/me`, { method, headers })).status).toBe(401);
    }
    const overSocket = app.socket({ headers }).then((socket) => socket.call("close"));
    await expect(overSocket).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    expect(await (await callTool("close", headers)).text()).toMatch(/"error"|"isError":true/);
    expect(app.logs).not.toContainEqual(expect.objectContaining({ action: "close", outcome: "OK" }));
  });

  test("no code, token or secret is stored or logged", async () => {
    const { client_id, client_secret } = await (
      await register({ token_endpoint_auth_method: undefined })
    ).json();
    const given = await code(client_id);
    const tokens = await redeem(client_id, given, { client_secret });
    await me(tokens);
    const tables = ["clients", "grants", "access_tokens"].map((name) => query(`table nuncio.mcp_${name}`));
    const kept = JSON.stringify([await Promise.all(tables), app.logs]);
    expect(kept).toContain(client_id);
    for (const secret of [client_secret, given, tokens.access_token, ...tokens.refresh_token.split(".")]) {
      expect(kept).not.toContain(secret.slice(-43));
    }
  });

  test("a sweep removes what has expired, and only that", async () => {
    await signIn(await newClient());
    for (const table of ["mcp_clients", "mcp_grants", "mcp_access_tokens"]) await expire(table);
    await query(`update nuncio.mcp_clients set expires_at = now() + interval '1 day' where id = '${client}'`);
    const tokens = await signIn(client);
    await inApp(deleteExpiredRows);
    for (const table of ["clients", "grants", "access_tokens"]) {
      expect(await query(`table nuncio.mcp_${table}`)).toHaveLength(1);
    }
    expect(await me(tokens)).toHaveProperty("data");
  });
});

describe("beside another node", () => {
  test("a code or refresh token that is sent to both at once is honoured once", async () => {
    await using twin = await bootApp({}, app.env);
    const nodes = [steps, stepsOn(twin), steps, stepsOn(twin), steps, stepsOn(twin)];
    const [given, tokens] = [await code(client), await signIn(client)];
    expect(await nodes[1].me(tokens)).toHaveProperty("data");
    for (const spend of [(node) => node.redeem(client, given), (node) => node.refresh(client, tokens)]) {
      const winners = (await Promise.all(nodes.map(spend))).filter((answer) => answer.access_token);
      expect(winners).toHaveLength(1);
      expect(await me(winners[0])).toBe(401);
    }
  });

  test("a token is refused at another URL, even on the same database", async () => {
    await using other = await bootApp({ url: "https://other.test" }, app.env);
    const tokens = await signIn(client);
    expect(await stepsOn(other).me(tokens)).toBe(401);
    expect(await stepsOn(other).refresh(client, tokens)).toMatchObject(invalidGrant);
  });
});

describe("at start", () => {
  test.each([
    [{ url: "http://app.test" }, "oauth.url"],
    [{ url: "https://app.test/mcp" }, "oauth.url"],
    [{ scopes: { "two words": "Two" } }, "oauth.scopes"],
    [{ url: "https://app.test/shop?a=1" }, "oauth.url"],
    [{ url: "https://app.test/shop/.." }, "oauth.url"],
    [{ signin: "x" }, "signin"],
  ])("the option %j is refused", (options, named) => {
    expect(() => mcp({ oauth: { signIn: "sign-in", ...options } })).toThrow(named);
  });

  test("the sign-in action must exist, and production must set the URL", async () => {
    await expect(bootApp({ signIn: "nope" })).rejects.toThrow('oauth.signIn names "nope"');
    await expect(bootApp({ url: undefined }, { NODE_ENV: "production" })).rejects.toThrow("set oauth.url");
  });
});
