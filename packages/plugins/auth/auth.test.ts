import { validate } from "@readme/openapi-parser";
import { sql } from "drizzle-orm";
import * as fc from "fast-check";
import { UnsecuredJWT } from "jose";
import { afterAll, describe, expect, test } from "vitest";
import { ISSUER, OLD_SECRET, partners, personal, SECRET } from "../../../tests/fixtures/auth/schemes.ts";
import { nuncio } from "../../cli/spawn.fixture.ts";
import { testApp } from "../../testing/index.ts";
import { bearer, get, inSeconds, root, token } from "./app.fixture.ts";

const actions = ["signIn", "signOut"].map((method) => ({
  name: method,
  web: { route: `/${method}`, method: "GET" },
  openapi: { hidden: true },
  run: (_, connection) => connection[method]({ userId: 2 }).then(() => ({})),
}));
const config = { log: { level: "debug" }, plugins: [{ name: "session-actions", actions }] };
const app = await testApp({ root, workers: false, config });
afterAll(() => app.stop());

const ask = (name, headers) => get(app.url, name, headers);
const statusOf = async (name, headers) => (await ask(name, headers)).status;
const as = { userId: 1 };
const keyOf = (scheme, fields = {}) => scheme.create({ name: "Test", as, ...fields });
const query = (text) => app.api.db.db.execute(text);

async function overSocket(name, headers) {
  const socket = await app.socket({ headers });
  return socket
    .call(name)
    .catch(({ type, code, message }) => ({ type, code, message }))
    .finally(() => socket.close());
}

async function tampered() {
  const [header, , signature] = (await token()).split(".");
  return [header, (await token({ sub: "2" })).split(".")[1], signature].join(".");
}

async function revokedKey() {
  const { id, key } = await keyOf(personal);
  await personal.revoke(id);
  return key;
}

async function expiredKey() {
  const { id, key } = await keyOf(personal, { expiresAt: new Date(Date.now() + 60_000) });
  await query(sql`update nuncio.api_keys set expires_at = now() - interval '1 second' where id = ${id}`);
  return key;
}

