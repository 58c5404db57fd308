import { symlinkSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { SetupError } from "../../../core/index.ts";
import { Apps, EXAMPLES, parseDocument } from "../apps.fixture.ts";
import { resolved } from "../model/index.ts";

const apps = new Apps();
afterAll(() => apps.remove());

const HEAD = "openapi: 3.1.0\ninfo: { title: Café, version: 1.10 }\n";
const returning = (schema) => `${HEAD}paths:
  /pets/{id}:
    get:
      responses:
        200:
          content:
            application/json:
              schema: ${schema}
`;
const read = (text, files = {}) =>
  parseDocument(join(apps.create({ "api/a.yaml": text, ...files }), "api/a.yaml"));
const schemaOf = (...given) => resolved(read(...given).api.operations[0].success.schema);

test("finds what each operation of the Petstore does", () => {
  const { api } = parseDocument(join(EXAMPLES, "3.0/json/petstore.json"));
  const kinds = Object.fromEntries(
    api.operations.map(({ method, path, kind }) => [`${method} ${path}`, kind]),
  );
  expect(kinds).toMatchObject({
    "POST /pet": "create",
    "PUT /pet": "replace",
    "GET /pet/findByStatus": "list",
    "GET /pet/findByTags": "other",
    "POST /pet/{petId}": "update",
    "POST /pet/{petId}/uploadImage": "other",
    "DELETE /store/order/{orderId}": "delete",
    "GET /user/login": "other",
    "GET /user/{username}": "view",
  });
  const keys = api.resources.flatMap(({ plural, key }) => (key ? [[plural, key.name]] : []));
  expect(Object.fromEntries(keys)).toEqual({ pets: "id", users: "username", orders: "id" });
});

test("a nested path has its parent, and bodies that are not described are the row's", () => {
  const row =
    "{ 200: { content: { application/json: { schema: { properties: { id: { type: integer }, name: { type: string } } } } } } }";
  const { api } = read(`${HEAD}paths:
  /owners/{owner-id}/pets: { post: { summary: Add } }
  /owners/{owner-id}/pets/{id}: { get: { responses: ${row} } }
  /owners/{id}: { get: { responses: ${row} } }`);
  const [add] = api.operations;
  expect(add).toMatchObject({ kind: "create", route: "/owners/:ownerId/pets", success: { status: 201 } });
  expect(add.inputs.map(({ key, schema }) => `${key} ${schema.kind}`)).toEqual([
    "ownerId number",
    "name string",
  ]);
  expect([add.resource.parent.plural, add.parentInputs.map(({ key }) => key)]).toEqual([
    "owners",
    ["ownerId"],
  ]);
});

test("a Swagger 2.0 document is converted, with its bodies and its lists", () => {
  const { api } = parseDocument(join(EXAMPLES, "2.0/json/petstore-expanded.json"));
  expect(api.operations.map(({ kind }) => kind)).toEqual(["list", "create", "view", "delete"]);
  expect(api.operations[0].inputs[0]).toMatchObject({ name: "tags", separator: "," });
  expect(api.operations[1].inputs.map(({ key }) => key)).toEqual(["name", "tag"]);
});

test.each([
  ["{ type: http, scheme: token }", { type: "bearer", word: "token", isJwt: true }],
  [
    "{ type: apiKey, in: header, name: Authorization, description: 'Send `ApiKey <key>`' }",
    { word: "ApiKey", isJwt: false },
  ],
  [
    "{ type: apiKey, in: header, name: authorization, description: 'A JWT with the prefix \"Token\"' }",
    { word: "Token", isJwt: true },
  ],
  ["{ type: apiKey, in: header, name: Authorization, description: Your key }", { type: "apiKey" }],
  ["{ type: apiKey, in: header, name: X-Key, description: Not a Bearer token }", { type: "apiKey" }],
])("the word before a credential is read from %s", (scheme, expected) => {
  const { api } = read(`${returning("{}")}components: { securitySchemes: { a: ${scheme} } }`);
  expect(api.securitySchemes).toMatchObject([expected]);
});

test("allOf is one object with the tighter bounds", () => {
  const schema = schemaOf(
    returning(
      "{ allOf: [{ properties: { a: { maxLength: 9 } } }, { required: [a], properties: { a: { maxLength: 5 } } }] }",
    ),
  );
  expect(schema.properties).toMatchObject([{ name: "a", required: true, schema: { maxLength: 5 } }]);
});

test("references reach other files, and may be recursive", () => {
  const { api } = read(returning("{ $ref: parts/pet.yaml }"), {
    "api/parts/pet.yaml": "properties: { mother: { $ref: ./pet.yaml }, name: { $ref: '../b.json#/a~1b' } }",
    "api/b.json": '{ "a/b": { "type": "string" } }',
  });
  expect(api.schemas.map(({ name, recursive }) => [name, recursive])).toEqual([
    ["a/b", false],
    ["pet", true],
  ]);
});

describe("a broken document gets its file, the place and the cause", () => {
  test.each([
    ["", /^a.yaml:1:\d+: This is not an OpenAPI document/],
    [
      "swagger: 2.0\ninfo: { title: A, version: 1 }\npaths: { /a: { get: {} } }\ndefinitions:\n  A: { minimum: x }",
      /^a.yaml:5:8, at components.schemas.A.minimum: Expected a number/,
    ],
    [
      "swagger: 2.0\npaths: { /a: { get: { parameters: [{ name: b }] } } }",
      /^a.yaml:1:1: .* cannot be converted/,
    ],
    ["openapi: 4.0.0", /OpenAPI 4.0.0 is not imported/],
    ["openapi: 3.0.0\ninfo: {}", /^a.yaml:2:1, at info.title: This is required/],
    [`${HEAD}paths: {\n`, /^a.yaml:4:1: not valid YAML/],
    [`${HEAD}info: {}`, /^a.yaml:3:1: not valid YAML. Map keys must be unique/],
    [`${HEAD}paths: []`, /^a.yaml:3:1, at paths: Expected an object, but found a list/],
    [`${HEAD}paths: &a { /a: *a }`, /aliases cannot be expanded/],
    [`${HEAD}paths: { /a: { $ref: "#/paths/~1a" } }`, /leads back to itself/],
    [`${HEAD}paths: { /a: { get: { security: [{ key: [] }] } } }`, /security\[0\].key: .* no such scheme/],
    [returning("{ type: strng }"), /^a.yaml:10:25, at paths\["\/pets\/{id}"\].get.*type: Expected one of/],
    [returning("{ $ref: '#/inf' }"), /points at nothing.*info/],
    [returning("{ $ref: gone.yaml }"), /There is no file "gone.yaml"/],
    [returning("{ $ref: ../outside.yaml }"), /outside the document's folder/],
    [returning("{ $ref: 'https://example.invalid/a' }"), /never reach the network/],
    [Buffer.from(HEAD, "latin1"), /^a.yaml:2: this is not UTF-8/],
  ])("%#", (text, message) => {
    expect(() => read(text, { "outside.yaml": "type: string" })).toThrow(message);
  });

  test("in a file that it refers to", () => {
    const broken = () => read(returning("{ $ref: b.yaml }"), { "api/b.yaml": "type: string\nmaxLength: -1" });
    expect(broken).toThrow(/^b.yaml:2:1, at maxLength: Expected a whole number/);
  });

  test("a comment in JSON is not taken for part of a key", () => {
    const files = { "api/b.json": '{\n  // Short.\n  "maxLength": 1\n}' };
    expect(() => read(returning("{ $ref: b.json }"), files)).toThrow(/^b.json:2:3: .*JSON has no comments/);
  });

  test("a link does not lead out of the folder", () => {
    const root = apps.create({ "api/a.yaml": returning("{ $ref: b.yaml }"), "outside.yaml": "type: string" });
    symlinkSync(join(root, "outside.yaml"), join(root, "api/b.yaml"));
    expect(() => parseDocument(join(root, "api/a.yaml"))).toThrow("outside the document's folder");
  });

  test("whichever value is replaced by another", async () => {
    const text = await Bun.file(join(EXAMPLES, "3.0/json/petstore-expanded.json")).text();
    const root = apps.create();
    const property = fc.asyncProperty(fc.nat(250), fc.jsonValue({ maxDepth: 1 }), async (nth, other) => {
      let seen = 0;
      await Bun.write(
        join(root, "a.json"),
        JSON.stringify(JSON.parse(text, (_, value) => (seen++ === nth ? other : value))),
      );
      try {
        expect(parseDocument(join(root, "a.json")).api.operations.length).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(SetupError);
        expect(error.message).toMatch(/^a\.json:\d+:\d+/);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

test.each([
  ["a BOM", (text) => `\uFEFF${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["big-endian UTF-16 with no mark", (text) => Buffer.from(text, "utf16le").swap16()],
])("%s changes nothing", (_, saved) => {
  const text = returning("\n                description: |\n                  One\n                  Two");
  const { api, content } = read(saved(text));
  expect(content).toBe(read(text).content);
  expect(api).toMatchObject({ title: "Café", version: "1.10" });
});

test("what cannot be expressed is listed", () => {
  const { notes } = read(`${HEAD}webhooks: {}
paths:
  /files/{name}.json: { get: {} }
  /a:
    head: {}
    get: { parameters: [{ name: c, in: cookie }, { name: q, in: query, schema: { not: {}, maxLenght: 1 } }] }`);
  expect(notes.map(({ at }) => at)).toEqual([
    "webhooks",
    'paths["/files/{name}.json"].get',
    'paths["/a"].head',
    'paths["/a"].get.parameters[0]',
    'paths["/a"].get.parameters[1].schema.not',
    'paths["/a"].get.parameters[1].schema.maxLenght',
  ]);
});

test("the names of examples, and media types but the first, are listed", () => {
  const { api, notes } = read(`${HEAD}paths:
  /a:
    post:
      requestBody:
        content:
          application/json: { examples: { one: { value: 1 }, far: { externalValue: far.json } } }
          multipart/form-data: {}
      responses: { 200: { content: { application/json: {}, application/hal+json: {} } } }`);
  expect(api.operations[0].body.examples).toEqual([1]);
  expect(notes.map(({ at }) => at.replace(/.*content/, ""))).toEqual([
    '["multipart/form-data"]',
    '["application/json"].examples',
    '["application/json"].examples.far.externalValue',
    '["application/hal+json"]',
  ]);
});
