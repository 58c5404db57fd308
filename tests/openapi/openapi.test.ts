import { join } from "node:path";
import { validate } from "@readme/openapi-parser";
import { afterAll, describe, expect, test } from "vitest";
import { REPOSITORY } from "../../packages/cli/spawn.fixture.ts";
import { sentMail } from "../../packages/plugins/mail/index.ts";
import { testApp } from "../../packages/testing/index.ts";
import { sharedBrowser } from "../browser.fixture.ts";
import { TSC } from "../tools.fixture.ts";
import { driveExample } from "./drive.fixture.ts";
import { judgeOf } from "./judge.fixture.ts";
import { folderOf, succeeds, tool } from "./tools.fixture.ts";

async function boot(folder) {
  const app = await testApp({ root: join(REPOSITORY, folder), workers: false });
  afterAll(() => app.stop());
  return { ...app, document: await (await fetch(`${app.url}/api/openapi.json`)).json() };
}

const example = await boot("example");
const awkward = await boot("tests/fixtures/awkward");
const visit = sharedBrowser();

test("both documents pass the parser and Redocly's recommended rules", async () => {
  for (const { document } of [example, awkward]) {
    expect(await validate(structuredClone(document))).toMatchObject({ valid: true, warnings: [] });
  }
  const folder = folderOf({ "a.json": example.document, "b.json": awkward.document });
  await tool("redocly", "lint", "--extends=recommended", join(folder, "a.json"), join(folder, "b.json"));
});

test("a generated client drives every route of the example, and each response fits the document", async () => {
  const compilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, types: [], module: "preserve" },
    paths: { "example-api": ["./api.d.ts"] },
  };
  const folder = folderOf({
    "api.json": example.document,
    "tsconfig.json": { compilerOptions, files: [join(import.meta.dirname, "drive.fixture.ts")] },
  });
  await tool("openapi-typescript", join(folder, "api.json"), "-o", join(folder, "api.d.ts"));
  await succeeds([...TSC, "-p", folder], REPOSITORY);

  const judge = judgeOf(example.document);
  const succeeded = new Set();
  const onResponse = async ({ request, schemaPath, response }) => {
    await judge(request.method, schemaPath, response);
    if (response.ok) succeeded.add(`${request.method.toLowerCase()} ${schemaPath}`);
  };
  const promote = (user) => example.call("user:promote", { user });
  const mailedToken = async () => {
    await example.drainJobs();
    const links = (await sentMail(example)).flatMap((mail) => mail.links);
    return links.findLast((link) => link.includes("token=")).split("token=")[1];
  };
  const read = await driveExample(example.url, { onResponse }, promote, mailedToken);
  expect(read).toEqual({ newest: "Hello", errors: ["UNAUTHENTICATED", "VALIDATION", "NOT_FOUND"] });
  const routes = Object.entries(example.document.paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => `${method} ${path}`),
  );
  expect([...succeeded].sort()).toEqual(routes.sort());
});

test("the docs list the example by short names and send a call, with no request to another host", async (context) => {
  const { page, errors } = await visit(context, "about:blank");
  const outside = [];
  await page.route(
    (url) => url.origin !== example.url,
    (route) => outside.push(route.request().url()) && route.abort(),
  );
  // What the page's policy stops never becomes a request.
  await page.addInitScript(() => {
    globalThis.blocked = [];
    addEventListener("securitypolicyviolation", ({ blockedURI }) => blocked.push(blockedURI));
  });
  await page.goto(`${example.url}/api/docs#tag/status/GET/api/status`);
  await page
    .locator("aside")
    .getByRole("link", { name: /^status HTTP Method/ })
    .waitFor();
  await page.getByText(example.document.paths["/api/status"].get.summary).first().waitFor();
  await page.getByRole("button", { name: /Test Request.*\/api\/status/ }).click();
  await page.getByRole("button", { name: /^Send/ }).first().click();
  await page.getByText("nuncio-example").first().waitFor();
  expect({ outside, errors }).toEqual({ outside: [], errors: [] });
  expect(await page.evaluate(() => blocked.filter((what) => what !== "eval"))).toEqual([]);
});

