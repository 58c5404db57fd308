import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { api, db, idempotent, secret } from "../../../../app/public.ts";
import { appWithSchema } from "../../../../data/columns/app.fixture.ts";
import { at, serve } from "../../served.fixture.ts";

const text = "words ".repeat(400);
const actions = [
  at("GET /text", { size: z.int() }, ({ size }) => "a".repeat(size - 2)),
  at("GET /with", { name: z.string(), value: z.string() }, ({ name, value }, { responseHeaders }) => {
    responseHeaders.set(name, value);
    return text;
  }),
  at("GET /unchanged", {}, () => new Response(null, { status: 304, headers: { etag: 'W/"1"' } })),
  at("GET /stream", {}, async function* () {
    yield text;
  }),
  {
    ...at("GET /declared", {}, () => ({ text, pin: "1" })),
    outputs: z.object({ text: z.string(), pin: secret(z.string()) }),
  },
  at("GET /inner", {}, () => api.actions.call("get:declared")),
  at("GET /input", { key: secret(z.string()), echo: z.boolean() }, ({ key, echo }) =>
    echo ? text + key : text,
  ),
  at("GET /column", {}, async () => ({ text, people: await db.select().from(schema.people) })),
  at("POST /person", {}, () =>
    db
      .insert(schema.people)
      .values({ phone: "555" })
      .then(() => text),
  ),
  at("GET /cached", {}, () => api.cache.remember("people", () => api.actions.call("get:column"))),
  { ...at("POST /once", {}, () => text), middleware: [idempotent()] },
];

const { app, schema } = await appWithSchema(
  `import { pgTable } from "drizzle-orm/pg-core";
   import { encrypted } from "nuncio/data";
   export const people = pgTable("people", { phone: encrypted("phone", "text") });`,
  { ENCRYPTION_KEYS: `a:${Buffer.alloc(32, "a test key").toString("base64")}` },
  { config: { plugins: [{ name: "test", actions }], web: { allowedOrigins: ["https://app.example.com"] } } },
);
const released = await serve({ actions });
const fromTen = await serve({ actions }, { web: { compress: 10 } });
const off = await serve({ actions }, { defaults: "0.2", web: { compress: false } });

function get(path: string, headers = {}, { url = app.url, method = "GET" } = {}): Promise<Response> {
  return fetch(`${url}/api${path}`, {
    method,
    headers: { "accept-encoding": "gzip", ...headers },
    decompress: false,
  });
}

async function encodingOf(answer: Promise<Response>): Promise<string | null> {
  const { status, headers } = await answer;
  expect(status).toBe(200);
  return headers.get("content-encoding");
}

test.each([
  ["gzip, br", "br"],
  ["br;q=0.5, GZIP", "gzip"],
  ["*, br;q=0", "gzip"],
  ["br, gzip;q=x", "br"],
  ["gzip;q=0", null],
  ["gzip;q=0.5, identity", null],
  ["deflate", null],
])("Accept-Encoding: %s gives %s", async (accepted, encoding) => {
  const response = await get("/text?size=5000", { "accept-encoding": accepted });
  expect(response.headers.get("content-encoding")).toBe(encoding);
  expect(response.headers.get("vary")).toBe("Origin, Accept-Encoding");
  const decode = { br: brotliDecompressSync, gzip: gunzipSync }[encoding] ?? Buffer.from;
  expect(JSON.parse(String(decode(await response.bytes())))).toBe("a".repeat(4998));
});

test("the size comes from the setting, and without one from `defaults`", async () => {
  expect(await encodingOf(get("/text?size=1024"))).toBe("gzip");
  expect(await encodingOf(get("/text?size=1023"))).toBeNull();
  expect((await get("/text?size=1023")).headers.get("vary")).toBe("Origin");
  expect(await encodingOf(get("/text?size=10", {}, fromTen))).toBe("gzip");
  for (const each of [released, off]) expect(await encodingOf(get("/text?size=5000", {}, each))).toBeNull();
});

test("HEAD has the headers of GET, and a 304 its Vary", async () => {
  const head = await get("/text?size=5000", {}, { method: "HEAD" });
  const { length } = await (await get("/text?size=5000")).bytes();
  expect(Object.fromEntries(head.headers)).toMatchObject({
    "content-encoding": "gzip",
    "content-length": `${length}`,
  });
  expect((await get("/unchanged")).headers.get("vary")).toBe("Origin, Accept-Encoding");
});

test.each([
  ["etag", 'W/"1"', "gzip"],
  ["etag", '"1"', null],
  ["cache-control", "private, no-transform", null],
  ["content-range", "items 0-9/20", null],
  ["content-encoding", "identity", "identity"],
])("a result with %s: %s keeps it, and has the encoding %s", async (name, value, encoding) => {
  const { headers } = await get(`/with?${new URLSearchParams({ name, value })}`);
  expect([headers.get(name), headers.get("content-encoding")]).toEqual([value, encoding]);
});

test("a stream and the answer to a Range are not compressed", async () => {
  expect(await encodingOf(get("/stream"))).toBeNull();
  expect(await encodingOf(get("/text?size=5000", { range: "bytes=0-9" }))).toBeNull();
});

describe("a secret", () => {
  test.each(["/declared", "/inner", "/input?key=open-sesame&echo=true"])(
    "in %s is not compressed",
    async (path) => {
      expect(await encodingOf(get(path))).toBeNull();
    },
  );

  test("that is only an input does not prevent it", async () => {
    expect(await encodingOf(get("/input?key=open-sesame&echo=false"))).toBe("gzip");
  });

  test("from an encrypted column is not compressed, also from the cache", async () => {
    expect(await encodingOf(get("/column"))).toBe("gzip");
    expect(await encodingOf(get("/person", {}, { method: "POST" }))).toBeNull();
    for (const path of ["/column", "/cached", "/cached"]) expect(await encodingOf(get(path))).toBeNull();
  });

  test("may be in a result that can be replayed", async () => {
    expect(
      await encodingOf(get("/once", { "idempotency-key": "a-key-of-some-length" }, { method: "POST" })),
    ).toBeNull();
  });
});
