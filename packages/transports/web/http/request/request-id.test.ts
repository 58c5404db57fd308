import { expect, test } from "vitest";
import { api, fail } from "../../../../app/public.ts";
import { at, json, refusal, serve } from "../../served.fixture.ts";

const parts = {
  actions: [
    at("GET /id", {}, (_, { requestId }) => requestId),
    at("GET /inner", {}, () => api.actions.call("get:id")),
    at("GET /fail", {}, () => fail("CONFLICT", "No.")),
  ],
  routes: [{ method: "GET", path: "/route", handler: () => fail("CONFLICT", "No.") }],
};
const app = await serve(parts, { defaults: "0.2", web: { trustProxy: true } });
const direct = await serve(parts, { defaults: "0.2" });
const released = await serve(parts, { web: { trustProxy: true } });

const UUID = /^[\da-f-]{36}$/;
const get = (path: string, id: string, { url } = app) =>
  fetch(url + path, { headers: { "x-request-id": id } });

test("a trusted proxy's id is the call's, and is sent back", async () => {
  const id = "Root=1-67891233-abcdef012345678912345678";
  for (const path of ["/api/id", "/api/inner"]) {
    const response = await get(path, id);
    expect([response.headers.get("x-request-id"), await response.json()]).toEqual([id, id]);
  }
  for (const path of ["/api/fail", "/route", "/missing", "/%"]) {
    expect(await refusal(get(path, id))).toMatchObject({ requestId: id });
  }
});

test.each(["", "a b", 'a"b', "<b>", "a, b", "é", "a".repeat(201)])("the id %j is replaced", async (id) => {
  const response = await get("/api/id", id);
  expect(response.headers.has("x-request-id")).toBe(false);
  expect(await response.json()).toMatch(UUID);
});

test("it is ignored without trustProxy, and without the rule", async () => {
  for (const each of [direct, released]) expect(await json(get("/api/id", "abc", each))).toMatch(UUID);
});
