import { expect, test } from "vitest";
import { loadApp } from "../../app/index.ts";
import { apiKeys, auth, hasRole, hasScope, jwt, signedInWith } from "./index.ts";

const secret = "hush".repeat(8);
const sound = { secret, issuer: "issuer", audience: "app", session: () => ({}) };
const jwks = "https://login.example.com/keys";

test.each([
  [{ secret: undefined }, "Neither `secret` nor `jwks`"],
  [{ secret: "" }, "Expected a secret"],
  [{ secret: [secret, "hush"] }, "at least 32 bytes"],
  [{ algorithms: ["HS512"] }, "at least 64 bytes"],
  [{ jwks }, "not both"],
  [{ algorithms: ["none"] }, "choose from HS256"],
  [{ secret: undefined, jwks, algorithms: ["RS256", "HS256"] }, "choose from RS256"],
  [{ secret: undefined, jwks: "http://login.example.com/keys" }, "https URL"],
  [{ issuer: undefined }, "who issues"],
  [{ audience: [] }, "call this app"],
  [{ audiences: "app" }, '"audiences"'],
  [{ session: undefined }, "jwt.session"],
])("jwt with %j stops the start, quoting no secret", async (change, advice) => {
  const [initializer] = auth({ users: jwt({ ...sound, ...change }) }).initializers;
  const { message } = await initializer.start().catch((error) => error);
  expect(message).toContain('The scheme "users"');
  expect(message).toContain(advice);
  expect(message).not.toContain("hush");
});

test.each([
  ["by name", () => auth(jwt(sound))],
  ["by name", () => auth({ keys: apiKeys })],
  ["cookie's scheme", () => auth({ session: apiKeys() })],
  ["its own prefix", () => auth({ a: apiKeys(), b: apiKeys({ header: "X-Key" }) })],
  ["header's name", () => apiKeys({ header: "X Key" })],
  ["small letters", () => apiKeys({ prefix: "a.*" })],
  ["Name a role", () => hasRole()],
  ["Name a scope", () => hasScope()],
  ["no space", () => hasScope("read write")],
  ["leave the guard out", () => signedInWith({})],
])("a mistake is refused with %j", (advice, make) => {
  expect(make).toThrow(advice);
});

const middleware = [signedInWith({ user: [] })];
const adding = (parts) => ({ plugins: [{ name: "extra", ...parts }] });

test.each([
  ["report", adding({ actions: [{ name: "report", middleware, run() {} }] })],
  ["news", adding({ channels: [{ name: "news", middleware }] })],
  ["GET /raw", adding({ routes: [{ method: "GET", path: "/raw", middleware, handler() {} }] })],
  ["extra", adding({ middleware })],
  ["nuncio.config.ts", { middleware, plugins: [] }],
])("a guard in %s that names an unknown scheme stops the start", async (name, { plugins, ...rest }) => {
  const config = { ...rest, plugins: [auth({ users: jwt(sound) }), ...plugins] };
  await expect(loadApp({ root: import.meta.dirname, config })).rejects.toThrow(
    `"${name}" names the scheme "user"`,
  );
});
