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
