import { decodeJwt, decodeProtectedHeader, jwtVerify } from "jose";
import { signedIn } from "nuncio";
import { apiKeys, auth, hasScope, jwt } from "nuncio/auth";
import { describe, expect, test } from "vitest";
import { ISSUER, OLD_SECRET, SECRET } from "../../../tests/fixtures/auth/schemes.ts";
import { copyOf, nuncio } from "../../cli/spawn.fixture.ts";
import { at, json, serve } from "../../transports/web/served.fixture.ts";
import { bearer, get } from "./app.fixture.ts";

const options = {
  secret: [SECRET, OLD_SECRET],
  issuer: [ISSUER, "old"],
  audience: "blog",
  session: ({ sub }) => ({ userId: Number(sub) }),
};
const users = jwt({ ...options, authScheme: "Token", type: "at+jwt" });
const keys = apiKeys({ authScheme: "Key" });
const app = await serve(
  {
    actions: [
      { ...at("GET /me", {}, (_, { session }) => session.data), middleware: [signedIn] },
      at("GET /echo", {}, (_, { request, log }) => {
        const echoed = request.headers.get("authorization").slice(6);
        log.info({ echoed }, "Echoed");
        return { echoed, padding: "x".repeat(5000) };
      }),
      { ...at("GET /admin", {}), middleware: [hasScope("admin")] },
    ],
  },
  { web: { compress: true }, plugins: [auth({ users, keys })] },
);
const token = await users.sign({ sub: "7" });

test("the caller's token is masked in the log, and a result that holds it is not compressed", async () => {
  const headers = { authorization: `Token ${token}`, "accept-encoding": "gzip" };
  const response = await fetch(`${app.url}/api/echo`, { headers });
  expect([(await response.json()).echoed, response.headers.get("content-encoding")]).toEqual([token, null]);
  expect(app.logs.find(({ msg }) => msg === "Echoed").echoed).toBe("[[secret]]");
});

describe("another word than Bearer", () => {
  test.for(["Token ", "token ", "TOKEN   "])("is read as %j, over HTTP and sockets", async (word) => {
    const headers = { authorization: word + token };
    expect(await get(app.url, "me", headers)).toMatchObject({ status: 200, userId: 7 });
    expect(await (await app.socket({ headers })).call("get:me")).toEqual({ userId: 7 });
  });

  test("belongs to its scheme", async () => {
    const { key } = await keys.create({ name: "Laptop", as: { userId: 8 } });
    expect(await get(app.url, "me", { authorization: `Key ${key}` })).toMatchObject({ userId: 8 });
    for (const authorization of [`Token ${key}`, `Key ${token}`, `Tokens ${token}`, `Token${token}`]) {
      expect(await get(app.url, "me", { authorization })).toMatchObject({ status: 401 });
    }
  });

  test("is in each challenge", async () => {
    const challenges = (params) => ({ challenge: `Token realm="api"${params}, Key realm="api"${params}` });
    expect(await get(app.url, "me", bearer(token))).toMatchObject(challenges(""));
    expect(await get(app.url, "me", { authorization: "Token" })).toMatchObject(
      challenges(', error="invalid_token"'),
    );
    expect(await get(app.url, "admin", { authorization: `Token ${token}` })).toMatchObject(
      challenges(', error="insufficient_scope", scope="admin"'),
    );
  });

  test("is in the OpenAPI document", async () => {
    const { components } = await json(fetch(`${app.url}/api/openapi.json`));
    const header = { type: "apiKey", in: "header", name: "Authorization" };
    expect(components.securitySchemes).toEqual({
      users: { ...header, description: "Send it as `Authorization: Token …`." },
      keys: { ...header, description: expect.stringContaining("Authorization: Key …") },
    });
    expect(apiKeys({ authScheme: "bearer" }).openapi).toMatchObject({ type: "http", scheme: "bearer" });
  });

  test("can start NUNCIO_TOKEN", async () => {
    const env = { NUNCIO_TOKEN: `Token ${token}` };
    const { stdout } = await nuncio(["--url", app.url, "get:me"], { cwd: copyOf(undefined), env });
    expect(stdout).toMatch(/"userId": ?7/);
  });

  test("is one word, and not beside a header", async () => {
    expect(() => apiKeys({ authScheme: "Api Key" })).toThrow("apiKeys.authScheme: Expected one word");
    expect(() => apiKeys({ authScheme: "Key", header: "X-Key" })).toThrow("not both");
    await expect(jwt({ ...options, authScheme: "" }).start()).rejects.toThrow(
      "jwt.authScheme: Expected one word",
    );
  });
});

describe("sign", () => {
  test("uses the first secret and issuer, and expires in an hour", async () => {
    const { payload } = await jwtVerify(token, Buffer.from(SECRET));
    expect(payload).toEqual({
      sub: "7",
      iss: ISSUER,
      aud: "blog",
      iat: payload.iat,
      exp: payload.iat + 3600,
    });
    expect(decodeProtectedHeader(token)).toEqual({ alg: "HS256", typ: "at+jwt" });
  });

  test("takes claims and a lifetime, and needs no running app", async () => {
    const signed = await jwt(options).sign({ sub: "1", scope: "admin", org: 5n }, { expiresIn: "7d" });
    const { iat, exp, ...claims } = decodeJwt(signed);
    expect([exp - iat, claims]).toMatchObject([7 * 86_400, { scope: "admin", org: "5" }]);
  });

  test.for([
    [{ sub: 7 }, {}, "sign.claims.sub: Expected the user's id as a string"],
    [{ sub: "7", exp: 1 }, {}, "expiresIn"],
    [{ sub: "7", aud: "other" }, {}, "audience"],
    [{ sub: "7" }, { expiresIn: 60 }, "milliseconds"],
    [{ sub: "7" }, { expires: "1h" }, "expires"],
  ])("refuses %o with %o", async ([claims, given, message]) => {
    await expect(users.sign(claims, given)).rejects.toThrow(message);
  });

  test("needs a secret", async () => {
    const remote = jwt({ ...options, secret: undefined, jwks: "https://login.example.com/keys" });
    await expect(remote.sign({ sub: "7" })).rejects.toThrow("Only a jwt with a `secret` can sign");
  });
});
