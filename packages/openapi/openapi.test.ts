import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../app/index.ts";
import { copyOf, nuncio, REPOSITORY, Spawned } from "../cli/spawn.fixture.ts";
import { testApp } from "../testing/index.ts";
import { at } from "../transports/web/served.fixture.ts";
import { writeInferredResponses } from "./index.ts";

const APP = {
  "package.json": '{ "name": "shop", "version": "1.2.3" }',
  "tsconfig.json": '{ "compilerOptions": { "lib": ["es2022"], "types": [] } }',
  "price.ts": "export const price = () => 1;",
  "actions/a.ts": `import { price } from "../price";
    export class A { name = "a"; web = { route: "/a", method: "GET" }; run() { return price(); } }`,
};

function appWith(packages, files = {}) {
  const root = copyOf(undefined, { ...APP, ...files });
  for (const name of packages)
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  return root;
}

const load = (root, config, env) => loadApp({ root, config, env, logTo() {} });
const withActions = (...actions) => ({ plugins: [{ name: "test", actions }] });
const resultOf = ({ paths }) => paths["/api/a"].get.responses[200]?.content["application/json"].schema;

test("an inference is kept until a file that it rests on changes, and never describes other code", async () => {
  const root = appWith(["typescript"]);
  const cache = join(root, ".nuncio/responses.json");
  const before = await load(root);
  await writeInferredResponses(root, before.registry.list(), { check: true });
  expect(existsSync(cache)).toBe(false);
  await writeInferredResponses(root, before.registry.list());
  writeFileSync(cache, readFileSync(cache, "utf8").replace('"number"', '"integer"'));
  expect(resultOf((await before.openapi.describe()).document)).toEqual({ type: "integer" });

  writeFileSync(join(root, "price.ts"), "export const price = () => String(1);");
  const { document, warnings } = await before.openapi.describe();
  expect(resultOf(document)).toBeUndefined();
  expect(warnings).toEqual([expect.stringContaining("price.ts changed after the app was loaded")]);
  expect(resultOf((await (await load(root)).openapi.describe()).document)).toEqual({ type: "string" });
});

test("a Set, a Map, a file and a codec are described as they are sent", async () => {
  const action = (name, body) =>
    `export class ${name} { name = "${name}"; web = { route: "/${name}", method: "GET" }; ${body} }`;
  const root = appWith(["typescript"], {
    "tsconfig.json": '{ "compilerOptions": { "lib": ["es2022", "dom"], "types": [] } }',
    "actions/a.ts": [
      "class Tags extends Set<bigint> {}",
      action("inferred", "run(): ReadonlyMap<string, Tags> { return new Map(); }"),
      action("inferredFile", "run() { return Date.now() ? new File([], 'a') : [1]; }"),
    ].join("\n"),
  });
  const seconds = z.codec(z.int(), z.date(), { decode: (n) => new Date(n), encode: Number });
  const declared = (name, outputs) => ({ ...at(`GET /${name}`, {}), outputs });
  const actions = withActions(
    declared("declared", z.map(z.string(), z.set(z.bigint()))),
    declared("declaredFile", z.union([z.instanceof(Blob), z.array(z.number())])),
    declared("codec", z.object({ at: seconds.describe("When.") }).meta({ id: "Visit" })),
  );
  const describe = async (defaults) =>
    (await (await load(root, { ...actions, defaults })).openapi.describe()).document;
  const { paths, components } = await describe("0.2");
  const contentOf = (name) => paths[`/api/${name}`].get.responses[200].content;
  for (const name of ["inferred", "declared"]) {
    expect(contentOf(name)["application/json"].schema).toEqual({
      type: "object",
      additionalProperties: { type: "array", items: { type: "string", pattern: expect.any(String) } },
    });
    expect(contentOf(`${name}File`)).toEqual({
      "application/json": { schema: { type: "array", items: { type: "number" } } },
      "*/*": { schema: { type: "string", format: "binary" } },
    });
  }
  expect(components.schemas.Visit.properties.at).toEqual({ type: "integer", description: "When." });
  expect((await describe("0.1")).components.schemas.Visit.properties.at.format).toBe("date-time");
});

