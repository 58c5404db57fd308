import { exportJWK, exportSPKI, generateKeyPair, SignJWT } from "jose";
import { afterAll, afterEach, expect, test, vi } from "vitest";
import { at, serve } from "../../../transports/web/served.fixture.ts";
import { bearer, get, inSeconds } from "../app.fixture.ts";
import { auth, jwt } from "../index.ts";

const MINUTE = 60_000;

async function keyPair(kid, alg = "ES256") {
  const pair = await generateKeyPair(alg);
  return { ...pair, alg, kid, jwk: { ...(await exportJWK(pair.publicKey)), kid } };
}
const [first, second, rsa] = await Promise.all([
  keyPair("first"),
  keyPair("second"),
  keyPair("rsa", "RS256"),
]);

/** One for each test, so that each starts with nothing cached. */
const issuers = Array.from({ length: 12 }, (_, index) => ({
  name: `issuer${index}`,
  keys: [first],
  fetches: 0,
  failure: undefined,
}));
const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch(request) {
    const issuer = issuers.find(({ name }) => request.url.endsWith(`/${name}`));
    issuer.fetches++;
    return issuer.failure?.() ?? Response.json({ keys: issuer.keys.map(({ jwk }) => jwk) });
  },
});
afterAll(() => server.stop(true));

const schemeOf = ({ name }) =>
  jwt({
    jwks: `${server.url}${name}`,
    issuer: name,
    audience: "app",
    type: "at+jwt",
    session: () => ({ name }),
  });
const plugin = auth(Object.fromEntries(issuers.map((issuer) => [issuer.name, schemeOf(issuer)])));
const app = await serve({ ...plugin, actions: [at("GET /me", {}, (_, { session }) => session.data)] });

const unused = [...issuers];
const realNow = Date.now;
let skipped = 0;
vi.spyOn(Date, "now").mockImplementation(() => realNow() + skipped);
afterEach(() => {
  skipped = 0;
});

async function ask(issuer, { alg, kid, privateKey }, header = {}) {
  const claims = { iss: issuer.name, aud: "app", sub: "1", exp: inSeconds(600) };
  const token = await new SignJWT(claims)
    .setProtectedHeader({ alg, kid, typ: "at+jwt", ...header })
    .sign(privateKey);
  return get(app.url, "me", bearer(token));
}
const statusOf = async (...given) => (await ask(...given)).status;
const down = () => new Response(null, { status: 502 });

test("many calls share one fetch, and each issuer's tokens reach its own scheme", async () => {
  const [one, another] = [unused.pop(), unused.pop()];
  another.keys = [rsa];
  const answers = await Promise.all([ask(one, first), ask(one, first), ask(another, rsa)]);
  answers.push(await ask(one, first));
  expect(answers.map(({ name }) => name)).toEqual([one.name, one.name, another.name, one.name]);
  expect([one.fetches, another.fetches]).toEqual([1, 1]);
});

test("a key is taken as soon as it is published, and a withdrawn one is dropped when the set is due", async () => {
  const issuer = unused.pop();
  await ask(issuer, first);
  issuer.keys = [first, second];
  expect(await statusOf(issuer, second)).toBe(200);
  expect(await statusOf(issuer, second, { kid: undefined })).toBe(200);
  issuer.keys = [second];
  skipped += 11 * MINUTE;
  expect([await statusOf(issuer, first), await statusOf(issuer, second)]).toEqual([401, 200]);
});

test("tokens that name unknown keys are refused, and share a fetch", async () => {
  const issuer = unused.pop();
  await ask(issuer, first);
  const statuses = await Promise.all(["a", "b", "c", "d"].map((kid) => statusOf(issuer, second, { kid })));
  expect(statuses).toEqual([401, 401, 401, 401]);
  expect(issuer.fetches).toBeLessThanOrEqual(3);
});

test("a public key is not a secret, a token's own key is not trusted, and an ID token is no access token", async () => {
  const issuer = unused.pop();
  issuer.keys = [rsa, first];
  const privateKey = Buffer.from(await exportSPKI(rsa.publicKey));
  expect(await statusOf(issuer, { alg: "HS256", kid: "rsa", privateKey })).toBe(401);
  expect(await statusOf(issuer, second, { kid: "first", jwk: second.jwk })).toBe(401);
  expect(await ask(issuer, first, { typ: "JWT" })).toMatchObject({
    message: expect.stringContaining('"typ"'),
  });
  expect(await statusOf(issuer, first)).toBe(200);
});

test.each([
  ["an error", down],
  ["a page", () => new Response("<html>")],
  ["other JSON", () => Response.json({ issuer: "x" })],
  ["a redirect", () => Response.redirect(`${server.url}${issuers[0].name}`)],
])("an issuer that answers with %s is UNAVAILABLE until it is back", async (_, failure) => {
  const issuer = unused.pop();
  issuer.failure = failure;
  expect(await ask(issuer, first)).toMatchObject({ status: 503, type: "UNAVAILABLE", challenge: null });
  expect(app.logs.filter(({ jwks }) => jwks?.endsWith(`/${issuer.name}`))).toHaveLength(1);
  issuer.failure = undefined;
  skipped += 2000;
  expect(await statusOf(issuer, first)).toBe(200);
});

test("in an outage, keys at hand serve for an hour more, and an unknown key is not called invalid", async () => {
  const issuer = unused.pop();
  await ask(issuer, first);
  issuer.failure = down;
  skipped += 11 * MINUTE;
  expect([await statusOf(issuer, first), await statusOf(issuer, second)]).toEqual([200, 503]);
  skipped += 60 * MINUTE;
  expect(await statusOf(issuer, first)).toBe(503);
});
