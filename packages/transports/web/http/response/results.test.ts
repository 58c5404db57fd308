import { describe, expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../../tests/backends.fixture.ts";
import { api, idempotent, transaction } from "../../../../app/public.ts";
import { createClient } from "../../../../client/index.ts";
import { createTenant, currentTenant, tenant, withTenant } from "../../../../data/index.ts";
import { observe } from "../../../../plugins/observe/index.ts";
import { at, json, serve } from "../../served.fixture.ts";

async function* tenants() {
  yield `${currentTenant()},`;
  await api.db.db.execute("select 1");
  yield `${currentTenant()}`;
}
const writeTenants = async (controller) => {
  for await (const text of tenants()) controller.write(text);
};
const BODIES = {
  generator: () => tenants(),
  function: () => tenants,
  iterable: () => ({ [Symbol.asyncIterator]: tenants }),
  from: () => ReadableStream.from(tenants()),
  pull() {
    const texts = tenants();
    const pull = (controller) =>
      texts.next().then(({ done, value }) => (done ? controller.close() : controller.enqueue(value)));
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  },
  direct: () => new ReadableStream({ type: "direct", pull: writeTenants }),
  directWithNoPromise: () =>
    new ReadableStream({ type: "direct", pull: (out) => void writeTenants(out).then(() => out.close()) }),
};
const NOT_HTML = Buffer.concat([
  Buffer.from("\uFEFF<select><xmp><meta charset=shift_jis>\0\r\n"),
  Buffer.from(Array.from({ length: 100_000 }, (_, n) => (n * n) % 251)),
  Buffer.from("<a b='"),
]);
const inAcme = (action, ...others) => ({ ...action, middleware: [tenant(() => "acme"), ...others] });
const answer = (status) => new Response("No.", { status: Number(status) });
let ended = "";

const parts = {
  actions: [
    inAcme(
      at("GET /body", { kind: z.string() }, ({ kind }) => new Response(BODIES[kind](), { status: 201 })),
    ),
    inAcme(at("GET /around", {}), { around: async () => new Response(tenants()) }),
    inAcme(
      at("GET /committed", {}, () => new Response(tenants())),
      transaction,
    ),
    at("GET /within", {}, () => withTenant("acme", () => new Response(tenants()))),
    inAcme(
      at("GET /endless", {}, () => {
        return new Response(async function* () {
          try {
            for (;;) yield NOT_HTML;
          } finally {
            ended = currentTenant();
          }
        });
      }),
    ),
    at(
      "GET /bytes",
      {},
      () => new Response(ReadableStream.from([NOT_HTML.subarray(0, 9), NOT_HTML.subarray(9)])),
    ),
    at("GET /status", { status: z.int() }, ({ status }) => answer(status)),
    at("GET /json-status", {}, () => Response.json({ error: { type: "theirs" } }, { status: 502 })),
    at(
      "GET /file",
      { name: z.string() },
      ({ name }) => new File(['{"a":1}'], name, { type: "application/json" }),
    ),
    at("GET /disk", { path: z.string() }, ({ path }) => Bun.file(path)),
    at("GET /inline", {}, (_, { responseHeaders }) => {
      responseHeaders.set("content-disposition", "inline");
      return new Blob(["a"]);
    }),
  ],
  routes: [
    { method: "GET", path: "/open/:status", handler: (_request, { status }) => answer(status) },
    {
      method: "GET",
      path: "/guarded/:status",
      middleware: [],
      handler: (_request, { status }) => answer(status),
    },
  ],
};
const app = await serve(parts, { defaults: "0.2", plugins: [observe({ metrics: true })] });
const get = (path, init) => fetch(app.url + path, init);
const textOf = async (path) => (await get(path)).text();
await createTenant("acme");

describe("a body that streams", () => {
  test.each(Object.keys(BODIES))("runs once, in the call's tenant: %s", async (kind) => {
    for (const via of ["http", "local"]) {
      const response = await app.call("get:body", { kind }, { via });
      expect([response.status, await response.text()]).toEqual([201, "acme,acme"]);
    }
  });

  test("keeps the tenant of a middleware or of withTenant", async () => {
    expect([await textOf("/api/around"), await textOf("/api/within")]).toEqual(["acme,acme", "acme,acme"]);
  });

  test("can query after the call's transaction has committed", async () => {
    expect(await textOf("/api/committed")).toBe("acme,acme");
  });

  test("ends in its tenant when the caller leaves", async () => {
    const leave = new AbortController();
    await get("/api/endless", { signal: leave.signal });
    leave.abort();
    await expect.poll(() => ended).toBe("acme");
  });

  test("arrives byte for byte", async () => {
    expect(NOT_HTML.equals(await (await get("/api/bytes")).bytes())).toBe(true);
  });
});

describe("a file", () => {
  test("is a download with its name, type and length", async () => {
    const { headers } = await get(`/api/disk?path=${import.meta.filename}`);
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-disposition": 'attachment; filename="results.test.ts"',
      "content-type": Bun.file(import.meta.filename).type,
      "content-length": `${Bun.file(import.meta.filename).size}`,
    });
  });

  test("may have any name, and the action's own headers win", async () => {
    const { headers } = await get(`/api/file?name=${encodeURIComponent("é\"\n'.json")}`);
    expect(headers.get("content-disposition")).toBe(
      `attachment; filename="___'.json"; filename*=UTF-8''%C3%A9%22%0A%27.json`,
    );
    expect((await get("/api/inline")).headers.get("content-disposition")).toBe("inline");
  });

  test("that is missing is INTERNAL", async () => {
    expect(await json(get(`/api/disk?path=${app.root}/absent`))).toMatchObject({
      error: { type: "INTERNAL" },
    });
  });

  test("reaches the client as a Blob, even if it holds JSON", async () => {
    const client = createClient({ url: app.url, routes: { file: { method: "GET", path: "/api/file" } } });
    expect(await (await client.call("file", { name: "a.json" })).text()).toBe('{"a":1}');
  });
});

