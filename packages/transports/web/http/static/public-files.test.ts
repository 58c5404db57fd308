import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { at, json, RawClient, serve } from "../../served.fixture.ts";

const app = await serve({
  actions: [at("GET /:page/view", { page: z.string() }, undefined, { prefix: "" })],
});
const script = "console.log(1);\n".repeat(200);

function write(name: string, content: string): void {
  const path = join(app.root, "public", name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

for (const name of ["index.html", "docs/index.html", "docs/view", "é b.txt", ".well-known/a.txt"])
  write(name, name);
for (const name of ["../.env", "../outside.txt", "../public-old/a.txt", ".env", ".git/config"])
  write(name, "hush");
write("app.js", script);
write("photo.png", script);
const links = { "out.txt": "../outside.txt", old: "../public-old", "env.txt": ".env", "in.txt": "é b.txt" };
for (const [name, target] of Object.entries(links)) symlinkSync(target, join(app.root, "public", name));

const get = (path: string, headers = {}) => fetch(`${app.url}${path}`, { headers, redirect: "manual" });

test.each([
  ["/", "index.html", "text/html"],
  ["/docs/", "docs/index.html", "text/html"],
  ["/%C3%A9%20b.txt?v=2", "é b.txt", "text/plain"],
  ["/in.txt", "é b.txt", "text/plain"],
  ["/.well-known/a.txt", ".well-known/a.txt", "text/plain"],
])("%s serves %s", async (path, name, type) => {
  const response = await get(path);
  expect(await response.text()).toBe(name);
  expect(response.headers.get("content-type")).toContain(type);
  expect(response.headers.get("x-content-type-options")).toBe("nosniff");
});

test.each([
  "/../.env",
  "/../outside.txt",
  "/%2e%2e/outside.txt",
  "/..%2Foutside.txt",
  "/docs/..%5C..%5Coutside.txt",
  "/.env",
  "/.git/config",
  "/out.txt",
  "/old/a.txt",
  "/env.txt",
  "/app.js%00",
  "//docs",
])("%s is not found", async (path) => {
  using client = new RawClient(app.url, `GET ${path} HTTP/1.1`);
  await expect.poll(() => client.received).toContain("NOT_FOUND");
  expect(client.received).toMatch(/^HTTP\/1.1 404/);
});

test("a folder is redirected to its slash", async () => {
  const { status, headers } = await get("/docs?a=1");
  expect([status, headers.get("location")]).toEqual([302, "./docs/?a=1"]);
});

test("a file comes before a route that starts with a parameter", async () => {
  expect(await (await get("/docs/view")).text()).toBe("docs/view");
  expect(await json(get("/blog/view"))).toEqual({ page: "blog" });
});

test("a file takes no POST", async () => {
  const { status, headers } = await fetch(`${app.url}/app.js`, { method: "POST" });
  expect([status, headers.get("allow")]).toEqual([405, "GET, HEAD, OPTIONS"]);
});

test("an ETag holds until the file changes", async () => {
  write("news.txt", script);
  const etag = (await get("/news.txt")).headers.get("etag");
  expect((await get("/news.txt", { "if-none-match": `"other", W/${etag}` })).status).toBe(304);
  write("news.txt", `${script}more`);
  expect(await (await get("/news.txt", { "if-none-match": etag })).text()).toBe(`${script}more`);
});

test.each([
  ["/app.js", "gzip, br", "br"],
  ["/app.js", "gzip, br;q=0.5", "gzip"],
  ["/app.js", "*, br;q=0", "gzip"],
  ["/app.js", "identity", null],
  ["/photo.png", "gzip, br", null],
])("%s for %s is encoded as %s", async (path, accepted, encoding) => {
  const response = await get(path, { "accept-encoding": accepted });
  expect(response.headers.get("content-encoding")).toBe(encoding);
  expect(response.headers.get("vary")).toBe(path === "/app.js" ? "Accept-Encoding" : null);
  expect(await response.text()).toBe(script);
});

test("a download resumes only if the file is still the same", async () => {
  const range = "bytes=0-6";
  const part = await get("/app.js", { range });
  expect([part.status, await part.text()]).toEqual([206, "console"]);
  expect((await get("/app.js", { range, "if-range": part.headers.get("etag") })).status).toBe(206);
  const whole = await get("/app.js", { range, "if-range": '"older"' });
  expect([whole.status, await whole.text()]).toEqual([200, script]);
});
