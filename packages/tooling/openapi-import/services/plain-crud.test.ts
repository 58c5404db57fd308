import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { testApp } from "../../../testing/index.ts";
import { expectToPass } from "../../scaffold/generate/app.fixture.ts";
import { Apps } from "../apps.fixture.ts";
import { runImport } from "../index.ts";

const [text, integer, flag] = [{ type: "string" }, { type: "integer" }, { type: "boolean" }];
const optional = (properties) => ({ type: "object", properties });
const required = (properties) => ({ ...optional(properties), required: Object.keys(properties) });
const listOf = (items) => ({ type: "array", items });
const json = (schema) => ({ description: "Done", content: { "application/json": { schema } } });
const returns = (schema, body = undefined) => ({
  requestBody: body && json(body),
  responses: { 200: json(schema) },
});
/** A collection whose create and change take `body`, and whose operations return `row`. */
const collection = (path, body, row, item = {}, key = "id") => ({
  [path]: { post: returns(row, body) },
  [`${path}/{${key}}`]: { get: returns(row), patch: returns(row, body), ...item },
});

const named = required({ name: text });
const row = required({ id: integer, name: text });
const times = { created: integer, updatedAt: { ...integer, description: "In milliseconds." } };
const crate = optional({ crate_id: { ...text, pattern: "^cr(-[a-z0-9]+)+$" }, name: text });
const route = optional({ id: text, route_id: text, name: text });
const lid = { $ref: "#/components/schemas/Lid", nullable: true };
const page = { items: listOf(row), page: integer, offset: integer, limit: integer, took: text };
const login = optional({ user: text, proxy: required({ password: text }) });
const pins = listOf({ ...text, format: "password" });
const textOr = (other) => ({ anyOf: [text, other] });
const cart = {
  ...optional({ id: integer, name: text }),
  oneOf: [optional({ aisle: text }), optional({ bay: text })],
};
const paths = {
  ...collection("/refunds", named, optional({ transactionId: integer, ownerId: text, name: text })),
  ...collection("/jobs", named, required({ id: integer, name: text, state: text, clusterId: text })),
  ...collection("/notes", named, required({ id: integer, name: text, ...times })),
  ...collection("/crates", crate, crate, {}, "crate_id"),
  ...collection("/routes", route, route, {}, "route_id"),
  ...collection("/jars", optional({ name: text, lid }), optional({ id: integer, name: text, lid })),
  ...collection("/plans", named, row, {
    get: returns({ anyOf: [row, required({ id: integer, deleted: flag })] }),
    delete: returns(required({ id: integer, name: text, deleted: flag })),
  }),
  ...collection(
    "/desks",
    required({ name: text, floor: integer }),
    required({ id: integer, name: text, floor: integer }),
    {
      put: returns(required({ key: integer, statusMsg: text }), {
        ...optional({ name: text, floor: integer }),
        required: ["name"],
      }),
    },
  ),
  ...collection("/tags", named, row),
  "/tags": {
    post: returns(row, named),
    get: returns(required(page)),
    put: returns(row, required({ id: integer, name: text, colour: text })),
  },
  ...collection("/hosts", required({ name: text, login }), required({ id: integer, name: text, login })),
  ...collection(
    "/vaults",
    required({ login: required({ password: text }) }),
    optional({ id: integer, login }),
  ),
  ...collection("/safes", optional({ name: text, pins }), optional({ id: integer, name: text, pins })),
  ...collection(
    "/bins",
    optional({ name: text, shelf: text }),
    optional({ id: integer, name: text, shelf: row }),
  ),
  ...collection(
    "/signs",
    optional({ image: textOr({ enum: [""] }) }),
    optional({ id: integer, image: textOr(row) }),
  ),
  ...collection("/carts", cart, cart),
  ...collection("/links", named, required({ id: integer, name: text, href: text }), {
    patch: returns(required({ code: integer, resource: required({ id: integer, href: text }) }), named),
  }),
  ...collection("/drafts", named, optional({ id: integer, name: text, status: { enum: ["open", "sent"] } }), {
    delete: returns(optional({ status: { enum: ["success", "error"] } })),
    get: {
      responses: { 200: { description: "Done", content: { "application/octet-stream": { schema: row } } } },
    },
  }),
  ...collection("/clips", named, row),
  "/clips": { post: returns(row, named), get: returns(listOf(required({ id: integer, seconds: integer }))) },
  ...collection("/quotes", named, row),
  "/quotes": { post: returns(required({ wording: text }), named) },
};

const apps = new Apps();
const components = { schemas: { Lid: optional({ colour: text }) } };
const source = JSON.stringify({ openapi: "3.0.3", info: { title: "A", version: "1" }, paths, components });
const document = join(apps.create({ "api.json": source }), "api.json");
const verdicts = await apps.judge([document]);
const root = join(apps.folder, "app2-loaded");
const app = await testApp({ root, workers: false });
afterAll(() => app.stop().finally(() => apps.remove()));

/** The JSON that `"POST /jobs"` returns, or the status if it fails. */
async function send(request, body = undefined) {
  const [method, path] = request.split(" ");
  const headers = { "content-type": "application/json" };
  const response = await fetch(`${app.url}/api${path}`, { method, headers, body: JSON.stringify(body) });
  return response.ok ? response.json() : response.status;
}

test("the app type-checks, and its own tests pass", async () => {
  expect(verdicts).toMatchObject([{ outcome: "app" }]);
  await expectToPass(root, "test", "--timeout", "60000");
});

