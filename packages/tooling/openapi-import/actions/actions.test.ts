import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SignJWT } from "jose";
import { afterAll, describe, expect, test, vi } from "vitest";
import { TSC } from "../../../../tests/tools.fixture.ts";
import { REPOSITORY } from "../../../cli/spawn.fixture.ts";
import { testApp } from "../../../testing/index.ts";
import { BIOME, expectToPass } from "../../scaffold/generate/app.fixture.ts";
import { parseDocument } from "../apps.fixture.ts";
import { securityPhase } from "../auth/phase.ts";
import { modelsPhase } from "../zod/phase.ts";
import { disagreements } from "./agreement.fixture.ts";
import { docsPhase } from "./docs.ts";
import { actionsPhase } from "./phase.ts";
import { zoo } from "./zoo.fixture.ts";

const root = mkdtempSync(join(tmpdir(), "nuncio-zoo-"));
mkdirSync(join(root, "node_modules"));
symlinkSync(REPOSITORY, join(root, "node_modules/nuncio"));
for (const name of ["zod", "bun-types"]) {
  symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
}
cpSync(
  join(REPOSITORY, "packages/tooling/scaffold/new/templates/base/tsconfig.json.template"),
  join(root, "tsconfig.json"),
);
await Bun.write(join(root, "biome.json"), BIOME);
await Bun.write(join(root, "zoo.json"), JSON.stringify(zoo));

const { api } = parseDocument(join(root, "zoo.json"));
const options = {
  columns: "snake_case",
  auth: true,
  cors: ["https://zoo.example"],
  rateLimit: { max: 90, window: 9000 },
};
const phases = [modelsPhase, actionsPhase, securityPhase, docsPhase];
const results = await Promise.all(phases.map((phase) => phase({ api, options, root, unwritten: [] })));
for (const { path, content } of results.flatMap(({ files }) => files))
  await Bun.write(join(root, path), content);
// Each service keeps its params, so that the test sees what the inputs made of a request.
for (const { files, operations } of api.resources) {
  const services = operations.map(
    ({ functionName, success }) => `export const ${functionName} = (params: object) => {
      Reflect.set(globalThis, "lastParams", params);
      ${success.schema ? "return { ...params, id: crypto.randomUUID() };" : ""}
    };`,
  );
  await Bun.write(join(root, files.service), services.join("\n"));
}
await Bun.write(
  join(root, "nuncio.config.ts"),
  `import { apiDocs } from "./docs.ts";
  import { authPlugins, cors, rateLimits } from "./security.ts";
  export default { openapi: apiDocs, plugins: authPlugins, web: cors, middleware: rateLimits };`,
);
const SECRET = "s".repeat(32);
for (const [key, value] of Object.entries({ SECRET, ISSUER: "hr", AUDIENCE: "zoo" }))
  vi.stubEnv(`STAFF_${key}`, value);
const app = await testApp({ root, workers: false });
afterAll(() => app.stop().finally(() => rmSync(root, { recursive: true })));

const send = (path, body, headers = {}, method = "POST") =>
  fetch(`${app.url}/api${path}`, {
    method,
    body: typeof body === "string" ? body : JSON.stringify(body),
    headers: { "content-type": "application/json", ...headers },
  });

async function paramsOf(...request) {
  const response = await send(...request);
  expect(response.ok, await response.text()).toBe(true);
  return globalThis.lastParams;
}

test("the code passes the app's Biome and tsc", async () => {
  const biome = join(REPOSITORY, "node_modules/.bin/biome");
  await expectToPass(root, biome, "check", "--write", "--error-on-warnings", "--colors=off");
  await expectToPass(root, ...TSC);
});

test("defaults are filled in, but not by a PATCH, and a writeOnly field never leaves", async () => {
  const response = await send("/accounts", { name: "a/b", pin: "8642", email: null, initial: "É" });
  expect(response.status).toBe(201);
  const account = { name: "a/b", email: null, initial: "É", plan: "free", limits: { daily: 5 } };
  expect(await response.json()).toEqual({ ...account, id: expect.any(String) });
  expect(JSON.stringify(app.logs)).not.toContain("8642");
  expect(await paramsOf("/accounts/ab", { limits: {} }, {}, "PATCH")).toEqual({ name: "ab", limits: {} });
});

