import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { dashboard } from "nuncio/dashboard";
import { mcp } from "nuncio/mcp";
import { testApp } from "nuncio/testing";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { sharedBrowser } from "../browser.fixture.ts";
import { signInByOAuth } from "../oauth-client.fixture.ts";
import { NGINX } from "../programs.fixture.ts";
import { freePort } from "../redis-server.fixture.ts";
import { startNginx } from "./nginx.fixture.ts";

const repository = join(import.meta.dirname, "../..");
const [, MANUAL] = /```\n(location \/shop\/.*?)```/s.exec(
  readFileSync(join(repository, "docs/production/deployment.md"), "utf8"),
);
const BARE = "location /shop/ { proxy_pass http://127.0.0.1:8080/; }";

const svg = (padding) => `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7">${padding}</svg>`;
const root = mkdtempSync(join(tmpdir(), "nuncio-prefix-"));
const files = {
  "actions/all.ts": `export * from "${repository}/tests/fixtures/oauth/actions/account.ts";
    export class Ping { name = "ping"; web = { route: "/ping", method: "GET" }; run = () => ({ answer: "pong" }); }`,
  "public/help/a:b/index.html": "Help",
  "web/index.html": `<!doctype html><html><head><link rel="icon" href="data:,"><link rel="stylesheet" href="./style.css">
    <script type="module" src="./main.ts"></script></head><body><img src="./a logo.svg"></body></html>`,
  "web/a logo.svg": svg(""),
  // Too large to be inlined.
  "web/photo.svg": svg(" ".repeat(200_000)),
  "web/style.css": "body { background: url(./photo.svg) }",
  "web/client.ts": `import { createClient } from "${repository}/packages/client/index.ts";
    export const client = createClient({ routes: { ping: { method: "GET", path: "/api/ping" } } });`,
  "web/main.ts": `import { client } from "./client.ts";
    history.pushState(null, "", "orders/7");
    const { show } = await import("./later.ts");
    await show(await client.call("ping"));`,
  "web/later.ts": `import logo from "./a logo.svg";
    import { client } from "./client.ts";
    export async function show({ answer }) {
      const image = Object.assign(new Image(), { src: logo });
      await image.decode();
      globalThis.overSocket = () => client.call("ping", {}, { via: "websocket" });
      document.body.append(answer + " " + image.naturalWidth);
    }`,
};
for (const [name, text] of Object.entries(files)) {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), text);
}
symlinkSync(join(repository, "node_modules"), join(root, "node_modules"));
afterAll(() => rmSync(root, { recursive: true }));
const visit = sharedBrowser();

/** Starts the app and an nginx in front of it. `configFor` gets the app's public URL. */
async function behind(locations, configFor = () => ({}), env = {}) {
  const port = freePort();
  const shop = `http://127.0.0.1:${port}/shop`;
  const config = { defaults: "0.2", web: { page: "web/index.html", trustProxy: 1 }, ...configFor(shop) };
  const app = await testApp({ root, workers: false, config, env });
  onTestFinished(() => app.stop());
  await startNginx(
    port,
    locations.replaceAll("http://127.0.0.1:8080", app.url.replace("localhost", "127.0.0.1")),
  );
  return { app, shop };
}

/** Opens a page, and keeps the URL of each response that is an error, as any outside the prefix is. */
async function open(context, url) {
  const { page, errors } = await visit(context, "about:blank");
  page.on("response", (response) => response.status() >= 400 && errors.push(response.url()));
  await page.goto(url);
  return { page, errors };
}