describe("an app of awkward schemas", () => {
  const { paths, components, info, tags } = awkward.document;
  const resultOf = (operation) => operation.responses[200].content["application/json"].schema;

  test("each input has one place, and a style that the server reads", () => {
    const { parameters, requestBody } = paths["/api/trees/{tree}"].get;
    expect(requestBody).toBeUndefined();
    expect(parameters.map((each) => [each.name, each.in, each.required ?? false])).toEqual([
      // The DELETE at this path named it first.
      ["tree", "path", true],
      ["X-Tenant", "header", true],
      ...["exact", "tags", "range", "order"].map((name) => [name, "query", false]),
      ["words", "query", true],
    ]);
    expect(parameters.slice(4)).toMatchObject([
      { style: "deepObject" },
      { content: { "application/json": { schema: { type: "array" } } } },
      { schema: { type: "string" } },
    ]);
    const upload = paths["/api/files/{path}"].put.requestBody.content["multipart/form-data"].schema;
    expect(upload).toMatchObject({
      required: ["file"],
      properties: { file: { format: "binary" }, more: { items: { format: "binary" } } },
    });
    expect(Object.keys(paths["/"].post.requestBody.content)).toEqual(["*/*"]);
  });

  test("requests made as it says succeed, and their responses fit", async () => {
    const judge = judgeOf(awkward.document);
    const leaf = { label: "a", planted: "2026-01-02T03:04:05Z", rings: "9007199254740993", children: [] };
    const tree = {
      body: JSON.stringify({ ...leaf, children: [leaf] }),
      headers: { "content-type": "application/json" },
    };
    const form = new FormData();
    form.set("file", new File(["a"], "a.png", { type: "image/png" }));
    const query = `words=ab&tags=a&tags=b&range[from]=${leaf.planted}&order=[{"by":"age"}]`;
    for (const [method, path, init, url = path] of [
      ["POST", "/api/trees", tree],
      ["GET", "/api/trees/{tree}", { headers: { "x-tenant": "t" } }, `/api/trees/1?${query}`],
      ["PUT", "/api/files/{path}", { body: form }, `/api/files/${encodeURIComponent("a/b c?")}`],
      ["GET", "/api/ticks"],
      ["GET", "/api/count"],
      ["GET", "/api/inferred"],
    ]) {
      const response = await fetch(awkward.url + url, { method, ...init });
      expect(response.ok, await response.clone().text()).toBe(true);
      await judge(method, path, response);
    }
  });

  test("a return type is described as JSON sends it", () => {
    const date = { type: "string", format: "date-time" };
    const thread = { $ref: "#/components/schemas/Thread" };
    const { properties, required } = resultOf(paths["/api/inferred"].get);
    expect(properties).toEqual({
      thread,
      big: { type: "string", pattern: "^-?\\d+$" },
      state: { anyOf: [{ type: "string", enum: ["off", "on"] }, { type: "null" }] },
      maybe: { type: "number" },
      holes: { type: "array", items: { type: ["string", "null"] } },
      pair: { type: "array", prefixItems: [{ type: "boolean" }, date], minItems: 2, maxItems: 2 },
      byName: { type: "object", additionalProperties: { type: "number" } },
      branded: { type: "string" },
      map: { type: "object", additionalProperties: { type: "number" } },
      money: { type: "string" },
      account: { type: "object", properties: { id: { type: "number" } }, required: ["id"] },
    });
    expect(Object.keys(properties).filter((key) => !required.includes(key))).toEqual(["maybe"]);
    expect(components.schemas.Thread.properties).toEqual({
      at: date,
      replies: { type: "array", items: thread },
    });
    expect(Object.keys(paths["/api/download"].get.responses)).toEqual(["204", "2XX", "3XX", "4XX", "5XX"]);
  });

  test("a response that cannot be inferred is said to be unknown, in the document and the log", () => {
    expect(paths["/"].post.responses["2XX"].description).toContain("not known");
    expect(awkward.logs).toContainEqual(
      expect.objectContaining({ msg: expect.stringContaining("of hook were not") }),
    );
  });

  test("middleware and `errors` give the security, headers and failures", () => {
    const { post: plant } = paths["/api/trees"];
    const { delete: fell } = paths["/api/trees/{tree}"];
    expect(plant).toMatchObject({ security: [], parameters: [{ name: "Idempotency-Key", in: "header" }] });
    expect(Object.keys(plant.responses)).toEqual(["201", "409", "422", "429", "4XX", "5XX"]);
    expect(Object.keys(fell.responses)).toEqual(["204", "401", "403", "422", "4XX", "5XX"]);
    expect(fell.security).toEqual([{ bearer: ["fell", "own"] }]);
    expect(paths["/api/odd"].patch.security).toEqual([{ bearer: [] }]);
    // Nothing in this app signs a caller in.
    expect(components.securitySchemes.session).toBeUndefined();
  });

  test("what the app says of itself is kept, and what it hides is not", () => {
    expect(info).toEqual({ title: "Awkward <b>", version: "2.1.0" });
    expect(tags[0]).toEqual({ name: "trees", description: "Recursion." });
    expect(paths["/api/trees"].post).toMatchObject({
      summary: "Plant a tree.",
      description: "It takes years.",
    });
    expect(paths["/api/trees/{tree}"].delete).toMatchObject({
      ...{ operationId: "fellTree", summary: "Fell", description: "Nothing grows back." },
      ...{ tags: ["forestry"], deprecated: true },
    });
    expect(paths["/api/trees/{tree}"].delete).not.toHaveProperty("x-displayName");
    expect(components.schemas.TreeInput.properties.label.examples).toEqual(["oak"]);
    expect(JSON.stringify(awkward.document)).not.toMatch(/hunter2|hidden|offline/);
  });
});