describe.each([
  ["HTTP", ask],
  ["a socket", overSocket],
])("over %s", (_, call) => {
  test("a token, a key and a cookie give the same session data", async () => {
    for (const headers of [
      bearer(await token()),
      bearer(await token({ aud: ["other", "reports"] }, OLD_SECRET)),
      { authorization: `bEaReR  ${await token()}` },
      bearer((await keyOf(personal)).key),
      { "x-api-key": (await keyOf(partners)).key },
      { cookie: await app.cookie(as) },
    ]) {
      expect((await call("me", headers)).me).toEqual(as);
    }
  });

  test("beside a key, signing in or out does to the cookie's session what it does without one", async () => {
    const key = bearer((await keyOf(personal)).key);
    const statusAfter = async (name) => {
      const cookie = await app.cookie(as);
      await call(name, { ...key, cookie });
      return statusOf("me", { cookie });
    };
    // A socket cannot replace the browser's cookie, so its sign-in leaves that session.
    expect(await statusAfter("signIn")).toBe(call === ask ? 401 : 200);
    expect(await statusAfter("signOut")).toBe(401);
    expect(await statusOf("me", key)).toBe(200);
  });

  test.each([
    ["an expired token", () => token({ exp: inSeconds(-1) }), "has expired"],
    ["a token that never expires", () => token({ exp: undefined }), 'no "exp"'],
    ["a token that is not valid yet", () => token({ nbf: inSeconds(60) }), "not valid yet"],
    [
      "an unsigned token",
      () => new UnsecuredJWT({ iss: ISSUER, aud: "reports", sub: "1", exp: inSeconds(60) }).encode(),
      "signed with HS256",
    ],
    ["another algorithm", () => token({}, SECRET, "HS512"), "signed with HS256"],
    ["another secret", () => token({}, `${SECRET}!`), "not signed with"],
    ["changed claims", tampered, "not signed with"],
    ["another audience", () => token({ aud: "billing" }), "another audience"],
    ["no audience", () => token({ aud: undefined }), 'no "aud"'],
    ["another issuer", () => token({ iss: "https://other.example.com" }), "not a token or a key"],
    ["no subject", () => token({ sub: undefined }), 'no "sub"'],
    ["a subject that is no string", () => token({ sub: 1 }), "must be a string"],
    ["a subject that the app turns down", () => token({ sub: "banned" }), "does not accept"],
    ["a revoked key", revokedKey, "revoked"],
    ["an expired key", expiredKey, "has expired"],
    [
      "a real id with another secret",
      async () => `nk_${(await keyOf(personal)).id}_${"0".repeat(48)}`,
      "not one that",
    ],
    ["a key cut short", async () => (await keyOf(personal)).key.slice(0, -1), "cut short"],
    ["another scheme's key", async () => (await keyOf(partners)).key, "not a token or a key"],
  ])(
    "%s is refused, by an open action and beside a good cookie, and is not logged",
    async (_, make, reason) => {
      const credential = await make();
      const answer = await call("open", { ...bearer(credential), cookie: await app.cookie(as) });
      const code = reason === "has expired" ? "expired_token" : "invalid_token";
      expect(answer).toMatchObject({
        type: "UNAUTHENTICATED",
        code,
        message: expect.stringContaining(reason),
      });
      expect(JSON.stringify([answer, app.logs])).not.toContain(credential.slice(-30));
    },
  );

  test("a bearer token that a later plugin knows is accepted, with its scopes", async () => {
    expect(await call("read", bearer("other_token"))).toMatchObject({ me: { userId: 99 } });
    expect(await call("write", bearer("other_token"))).toMatchObject({ code: "insufficient_scope" });
    expect(await call("cookie", bearer("other_token"))).toMatchObject({ type: "UNAUTHENTICATED" });
  });

  test("one good credential does not excuse a bad one", async () => {
    const good = (await keyOf(partners)).key;
    for (const headers of [
      { ...bearer(await token()), "x-api-key": "wrong" },
      { ...bearer("other_token"), "x-api-key": "wrong" },
      { ...bearer("wrong"), "x-api-key": good },
      { authorization: "Bearer" },
    ]) {
      expect(await call("open", headers)).toMatchObject({ code: "invalid_token" });
    }
  });

  test("another kind of Authorization is left alone", async () => {
    expect(await call("open", { authorization: "Basic YTpi" })).toMatchObject({ me: null });
  });
});

test("a token with any part replaced is a 401, and never a fault", async () => {
  const parts = (await token()).split(".");
  const encoded = fc.jsonValue().map((value) => Buffer.from(JSON.stringify(value)).toString("base64url"));
  const header = fc
    .dictionary(fc.constantFrom("crit", "b64", "kid", "typ", "jwk"), fc.jsonValue({ maxDepth: 1 }), {
      minKeys: 1,
    })
    .map((fields) => Buffer.from(JSON.stringify({ alg: "HS256", ...fields })).toString("base64url"));
  const replaced = fc.asyncProperty(
    fc.nat(2),
    fc.oneof(fc.string(), encoded, header),
    async (index, text) => {
      expect(await statusOf("open", bearer(parts.with(index, text).join(".")))).toBe(401);
    },
  );
  await fc.assert(replaced, { seed: 1, numRuns: 150 });
});

test("WWW-Authenticate names the schemes, and says what was wrong", async () => {
  const key = 'ApiKey header="X-API-Key"';
  expect(await ask("me")).toMatchObject({ status: 401, challenge: `Bearer realm="api", ${key}` });
  expect((await ask("me", bearer("x"))).challenge).toBe(`Bearer realm="api", error="invalid_token", ${key}`);
  expect(await ask("write", bearer(await token({ scope: "read" })))).toMatchObject({
    status: 403,
    challenge: 'Bearer realm="api", error="insufficient_scope", scope="read write"',
  });
  expect(await ask("staff", bearer(await token()))).toMatchObject({ status: 403, challenge: null });
  expect(await ask("open")).toMatchObject({ status: 200, challenge: null });
});

