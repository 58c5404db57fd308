import { describe, expect, test } from "vitest";
import { z } from "zod";
import { createClient } from "../packages/client/index.ts";
import { Defaults, Registry, secret } from "../packages/core/index.ts";
import { routeEntry } from "../packages/tooling/typegen/route-entry.ts";
import { at, json, refusal, serve } from "../packages/transports/web/served.fixture.ts";

const ids = z.array(z.int());
const pet = z.object({ id: z.int(), tags: z.array(z.string()).optional(), photo: z.file().optional() });
const actions = [
  at("POST /list", { items: ids, dry: z.boolean().optional() }, undefined, { body: "items" }),
  at("POST /text", { text: z.string().optional() }, undefined, { body: "text" }),
  at("POST /bytes", { file: z.file() }, async ({ file }) => [file.type, [...(await file.bytes())]], {
    body: "file",
  }),
  at(
    "PUT /pets/:id",
    { id: z.int(), pet },
    ({ id, pet }) => ({ id, pet: { ...pet, photo: pet.photo?.size } }),
    {
      body: "pet",
    },
  ),
  at("POST /asked", { dry: z.boolean().optional(), name: z.string() }, undefined, { query: ["dry"] }),
  at(
    "GET /lists/:path",
    { path: ids, query: ids.optional(), header: z.array(z.string()).optional() },
    undefined,
    {
      headers: { header: "X-Names" },
      separators: { path: ",", query: "|", header: "," },
    },
  ),
  {
    ...at("POST /told", { name: z.string() }),
    outputs: z.object({ name: z.string() }),
    errors: ["CONFLICT" as const],
    openapi: {
      request: {
        description: "Who.",
        types: ["application/x-www-form-urlencoded"],
        examples: [{ name: "a" }],
      },
      responses: { 200: { examples: [{ name: "b" }] }, 302: "Moved.", 409: "Taken." },
    },
  },
  {
    ...at("POST /secret", { pin: secret(z.string()) }),
    openapi: { request: { examples: [{ pin: "4711" }] } },
  },
];
const app = await serve({ actions });

function registryOf(...list) {
  const registry = new Registry({ networkMiddleware: [], maxDepth: 64, defaults: new Defaults("0.2") });
  for (const action of list) registry.add(action, "test");
  return registry;
}

const send = (place, body, type = "application/json") => {
  const [method, path] = place.split(" ");
  return fetch(`${app.url}/api${path}`, { method, body, headers: { "content-type": type } });
};

describe("one input as the whole body", () => {
  test("is read from nowhere else, and the others are read from the query", async () => {
    expect(await json(send("POST /list?dry=1&items=9", "[1,2]"))).toEqual({ items: [1, 2], dry: true });
    expect(await refusal(send("POST /list?items=9", ""))).toMatchObject({ status: 422, key: "items" });
  });

  test("is refused when it does not fit, or cannot be read", async () => {
    expect(await refusal(send("POST /list", '[1,"a"]'))).toMatchObject({ issues: [{ path: ["items", 1] }] });
    expect(await refusal(send("POST /list", "[1"))).toMatchObject({ status: 400 });
    expect(await refusal(send("POST /list", "1,2", "text/csv"))).toMatchObject({ status: 415 });
  });

  test("may be text in its charset, a JSON string, or nothing", async () => {
    const latin = new Uint8Array([0xe9, 0x0a]);
    expect(await json(send("POST /text", latin, "text/plain; charset=iso-8859-1"))).toEqual({ text: "é\n" });
    expect(await json(send("POST /text", '"a"'))).toEqual({ text: "a" });
    expect(await json(send("POST /text", ""))).toEqual({});
  });

  test("may be a form, with a field named as a path parameter", async () => {
    const answer = send("PUT /pets/1", "id=2&tags=a", "application/x-www-form-urlencoded");
    expect(await json(answer)).toEqual({ id: 1, pet: { id: 2, tags: ["a"] } });
  });
});

test("an input of web.query is not read from the body", async () => {
  expect(await json(send("POST /asked?dry=0&name=q", '{"dry":true,"name":"b"}'))).toEqual({
    dry: false,
    name: "b",
  });
  expect(await json(send("POST /asked", '{"dry":true,"name":"b"}'))).toEqual({ name: "b" });
});

test("a list is split at its separator, and empty text is an empty list", async () => {
  const answer = fetch(`${app.url}/api/lists/1,2?query=3|4&query=5`, { headers: { "x-names": "a, b" } });
  expect(await json(answer)).toEqual({ path: [1, 2], query: [3, 4, 5], header: ["a", "b"] });
  expect(await json(fetch(`${app.url}/api/lists/1?query=`))).toEqual({ path: [1], query: [] });
});

const prepared = registryOf(...actions).list();
const routes = Object.fromEntries(prepared.map((action) => [action.name, routeEntry(action, prepared)]));

describe.each([
  ["the client", (name, params) => createClient({ routes, url: app.url }).call(name, params)],
  ["the test helper", (name, params) => app.call(name, params, { via: "http" })],
])("%s", (_, call) => {
  test.each([
    ["post:list", { items: [], dry: true }],
    ["post:text", { text: "a\nb" }],
    ["post:asked", { dry: true, name: "a" }],
    ["put:pets:id", { id: 1, pet: { id: 2, tags: [] } }],
    ["get:lists:path", { path: [1, 2], query: [3, 4], header: ["a", "b"] }],
  ])("puts each input of %s in its place", async (name, params) => {
    expect(await call(name, params)).toEqual(params);
  });

  test("sends a file as the body, or as a field of it", async () => {
    const file = new File([new Uint8Array([0, 255])], "a.png", { type: "image/png" });
    expect(await call("post:bytes", { file })).toEqual(["image/png", [0, 255]]);
    const sent = { id: 1, pet: { id: 2, tags: ["a", "b"], photo: file } };
    expect(await call("put:pets:id", sent)).toEqual({ id: 1, pet: { ...sent.pet, photo: 2 } });
  });
});

test("the OpenAPI document shows each place, and what the action says of its bodies", async () => {
  const text = await (await fetch(`${app.url}/api/openapi.json`)).text();
  expect(text).not.toContain("4711");
  const inQuery = [{ name: "dry", in: "query" }];
  const example = (name) => ({ examples: { "Example 1": { value: { name } } } });
  expect(JSON.parse(text).paths).toMatchObject({
    "/api/list": {
      post: {
        parameters: inQuery,
        requestBody: { content: { "application/json": { schema: { type: "array" } } } },
      },
    },
    "/api/bytes": { post: { requestBody: { content: { "application/octet-stream": {} } } } },
    "/api/asked": { post: { parameters: inQuery } },
    "/api/lists/{path}": {
      get: { parameters: [{ schema: { type: "array" } }, {}, { style: "pipeDelimited", explode: false }] },
    },
    "/api/told": {
      post: {
        requestBody: { description: "Who.", content: { "application/x-www-form-urlencoded": example("a") } },
        responses: {
          200: { content: { "application/json": example("b") } },
          302: { description: "Moved." },
          409: { description: "Taken." },
        },
      },
    },
  });
});

test.each([
  ["POST /a", { body: "itms" }, 'Did you mean "items"?'],
  ["GET /a", { body: "items" }, "a GET has no body"],
  ["POST /a/:id", { query: ["id"] }, 'Its route and web.query both name "id"'],
  ["GET /a", { separators: { id: "," } }, "must be a list"],
])("%s with %j stops the start", (place, web, message) => {
  expect(() => registryOf(at(place, { id: z.int(), items: ids }, undefined, web))).toThrow(message);
});