test("a row's only id is its key, whatever it is called", async () => {
  const { transactionId } = await send("POST /refunds", { name: "A" });
  expect(await send(`GET /refunds/${transactionId}`)).toEqual({ transactionId, name: "A" });
});

test("a status starts as created, and an id of something else starts empty and is reported", async () => {
  expect(await send("POST /jobs", { name: "A" })).toMatchObject({ state: "created", clusterId: "" });
  const { notes } = await runImport({ root: apps.create(), document, dryRun: true, to: 2 });
  expect(notes.filter(({ message }) => message.includes("starts empty"))).toMatchObject([
    { kind: "todo", message: expect.stringContaining("jobs.clusterId") },
  ]);
});

test("a time that is a number is Unix time, and a change renews only the time of the update", async () => {
  const before = Date.now();
  const { id, created, updatedAt } = await send("POST /notes", { name: "A" });
  expect(created).toBeGreaterThanOrEqual(Math.floor(before / 1000));
  expect(created).toBeLessThanOrEqual(Date.now() / 1000);
  expect(updatedAt).toBeGreaterThanOrEqual(before);
  await app.api.db.db.execute("update notes set created = 1, updated_at = 1");
  const changed = await send(`PATCH /notes/${id}`, { name: "B" });
  expect(changed.created).toBe(1);
  expect(changed.updatedAt).toBeGreaterThanOrEqual(updatedAt);
});

test.each(["crate", "route"])("a %s gets a key if the caller chooses none", async (noun) => {
  const made = await send(`POST /${noun}s`, { name: "A" });
  expect(await send(`GET /${noun}s/${made[`${noun}_id`]}`)).toMatchObject({ name: "A" });
  const chosen = { [`${noun}_id`]: "cr-1" };
  expect(await send(`POST /${noun}s`, chosen)).toMatchObject(chosen);
});

test("a field that is nullable only beside its reference is left out when it is empty", async () => {
  expect(await send("POST /jars", { name: "A" })).toEqual({ id: 1, name: "A" });
});

test("a response with several forms takes the first, and a deleted row says so", async () => {
  const plan = await send("POST /plans", { name: "A" });
  expect(await send(`GET /plans/${plan.id}`)).toEqual({ id: 1, name: "A" });
  expect(await send(`DELETE /plans/${plan.id}`)).toEqual({ ...plan, deleted: true });
});

test("a PUT keeps what a row must have if it is left out, and its receipt gives the key", async () => {
  const { id } = await send("POST /desks", { name: "A", floor: 3 });
  expect(await send(`PUT /desks/${id}`, { name: "B" })).toEqual({ key: id, statusMsg: "OK" });
  expect(await send(`GET /desks/${id}`)).toEqual({ id, name: "B", floor: 3 });
});

test("a PUT on the collection stores its own fields, and a list without paging is one page", async () => {
  const { id } = await send("POST /tags", { name: "A" });
  expect(await send("PUT /tags", { id, name: "B", colour: "red" })).toEqual({ id, name: "B" });
  expect(await send("GET /tags")).toEqual({
    items: [{ id, name: "B" }],
    page: 1,
    offset: 0,
    limit: 1,
    took: "",
  });
});

test("a receipt that the server must work out stays a stub", async () => {
  expect(await send("POST /quotes", { name: "A" })).toBe(501);
});

test("an object that may hold a password is stored only if it holds none", async () => {
  const sent = { name: "A", login: { user: '"password":' } };
  expect(await send("POST /hosts", sent)).toEqual({ id: 1, ...sent });
  const login = { proxy: { password: "secret" } };
  expect(await send("POST /hosts", { name: "B", login })).toBe(501);
  expect(await send("PATCH /hosts/1", { name: "B", login })).toBe(501);
  expect(await send("POST /vaults", { login: login.proxy })).toBe(501);
  expect(await send("POST /safes", { pins: ["1234"] })).toBe(501);
});

test("an id that is sent for an optional object is stored, and no object is made up", async () => {
  expect(await send("POST /bins", { name: "A", shelf: "s1" })).toEqual({ id: 1, name: "A" });
  expect([...(await app.api.db.db.execute("select shelf from bins"))]).toEqual([{ shelf: "s1" }]);
});

test("a union is stored if responses can show each of its members", async () => {
  expect(await send("POST /signs", { image: "a" })).toEqual({ id: 1, image: "a" });
});

test("a choice between optional properties leaves a row an object", async () => {
  expect(await send("POST /carts", { name: "A", bay: "B" })).toEqual({ id: 1, name: "A", bay: "B" });
});

test("a required link to the row is its path, in a receipt too", async () => {
  const resource = { id: 1, href: "/api/links/1" };
  expect(await send("POST /links", { name: "A" })).toEqual({ ...resource, name: "A" });
  expect(await send("PATCH /links/1", { name: "B" })).toEqual({ code: 200, resource });
});

test("an object that is labelled as bytes is JSON, and the lone status of a delete is a receipt", async () => {
  await send("POST /drafts", { name: "A" });
  expect(await send("GET /drafts/1")).toEqual({ id: 1, name: "A" });
  expect(await send("DELETE /drafts/1")).toEqual({ status: "success" });
});

test("a computed value that only the list demands makes only the list a stub", async () => {
  expect(await send("POST /clips", { name: "A" })).toEqual({ id: 1, name: "A" });
  expect(await send("GET /clips")).toBe(501);
});