describe("guards", () => {
  test.each([
    ["staff", { roles: ["editor"] }, 200],
    ["staff", { roles: ["administrator"] }, 403],
    ["staff", { roles: "not-admin" }, 403],
    ["write", { scope: "write other read" }, 200],
    ["write", { scp: ["read", "write"] }, 200],
    ["write", { scope: "read" }, 403],
    ["read", { scope: "readonly" }, 403],
    ["read", { scope: "*" }, 403],
    ["read", {}, 403],
    ["either", { scope: "read" }, 200],
    ["either", {}, 403],
    ["both", { scope: "read" }, 401],
    ["cookie", {}, 401],
  ])("%s answers a token with %j by %i", async (name, claims, status) => {
    expect(await statusOf(name, bearer(await token(claims)))).toBe(status);
  });

  test.each([
    ["staff", { role: "admin" }, 200],
    ["read", {}, 403],
    ["read", { scopes: ["read"] }, 200],
    ["write", { scopes: ["read"] }, 403],
    ["write", { scopes: ["*"] }, 200],
    ["cookie", {}, 200],
    ["either", { scopes: ["*"] }, 401],
  ])("%s answers a cookie with %j by %i", async (name, data, status) => {
    expect(await statusOf(name, { cookie: await app.cookie({ ...as, ...data }) })).toBe(status);
  });

  test.each(["staff", "read", "either"])("%s refuses an anonymous caller as such", async (name) => {
    expect(await statusOf(name)).toBe(401);
  });

  test("a key has only the scopes that both it and its holder have", async () => {
    const narrow = await keyOf(personal, { as: { ...as, scopes: ["*"] }, scopes: ["read"] });
    const wide = await keyOf(personal, { as: { ...as, scopes: ["read"] }, scopes: ["read", "write"] });
    for (const { key } of [narrow, wide]) {
      expect([await statusOf("read", bearer(key)), await statusOf("write", bearer(key))]).toEqual([200, 403]);
    }
  });

  test("two schemes at once need both credentials, each with its own scopes", async () => {
    const user = bearer(await token({ sub: "5", scope: "read" }));
    const reader = { "x-api-key": (await keyOf(partners, { scopes: ["read"] })).key };
    expect(await ask("both", { ...user, ...reader })).toMatchObject({ me: { userId: 5 } });
    expect(await statusOf("both", { ...user, "x-api-key": (await keyOf(partners)).key })).toBe(403);
    expect([await statusOf("both", reader), await statusOf("either", reader)]).toEqual([401, 200]);
  });

  test.each(["local", "task"])("a %s call has the scopes of `as`, for any scheme", async (via) => {
    const reader = { ...as, scopes: ["read"] };
    for (const name of ["read", "both"]) {
      expect(await app.call(name, {}, { via, as: reader })).toEqual({ me: reader });
      await expect(app.call(name, {}, { via, as })).rejects.toMatchObject({ type: "FORBIDDEN" });
    }
  });
});

test("a refreshed token is the same caller to rate limits and idempotency, and another subject is not", async () => {
  const answers = [];
  for (const claims of [{ sub: "7" }, { sub: "7", jti: "refreshed" }, { sub: "8" }]) {
    const headers = { ...bearer(await token(claims)), "idempotency-key": "one" };
    answers.push({ status: await statusOf("limited", headers), made: (await ask("once", headers)).made });
  }
  expect(answers.map(({ status }) => status)).toEqual([200, 429, 200]);
  expect(answers.map(({ made }) => made === answers[0].made)).toEqual([true, true, false]);
});

test("OpenAPI lists the schemes, and each operation's scopes", async () => {
  const document = await (await fetch(`${app.url}/api/openapi.json`)).json();
  const securityOf = (name) => document.paths[`/api/${name}`].get.security;
  expect(document.components.securitySchemes).toMatchObject({
    users: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
    personal: { type: "http", scheme: "bearer" },
    partners: { type: "apiKey", in: "header", name: "X-API-Key" },
  });
  const byAny = (scopes) => ["session", "users", "personal", "partners"].map((name) => ({ [name]: scopes }));
  expect(["open", "staff", "write", "both"].map(securityOf)).toEqual([
    [],
    byAny([]),
    byAny(["read", "write"]),
    [{ users: [], partners: ["read"] }],
  ]);
  expect(await validate(document)).toMatchObject({ valid: true });
});

