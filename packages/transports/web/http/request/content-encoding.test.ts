import { expect, test } from "vitest";
import { z } from "zod";
import { signedIn } from "../../../../core/index.ts";
import { at, json, refusal, serve } from "../../served.fixture.ts";

const text = z.string().optional();
const withRaw = (params, { rawBody }) => ({ ...params, raw: rawBody.toBase64() });
const app = await serve(
  {
    actions: [
      at("POST /echo", { text }),
      at("POST /large", { text }, undefined, { maxBody: 2000 }),
      at("POST /file", { file: z.file() }, ({ file }) => file.text(), { body: "file" }),
      at("POST /hook", { text }, withRaw, { rawBody: true }),
      at("POST /bytes/:id", { id: z.int() }, withRaw, { rawBody: true }),
      { ...at("POST /private", { text }), middleware: [signedIn] },
    ],
  },
  { limits: { body: 1000 } },
);

const ofSize = (bytes: number) => Bun.gzipSync(JSON.stringify({ text: "a".repeat(bytes - 11) }));
const small = ofSize(12);

function post(path: string, body: Uint8Array | string, encoding = "gzip", type = "application/json") {
  const headers = { "content-type": type, "content-encoding": encoding };
  return fetch(`${app.url}/api${path}`, { method: "POST", body, headers });
}

test("gzip is read as JSON, as a form and as a whole body", async () => {
  for (const name of ["gzip", "X-GZIP", "identity, gzip"]) {
    expect(await json(post("/echo", small, name))).toEqual({ text: "a" });
  }
  expect(await json(post("/echo", '{"text":"a"}', "identity"))).toEqual({ text: "a" });
  const fields = new FormData();
  fields.set("text", "a");
  const form = new Response(fields);
  const type = form.headers.get("content-type");
  expect(await json(post("/echo", Bun.gzipSync(await form.bytes()), "gzip", type))).toEqual({ text: "a" });
  expect(await json(post("/file", Bun.gzipSync("a,b"), "gzip", "text/csv"))).toBe("a,b");
});

test("the limit counts the decompressed bytes", async () => {
  expect((await post("/echo", ofSize(1000))).status).toBe(200);
  expect(await refusal(post("/echo", ofSize(1001)))).toMatchObject({
    status: 413,
    message: "The decompressed body is larger than 1000 bytes (limits.body).",
  });
  expect((await post("/large", ofSize(2000))).status).toBe(200);
  // Its end is missing, which would be a 400 if it were read that far.
  expect((await post("/large", ofSize(1_000_000).subarray(0, -8))).status).toBe(413);
});

test.each([small.subarray(0, -3), '{"text":"a"}'])("broken gzip is a 400, after the guards", async (body) => {
  expect(await refusal(post("/echo", body))).toMatchObject({
    status: 400,
    message: expect.stringContaining("not valid gzip"),
  });
  expect((await post("/private", body)).status).toBe(401);
});

test.each(["br", "gzip, gzip"])("the encoding %s is a 415 that names gzip", async (encoding) => {
  const response = await post("/echo", small, encoding);
  expect([response.status, response.headers.get("accept-encoding")]).toEqual([415, "gzip"]);
});

test("a raw body stays as it was sent, and is decompressed only to fill inputs", async () => {
  expect(await json(post("/hook", small))).toEqual({ text: "a", raw: small.toBase64() });
  expect(await json(post("/hook", small, "br"))).toEqual({ raw: small.toBase64() });
  const large = ofSize(5000);
  expect(await json(post("/hook", large, "gzip", "text/csv"))).toEqual({ raw: large.toBase64() });
  expect(await json(post("/bytes/1", large))).toEqual({ id: 1, raw: large.toBase64() });
});