test("export prints the document or writes it, and says what to install for inference", async () => {
  const cwd = appWith([]);
  const [printed, written] = await Promise.all([
    nuncio(["openapi", "export"], { cwd, env: { NODE_ENV: "production" } }),
    nuncio(["openapi", "export", "--out", "out/api.json"], { cwd }),
  ]);
  expect(printed.json.info).toEqual({ title: "shop", version: "1.2.3" });
  expect(printed.stderr).toContain("bun add -d typescript@7");
  expect(readFileSync(written.json.file, "utf8")).toBe(printed.stdout);
});

test.each([
  ["development", undefined, 3],
  ["development", { enabled: false }, 0],
  ["production", undefined, 0],
  ["production", { enabled: true }, 3],
  ["production", { enabled: true, docs: false }, 1],
])("in %s with %j, it has %i routes", async (NODE_ENV, openapi, count) => {
  expect((await load(appWith([]), { openapi }, { NODE_ENV })).openapi.routes()).toHaveLength(count);
});

test("without Scalar the page says what to install, and an action keeps a path that it has", async () => {
  const config = withActions(at("GET /openapi.json", {}, () => "mine"));
  const app = await testApp({ root: appWith([]), config, workers: false });
  onTestFinished(() => app.stop());
  expect(await (await fetch(`${app.url}/api/docs`)).text()).toContain("bun add -d @scalar/api-reference");
  expect(await (await fetch(`${app.url}/api/openapi.json`)).json()).toBe("mine");
});

test.each([
  [{ openapi: { sumary: "" } }, 'Did you mean "summary"'],
  [{ openapi: { operationId: "a" } }, 'both have the operationId "a"'],
  [{ middleware: [{ guard() {}, openapi: { errors: ["OOPS"] } }] }, "openapi.errors"],
  [{ middleware: [{ guard() {}, openapi: { security: [{ key: [] }] } }] }, 'unknown security scheme "key"'],
])("%j is refused with its cause", async (fields, message) => {
  const loading = load(appWith([]), withActions({ ...at("GET /b", {}), ...fields }));
  await expect(loading.then((app) => app.openapi.describe())).rejects.toThrow(message);
});

test("a route that OpenAPI cannot tell from another is left out with a warning", async () => {
  const shape = { name: z.string() };
  const config = withActions({ ...at("GET /f/*name", shape), name: "deep" }, at("GET /f/:name", shape));
  const { document, warnings } = await (await load(appWith([]), config)).openapi.describe();
  expect(document.paths["/api/f/{name}"].get.operationId).toBe("get:f:name");
  expect(warnings[0]).toContain('"deep" is left out');
});

test("a build leaves Scalar's script out unless it is asked for, and then needs it", async () => {
  const cwd = appWith(["@scalar"]);
  expect((await nuncio(["build"], { cwd })).code).toBe(0);
  expect([...new Bun.Glob("dist/standalone*").scanSync(cwd)]).toEqual([]);
  expect((await nuncio(["build", "--docs"], { cwd: appWith([]) })).stderr).toContain("--docs needs Scalar");
});

test("a build serves the inferred document and the docs, away from its source", async () => {
  const config = "export default { openapi: { enabled: true } };";
  const { entry } = (
    await nuncio(["build", "--docs"], {
      cwd: appWith(["typescript", "@scalar"], { "nuncio.config.ts": config }),
    })
  ).json;
  const stores = await testApp({ root: copyOf(undefined), workers: false });
  onTestFinished(() => stores.stop());
  const server = new Spawned([process.execPath, entry, "start", "--no-workers"], {
    cwd: copyOf(undefined),
    env: stores.env,
  });
  await expect.poll(() => server.stdout + server.stderr).toMatch(/http:\/\/[\w.]+:\d+/);
  const [url] = /http:\/\/[\w.]+:\d+/.exec(server.stdout + server.stderr);
  const document = await (await fetch(`${url}/api/openapi.json`)).json();
  expect([document.info.title, resultOf(document)]).toEqual(["shop", { type: "number" }]);
  expect(await (await fetch(`${url}/api/docs`)).text()).toContain('src="../api/docs/scalar.js"');
  const script = await fetch(`${url}/api/docs/scalar.js`);
  expect(await script.text()).toContain("createApiReference");
  const again = await fetch(script.url, { headers: { "if-none-match": script.headers.get("etag") } });
  expect(again.status).toBe(304);
});
