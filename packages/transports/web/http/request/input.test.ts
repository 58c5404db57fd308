import { sql } from "drizzle-orm";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { api } from "../../../../app/public.ts";
import { secret, signedIn } from "../../../../core/index.ts";
import { ada, at, json, RawClient, refusal, serve } from "../../served.fixture.ts";

const name = z.string().optional();
const app = await serve(
  {
    actions: [
      at("POST /echo", { name, age: z.number().optional(), extra: z.unknown().optional() }),
      at("DELETE /echo", { name }),
      at("POST /users/:name", { name }),
      at("POST /signed", { name }, undefined, { headers: { name: "x-name" } }),
      at("POST /small", { name }, undefined, { maxBody: 20 }),
      at("POST /upload", { name, files: z.array(z.file()).default([]) }, async ({ name, files }) => ({
        name,
        files: await Promise.all(files.map(async (file) => [file.name, (await file.bytes()).toHex()])),
      })),
      at("POST /hook", { name }, ({ name }, { rawBody }) => ({ name, hex: rawBody?.toHex() }), {
        rawBody: true,
      }),
      at("POST /store", { name: z.string() }, async ({ name }) => {
        await api.db.db.execute(sql`select ${name}::text`);
      }),
      at("POST /keys/:key", { key: secret(z.string()), pin: secret(z.string().max(20)) }, ({ key, pin }) => {
        throw new Error(`No such key: ${key}, ${pin}`);
      }),
      at("POST /cut", {}),
      { ...at("POST /guarded", { name }), middleware: [signedIn] },
    ],
  },
  { log: { level: "debug" }, limits: { multipart: 2 * 2 ** 20 } },
);

const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";
const MiB = 2 ** 20;

function post(path: string, body: string | Uint8Array<ArrayBuffer>, type = JSON_TYPE, headers = {}) {
  return fetch(`${app.url}/api${path}`, {
    method: "POST",
    body,
    headers: { "content-type": type, ...headers },
  });
}

function upload(...fields: [string, string | File][]) {
  const body = new FormData();
  for (const [key, value] of fields) body.append(key, value);
  return fetch(`${app.url}/api/upload`, { method: "POST", body });
}

describe("a body", () => {
  const zoe = '{"name":"Zoë"}';
  const utf16 = () => Buffer.from(`\ufeff${zoe}\r\n`, "utf16le");

  test.each([
    ["with a charset", "application/json; charset=utf-8", zoe],
    ["typed in capitals", "APPLICATION/JSON", zoe],
    ["of a type that ends in +json", "application/vnd.api+json", zoe],
    ["with a BOM", JSON_TYPE, `\ufeff${zoe}`],
    ["with CRLF", JSON_TYPE, '{\r\n"name": "Zoë"\r\n}\r\n'],
    ["in UTF-16", JSON_TYPE, utf16()],
    ["in big-endian UTF-16", JSON_TYPE, utf16().swap16()],
    ["in its declared charset", 'application/json; charset="ISO-8859-1"', Buffer.from(zoe, "latin1")],
    ["as a form", FORM, "name=Zo%C3%AB"],
    ["as a form saved with a BOM and CRLF", FORM, "\ufeffname=Zoë\r\n"],
    ["as a form in its declared charset", `${FORM}; charset=iso-8859-1`, "name=Zo%EB"],
  ])("%s is read", async (_, type, body) => {
    expect(await json(post("/echo", body, type))).toEqual({ name: "Zoë" });
  });

  test.each([
    ["bytes that fit no charset", JSON_TYPE, Buffer.from('{"name":"tëll"}', "latin1"), 400, "charset"],
    ["escapes that fit no charset", FORM, "name=t%EBll", 400, "charset"],
    ["an unknown charset", "application/json; charset=tell", zoe, 415, "unknown charset"],
    ["broken JSON", JSON_TYPE, '{"name": tell}', 400, "not valid JSON"],
    ["an array", JSON_TYPE, '["tell"]', 400, "not an array"],
    ["a scalar", JSON_TYPE, '"tell"', 400, "not a string"],
    ["JSON sent as a form", FORM, '{"name":"tell"}', 415, "Content-Type"],
    ["an unknown type", "text/plain", "tell", 415, "Content-Type"],
    ["multipart with no boundary", "multipart/form-data", "tell", 400, "no boundary"],
  ])("of %s is refused without being quoted", async (_, type, body, status, cause) => {
    const error = await refusal(post("/echo", body, type));
    expect(error).toMatchObject({ status, message: expect.stringContaining(cause) });
    expect(error["message"]).not.toContain("tell");
  });

  test("may be missing under a JSON type", async () => {
    const init = { method: "DELETE", headers: { "content-type": JSON_TYPE } };
    expect(await json(fetch(`${app.url}/api/echo`, init))).toEqual({});
  });

  test("is typed as JSON, and read by the schema as a form", async () => {
    expect(await refusal(post("/echo", '{"age":"3"}'))).toMatchObject({ status: 422, key: "age" });
    expect(await json(post("/echo", "age=3", FORM))).toEqual({ age: 3 });
  });

  test.each([
    [
      JSON_TYPE,
      '{"__proto__":{"name":"x"},"constructor":{"prototype":{"name":"x"}},"extra":{"__proto__":1}}',
    ],
    [FORM, "__proto__[name]=x&constructor[prototype][name]=x&extra[__proto__][name]=x"],
  ])("in %s cannot reach a prototype", async (type, body) => {
    const response = await post("/echo", body, type);
    expect(response.status).toBe(200);
    expect(await response.text()).not.toMatch(/name|proto/);
    expect({}).not.toHaveProperty("name");
  });

  test("with a NUL bound for Postgres is invalid", async () => {
    expect(await refusal(post("/store", '{"name":"a\\u0000b"}'))).toMatchObject({ type: "VALIDATION" });
  });
});

