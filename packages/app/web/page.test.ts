import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { testApp } from "../../testing/index.ts";

const root = mkdtempSync(join(tmpdir(), "nuncio-page-"));
const save = (name, text) => writeFileSync(join(root, "web", name), text);
mkdirSync(join(root, "web"));
save(
  "index.html",
  `<html><head><link rel="icon" href="/favicon.ico"><link rel="stylesheet" href="./style.css">
  <script type="module" src="./main.ts"></script></head><body><img src="./a logo.svg"></body></html>`,
);
save("a logo.svg", "<svg/>");
save("style.css", "body { color: red; background: url(/photo.jpg) }");
save("main.ts", `console.log(process.env.NODE_ENV, process.env.PATH, "${"padding ".repeat(200)}");`);

const boot = (web, more) => testApp({ root, workers: false, config: { web }, ...more });
const app = await boot({ page: "web/index.html", headers: { "x-own": "yes" } });
afterAll(() => app.stop().finally(() => rmSync(root, { recursive: true })));

async function asset(extension, headers = {}) {
  const html = await (await fetch(app.url)).text();
  const [, path] = new RegExp(`"(/_page/[^"]+\\.${extension})"`).exec(html);
  return fetch(app.url + path, { headers });
}

test("the page is at /, with the app's headers, and a browser must ask whether it has changed", async () => {
  const { headers } = await fetch(app.url);
  expect(Object.fromEntries(headers)).toMatchObject({
    "content-type": expect.stringContaining("text/html"),
    "cache-control": "no-cache",
    "x-content-type-options": "nosniff",
    "x-own": "yes",
  });
  expect((await fetch(app.url, { headers: { "if-none-match": headers.get("etag") } })).status).toBe(304);
});

test("its script is compressed, cached for good, and holds no variable but NODE_ENV", async () => {
  const response = await asset("js", { "accept-encoding": "br" });
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": expect.stringContaining("javascript"),
    "content-encoding": "br",
    "cache-control": expect.stringContaining("immutable"),
    "x-own": "yes",
  });
  expect(await response.text()).toContain('console.log("development", process.env.PATH');
});

test("a relative link is bundled, and one from the root is left for the server", async () => {
  expect(await (await asset("svg")).text()).toBe("<svg/>");
  expect(await (await fetch(app.url)).text()).toContain('href="/favicon.ico"');
  expect(await (await asset("css")).text()).toMatch(/url\("?\/photo\.jpg/);
});

test.each(["/web/main.ts", "/_page/main.ts", "/_page/..%2Fweb%2Fmain.ts"])(
  "%s is not served",
  async (path) => {
    expect((await fetch(app.url + path)).status).toBe(404);
  },
);

test("an edit shows at the next load, under a new name", async () => {
  const before = await asset("css");
  save("style.css", "body { margin: 7px }");
  const after = await asset("css");
  expect(await after.text()).toContain("7px");
  expect(after.url).not.toBe(before.url);
});

test("a fault is shown with its place until it is mended, and stops a start in production", async () => {
  save("main.ts", '\nimport "./later.ts";');
  const fault = /later\.ts.*web\/main\.ts:2/s;
  const response = await fetch(app.url);
  expect([response.status, await response.text()]).toEqual([500, expect.stringMatching(fault)]);
  await expect(boot({ page: "web/index.html" }, { env: { NODE_ENV: "production" } })).rejects.toThrow(fault);
  save("later.ts", 'console.log("mended");');
  expect(await (await asset("js")).text()).toContain("mended");
});

test("a page that does not exist stops the start", async () => {
  await expect(boot({ page: "web/idnex.html" })).rejects.toThrow('web.page is "web/idnex.html", but');
});