describe.skipIf(!NGINX)("behind an nginx that maps /shop/ to /", () => {
  test.for([
    ["in development, with no header from the proxy", BARE, {}],
    ["minified, with its socket", MANUAL, { NODE_ENV: "production" }],
  ])("web.page loads its files and calls the app: %s", async ([, locations, env], context) => {
    const { shop } = await behind(locations, undefined, env);
    const { page, errors } = await open(context, `${shop}/`);
    await expect.poll(() => errors[0] ?? page.innerText("body")).toContain("pong 7");
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundImage)).toContain(
      `${shop}/_page/photo-`,
    );
    if (locations === MANUAL) expect(await page.evaluate(() => overSocket())).toEqual({ answer: "pong" });
    expect(errors).toEqual([]);
  });

  test("a page with the defaults of 0.1 still works at a deeper path", async (context) => {
    const fallback = `location ~ ^/(_page|api)/ { proxy_pass http://127.0.0.1:8080; }
      location / { rewrite ^ / break; proxy_pass http://127.0.0.1:8080; }`;
    const { shop } = await behind(fallback, () => ({ defaults: "0.1" }));
    const { page, errors } = await open(context, `${shop}/a/b`);
    await expect.poll(() => errors[0] ?? page.innerText("body")).toContain("pong 7");
  });

  test("the docs page sends its requests to the app, and a folder's redirect stays inside", async (context) => {
    const { shop } = await behind(BARE, () => ({ defaults: "0.1" }));
    const { page, errors } = await open(context, `${shop}/api/docs#tag/ping/GET/api/ping`);
    await page.getByRole("button", { name: /Test Request.*\/api\/ping/ }).click();
    const sent = page.waitForResponse(/\/api\/ping$/);
    await page.getByRole("button", { name: /^Send/ }).first().click();
    expect([(await sent).url(), errors]).toEqual([`${shop}/api/ping`, []]);

    const withSlash = `${shop}/api/docs/?a=b`;
    const [, script] = /src="([^"]+)"/.exec(await (await fetch(withSlash)).text());
    expect(new URL(script, withSlash).href).toBe(`${shop}/api/docs/scalar.js`);

    const folder = await fetch(`${shop}/help/a:b?c=/d`);
    expect([folder.url, await folder.text()]).toEqual([`${shop}/help/a:b/?c=/d`, "Help"]);
  });

  test("the OpenAPI document names a trusted proxy's prefix, if that is a plain path", async () => {
    const serversAt = async (url, prefix = "") => {
      const response = await fetch(`${url}/api/openapi.json`, { headers: { "x-forwarded-prefix": prefix } });
      return (await response.json()).servers.map((server) => server.url);
    };
    const { app, shop } = await behind(MANUAL);
    expect(await serversAt(shop, "/other")).toEqual(["/shop"]);
    for (const prefix of ["", "//other.test", "https://other.test", "/\\other.test", "/a/../b"]) {
      expect(await serversAt(app.url, prefix)).toEqual(["/"]);
    }
    expect(await serversAt((await behind(MANUAL, () => ({ web: {} }))).shop)).toEqual(["/"]);
    const listed = await behind(MANUAL, () => ({ openapi: { servers: [{ url: "/own" }] } }));
    expect(await serversAt(listed.shop)).toEqual(["/own"]);
  });

  test("the dashboard links to the app, and runs an action with its cookie", async (context) => {
    const signedIn = { guard: (connection) => void connection.requireSession() };
    const plugins = [dashboard({ path: "/staff/tools", middleware: [signedIn] })];
    const { shop } = await behind(MANUAL, () => ({ plugins }));
    const { page } = await visit(context, `${shop}/staff/tools`);
    expect(await page.getByRole("link", { name: "Sign in to the app" }).getAttribute("href")).toBe(
      `${shop}/`,
    );
    const data = { userName: "ada", password: "correct horse", remember: true };
    await page.request.post(`${shop}/api/session`, { data });
    expect(await page.context().cookies()).toMatchObject([{ path: "/shop/" }]);
    await page.goto(`${shop}/staff/tools/#/actions/ping`);
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await page.getByRole("region", { name: "Result" }).getByText("pong").waitFor();
  });

  test("the official MCP client signs in by OAuth", async (context) => {
    const { shop } = await behind(MANUAL, (url) => ({
      plugins: [mcp({ oauth: { signIn: "sign-in", url: `${url}/` } })],
    }));
    const { client } = await signInByOAuth(`${shop}/mcp`, `${shop}/healthz`, async (url) => {
      const { page } = await visit(context, url);
      await page.locator("[name=userName]").fill("ada");
      await page.getByLabel("Password").fill("correct horse");
      await page.keyboard.press("Enter");
      return page;
    });
    const { structuredContent } = await client.callTool({ name: "me", arguments: {} });
    expect(structuredContent.data.userName).toBe("ada");
    const metadata = await fetch(new URL("/.well-known/oauth-protected-resource/shop/mcp", shop));
    expect(await metadata.json()).toMatchObject({ resource: `${shop}/mcp`, authorization_servers: [shop] });
  });
});