test.each([
  ["/accounts", { name: "AB" }],
  ["/accounts", { name: "ab", initial: "é" }],
  ["/accounts", { name: "ab", id: crypto.randomUUID() }],
  ["/accounts", { name: "ab", email: "ab" }],
  ["/accounts", { name: "ab", plan: null }],
  ["/accounts", { name: "ab", share: 0 }],
  ["/accounts", { name: "ab", tags: ["a", "a"] }],
  ["/animals", { kind: "Cat" }],
  ["/animals", { kind: "Dog", barks: 1 }],
  ["/payments", { card: "1", iban: "2" }],
  ["/trees", []],
  ["/trees", [{ branches: [{ branches: [1] }] }]],
])("%s refuses %j", async (path, body) => {
  expect((await send(path, body)).status).toBe(422);
});

test.each([
  ["/animals", { kind: "cat", lives: 9 }],
  ["/animals", { kind: "Dog", barks: true }],
  ["/contacts", { email: "a", phone: "b" }],
  ["/payments", { iban: "2" }],
  ["/trees", [{ height: 2, branches: ["leaf", null, { height: 3 }] }]],
])("%s loses nothing of %j", async (path, body) => {
  expect(await paramsOf(path, body)).toEqual({ body });
});

test("text, a separated list and a header arrive", async () => {
  const params = await paramsOf("/notes?ids=1,2", "hi", { "content-type": "text/plain", "x-trace.id": "t" });
  expect(params).toEqual({ body: "hi", ids: [1, 2], xTraceId: "t" });
});

describe("security", () => {
  const bearer = async (scope) => {
    const token = new SignJWT({ scope, sub: "1", iss: "hr", aud: "zoo" }).setProtectedHeader({
      alg: "HS256",
    });
    return { authorization: `Bearer ${await token.setExpirationTime("1m").sign(Buffer.from(SECRET))}` };
  };

  test("a token needs the document's scopes", async () => {
    const answers = [{}, await bearer("pet"), await bearer("feed")].map((headers) =>
      send("/feed", {}, headers),
    );
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([401, 403, 200]);
  });

  test("what needs a scheme that cannot be served is closed to the network, and the report says so", async () => {
    for (const headers of [{}, await bearer("feed"), { cookie: await app.cookie({}) }]) {
      expect((await send("/vault", {}, headers)).status).toBe(401);
    }
    const said = results.flatMap(({ notes }) => notes.map(({ message }) => message));
    expect(said).toContain('It is closed to the network: nuncio/auth cannot serve the scheme "basic".');
  });

  test("only the listed origins may call", async () => {
    const from = async (origin) => (await send("/contacts", {}, { origin })).status;
    expect([await from("https://zoo.example"), await from("https://other.example")]).toEqual([200, 403]);
  });
});

describe("the served document", async () => {
  const text = await (await fetch(`${app.url}/api/openapi.json`)).text();
  const found = (served) =>
    disagreements(zoo, served).filter((line) => !/^POST \/vault: security|\.kind: /.test(line));

  test("agrees with the source, but for the closed operation and the values of a discriminator", () => {
    expect(found(JSON.parse(text))).toEqual([]);
    expect(JSON.parse(text)).toMatchObject({
      info: zoo.info,
      paths: { "/api/feed": { post: { responses: { 429: {} } } } },
    });
    expect(text).not.toContain("4711");
  });

  test.each([
    ['"/api/trees"', '"/api/tree"', "it is not served"],
    ['"201"', '"202"', "the status 201 is not listed"],
    ['"name":"dry"', '"name":"wet"', "the list of parameters"],
    ['"explode":false', '"explode":true', "style"],
    ['"minLength":2', '"minLength":1', "minLength is 1, not 2"],
    ['"paid"', '"gold"', "enum"],
    ['["string","null"]', '"string"', "nullable"],
    ['"height"', '"width"', "the list of properties"],
    ['"required":["card"]', '"required":[]', "card: required"],
    ['"staff":["feed"]', '"staff":[]', "security"],
  ])("would not if %s were %s", (right, wrong, complaint) => {
    const changed = JSON.stringify(JSON.parse(text)).replaceAll(right, wrong);
    expect(found(JSON.parse(changed)).join("\n")).toContain(complaint);
  });
});