describe("a Response with an error status", () => {
  test.each([
    [302, "OK", "info"],
    [404, "HTTP_404", "info"],
    [500, "HTTP_500", "error"],
    [503, "HTTP_503", "warn"],
  ])("%i is logged and counted as %s", async (status, outcome, level) => {
    await get(`/api/status?status=${status}`, { redirect: "manual" });
    expect(app.logs.at(-1)).toMatchObject({ action: "get:status", status, outcome, level });
    expect(await textOf("/metrics")).toContain(
      `_count{action="get:status",transport="http",outcome="${outcome}"} 1`,
    );
  });

  test("is logged for a plugin's route", async () => {
    app.logs.length = 0;
    for (const path of ["/open/200", "/guarded/200", "/open/500", "/guarded/500"]) await get(path);
    expect(app.logs).toMatchObject([
      { level: "error", route: "GET /open/:status", status: 500 },
      { level: "error", action: "GET /guarded/:status", status: 500, outcome: "HTTP_500" },
    ]);
  });

  test("makes app.call reject as the client does", async () => {
    const call = (name, params) => app.call(name, params, { via: "http" });
    for (const status of [404, 500]) {
      await expect(call("get:status", { status })).rejects.toMatchObject({
        type: "BAD_RESPONSE",
        status,
        details: "No.",
      });
    }
    await expect(call("get:json:status")).rejects.toMatchObject({ type: "BAD_RESPONSE", status: 502 });
    expect((await call("get:status", { status: 302 })).status).toBe(302);
  });
});

onEachBackend("values that are kept or broadcast", async ({ env }) => {
  let runs = 0;
  const value = () => ({ ids: new Set([1n]), byId: new Map([["a", 1]]) });
  const sent = { ids: ["1"], byId: { a: 1 } };
  const once = (place, run) => ({ ...at(place, {}, run), middleware: [idempotent()] });
  const app = await serve(
    {
      actions: [
        once("POST /value", value),
        once("POST /file", () => new File([`run ${++runs}`], "a.txt")),
        at("GET /status", {}, () => answer(500)),
      ],
      channels: [{ name: "news" }],
    },
    {},
    env,
  );
  const post = (path) => fetch(app.url + path, { method: "POST", headers: { "idempotency-key": "k" } });

  test("a replay is the first answer", async () => {
    for (const _ of ["first", "replay"]) {
      expect(await json(post("/api/value"))).toEqual(sent);
      const file = await post("/api/file");
      expect([file.headers.get("content-disposition"), await file.text()]).toEqual([
        'attachment; filename="a.txt"',
        "run 1",
      ]);
    }
  });

  test("the cache holds a Set and a Map, and refuses a Promise", async () => {
    expect(await app.api.cache.remember("k", value)).toEqual(sent);
    expect(await app.api.cache.get("k")).toEqual(sent);
    await expect(app.api.cache.set("k", { a: Promise.resolve() })).rejects.toThrow("the value at a");
  });

  test("a broadcast carries a Set and a Map, and refuses a Promise", async () => {
    const client = createClient({ url: app.url, routes: {} });
    const heard = new Promise((onMessage) => {
      client.subscribe("news", { onMessage, onSubscribed: () => app.api.pubsub.broadcast("news", value()) });
    });
    expect(await heard.finally(client.close)).toEqual(sent);
    await expect(app.api.pubsub.broadcast("news", [Promise.resolve()])).rejects.toThrow("the value at [0]");
  });

  test("without the defaults of 0.2, app.call gives a Response with an error status", async () => {
    expect((await app.call("get:status", {}, { via: "http" })).status).toBe(500);
  });
});