describe.each([
  [JSON_TYPE, '{"name":"body"}'],
  [FORM, "name=body"],
])("with a body in %s", (type, body) => {
  test("the body wins over the query", async () => {
    expect(await json(post("/echo?name=query&age=3", body, type))).toEqual({ name: "body", age: 3 });
  });

  test("the path wins over the body", async () => {
    expect(await json(post("/users/path?name=query", body, type))).toEqual({ name: "path" });
  });

  test("an input that is mapped to a header comes only from that header", async () => {
    expect(await json(post("/signed", body, type, { "x-name": "header" }))).toEqual({ name: "header" });
    expect(await json(post("/signed?name=query", body, type))).toEqual({});
  });
});

describe("an upload", () => {
  test("brings its files byte for byte, beside its fields", async () => {
    const bytes = Uint8Array.fromHex("00ff0d0a2d2d0d0a");
    const files = [new File([bytes], 'ré"sumé.bin'), new File([], "empty.txt")];
    expect(
      await json(upload(["name", "Zoë"], ...files.map((file): [string, File] => ["files", file]))),
    ).toEqual({
      name: "Zoë",
      files: [
        ['ré"sumé.bin', bytes.toHex()],
        ["empty.txt", ""],
      ],
    });
  });

  test("counts a file field that was left empty as absent", async () => {
    const body = '--b\r\nContent-Disposition: form-data; name="files"; filename=""\r\n\r\n\r\n--b--\r\n';
    expect(await json(post("/upload", body, "multipart/form-data; boundary=b"))).toEqual({ files: [] });
  });

  test("may be larger than any other body", async () => {
    expect((await upload(["other", new File([new Uint8Array(MiB + 1)], "big")])).status).toBe(200);
  });

  test("of a file where text belongs is invalid", async () => {
    expect(await refusal(upload(["name", new File(["a"], "a")]))).toMatchObject({ status: 422, key: "name" });
  });
});

describe("a raw body", () => {
  test.each([
    [JSON_TYPE, '{ "name" : "Ada" }\n', { name: "Ada" }],
    [JSON_TYPE, "[1]", {}],
    ["application/xml", "<a/>", {}],
    [JSON_TYPE, "", {}],
  ])("in %s of %j arrives unchanged", async (type, body, params) => {
    expect(await json(post("/hook", body, type))).toEqual({ ...params, hex: Buffer.from(body).toHex() });
  });
});