describe("keys", () => {
  test("a key's secret is neither stored, listed nor logged", async () => {
    const { id, key } = await keyOf(personal);
    expect(await statusOf("me", bearer(key))).toBe(200);
    const everything = JSON.stringify([
      await query(sql`table nuncio.api_keys`),
      await personal.list(),
      app.logs,
    ]);
    expect(everything).toContain(id);
    expect(everything).not.toContain(key.slice(-48));
  });

  test("the last use is written once a minute, and not for each call", async () => {
    const { id, key } = await keyOf(personal);
    const row = async () =>
      (await query(sql`select xmin::text, last_used_at from nuncio.api_keys where id = ${id}`))[0];
    await ask("me", bearer(key));
    const first = await row();
    expect(first.last_used_at).not.toBeNull();
    await Promise.all([ask("me", bearer(key)), ask("me", bearer(key))]);
    expect(await row()).toEqual(first);
    await query(
      sql`update nuncio.api_keys set last_used_at = now() - interval '61 seconds' where id = ${id}`,
    );
    await ask("me", bearer(key));
    expect(Date.now() - (await personal.list()).find((each) => each.id === id).lastUsedAt).toBeLessThan(
      60_000,
    );
  });

  test("an owner lists and revokes only their own", async () => {
    const owner = { as: { userId: 41 } };
    const own = await keyOf(personal, { as: { userId: 41, role: "admin" } });
    const other = await keyOf(personal, { as: { userId: 42 } });
    await expect(personal.revoke(other.id, owner)).rejects.toMatchObject({ type: "NOT_FOUND" });
    await expect(partners.revoke(own.id, owner)).rejects.toMatchObject({ type: "NOT_FOUND" });
    await expect(personal.list({ as: { userId: undefined } })).rejects.toThrow("undefined");
    await personal.revoke(own.id, owner);
    expect(await personal.list(owner)).toMatchObject([{ id: own.id, state: "revoked" }]);
  });

  test.each([
    [{ name: " " }, "name"],
    [{ scopes: ["read write"] }, "scopes"],
    [{ expiresAt: new Date(0) }, "expiresAt"],
    [{ as: undefined }, "as"],
  ])("%j makes no key", async (fields, key) => {
    await expect(keyOf(personal, fields)).rejects.toMatchObject({ type: "VALIDATION", key });
  });

  test("the command makes, lists and revokes a key, and an open socket hears of it", async () => {
    const keys = (...args) => nuncio(["keys", ...args, "--scheme", "partners"], { cwd: root, env: app.env });
    const data = ["--as", '{"userId":50}'];
    const { key, ...made } = (
      await keys("create", "--name", "Acme", ...data, "--scope", "read", "--expires", "2d")
    ).json;
    expect(Math.round((Date.parse(made.expiresAt) - Date.now()) / 3_600_000)).toBe(48);
    expect((await keys("list", ...data)).json).toEqual([made]);
    const socket = await app.socket({ headers: { "x-api-key": key } });
    await socket.subscribe("reports:cli");
    expect((await keys("revoke", key)).json).toMatchObject({ id: made.id, state: "revoked" });
    expect(await socket.waitFor((frame) => frame.unsubscribed)).toMatchObject({
      error: { code: "invalid_token" },
    });
  });

  test.each([
    ["", "create, list, revoke"],
    ["list", "--scheme one of: personal, partners"],
    ["create", "Give --name"],
    ["create --name a b", "Quote a value"],
    ["create --name a --scopes read", "--scope."],
    ["create --name a --scheme personal --as [1]", "JSON object"],
    ["create --name a --expires 2030-02-30", "ISO 8601"],
    ["revoke", "id of one key"],
  ])("`keys %s` says what to do", (line, advice) => {
    const [command] = app.api.config.plugins[0].commands;
    expect(() => command.run(line.split(" "))).toThrow(advice);
  });
});