describe("a limit is named", () => {
  const keys = (count: number) => Array.from({ length: count }, (_, index) => `k${index}=`).join("&");
  const nested = (depth: number) => `${'{"extra":'.repeat(depth)}1${"}".repeat(depth)}`;
  const fields = (count: number) => Array.from({ length: count }, (): [string, string] => ["k", ""]);

  test.each([
    ["limits.body", 413, MiB, (size: number) => post("/echo", "{}".padEnd(size))],
    ["web.maxBody", 413, 20, (size: number) => post("/small", "{}".padEnd(size))],
    ["limits.depth", 400, 64, (depth: number) => post("/echo", nested(depth))],
    ["limits.depth", 400, 64, (depth: number) => post(`/echo?extra${"[a]".repeat(depth - 1)}=1`, "")],
    ["limits.keys", 400, 1000, (count: number) => post(`/echo?${keys(count)}`, "")],
    ["limits.keys", 400, 1000, (count: number) => post("/echo", keys(count), FORM)],
    ["limits.keys", 400, 1000, (count: number) => upload(...fields(count))],
  ])("one past %s (%#)", async (setting, status, most, send) => {
    expect((await send(most)).status).toBe(200);
    expect(await refusal(send(most + 1))).toMatchObject({
      status,
      message: expect.stringContaining(setting),
    });
  });

  test.each([
    [JSON_TYPE, "limits.body"],
    ["multipart/form-data; boundary=b", "limits.multipart"],
  ])("before any of a long %s is sent", async (type, setting) => {
    const head = ["POST /api/upload HTTP/1.1", `Content-Type: ${type}`, `Content-Length: ${3 * MiB}`];
    using client = new RawClient(app.url, ...head);
    await expect.poll(() => client.received).toContain(setting);
    expect(client.received).toMatch(/^HTTP\/1.1 413/);
  });

  test("before a body with no Content-Length has ended", async () => {
    using client = new RawClient(app.url, "POST /api/small HTTP/1.1", "Transfer-Encoding: chunked");
    client.socket.write(`20\r\n${"x".repeat(0x20)}\r\n`);
    await expect.poll(() => client.received).toContain("web.maxBody");
    expect(client.received).toMatch(/^HTTP\/1.1 413/);
  });
});

test("a refused caller learns nothing of its body", async () => {
  expect(await refusal(post("/guarded", "{"))).toMatchObject({ status: 401 });
});

test("a body that is cut short runs nothing, and is logged as cancelled", async () => {
  using client = new RawClient(app.url, "POST /api/cut HTTP/1.1", "Content-Length: 10");
  client.socket.end("{}");
  const outcomes = () =>
    app.logs.filter(({ action }) => action === "post:cut").map((line) => line["outcome"]);
  await expect.poll(outcomes).toEqual(["CANCELLED"]);
});

describe("the log", () => {
  test("holds no secret from a URL, no cookie, no Authorization and no undeclared key", async () => {
    const cookie = await app.cookie(ada);
    const headers = { cookie: `other=hush-cookie; ${cookie}`, authorization: "Bearer hush-token" };
    const answers = await Promise.all([
      post("/keys/hush-path?pin=hush-query&pasword=hush-typo", "", JSON_TYPE, headers),
      post(`/keys/hush-path?pin=${"hush".repeat(9)}`, "", JSON_TYPE, headers),
      post("/keys/hush-path", "{hush", JSON_TYPE, headers),
      post("/keys/hush-path", "", JSON_TYPE, { ...headers, origin: "https://other.example" }),
      post("/keys/hush-path/nowhere?pin=hush-query", "", JSON_TYPE, headers),
    ]);
    expect(answers.map(({ status }) => status)).toEqual([500, 422, 400, 403, 404]);
    const lines = app.logs.filter(({ action }) => action === "post:keys:key");
    expect(lines).toHaveLength(4);
    expect(lines.map((line) => line["params"])).toContainEqual({ key: "[[secret]]", pin: "[[secret]]" });
    const printed = JSON.stringify([app.logs, await Promise.all(answers.map((answer) => answer.text()))]);
    expect(printed).not.toContain("hush");
    expect(printed).not.toContain(cookie.split("=")[1]);
  });

  test("keeps a newline inside its line", async () => {
    const forged = '\n{"msg":"forged"}';
    await post(`/users/${encodeURIComponent(forged)}`, "");
    expect(app.logs.at(-1)).toMatchObject({ msg: "call", params: { name: forged } });
  });
});
