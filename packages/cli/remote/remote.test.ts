import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type TestApp, testApp } from "../../testing/index.ts";
import { BIN, copyOf, environment, nuncio, REPOSITORY, Spawned, spawnNuncio } from "../spawn.fixture.ts";

const root = join(REPOSITORY, "tests/fixtures/remote");
let app: TestApp;
let production: TestApp;
beforeAll(async () => {
  app = await testApp({ root, workers: false });
  production = await testApp({ root, workers: false, config: { openapi: { enabled: false } } });
});
afterAll(() => Promise.all([app?.stop(), production?.stop()]));

const words = (line) => (Array.isArray(line) ? line : line.split(" "));
const remote = (line, { url = app.url, ...options } = {}) =>
  nuncio(["--url", url, ...words(line)], { cwd: copyOf(undefined), ...options });

/** A server that notes its requests. By default it is a proxy, with the app under /prefix. */
function mock(answer = () => undefined) {
  const seen = [];
  const server = Bun.serve({
    port: 0,
    hostname: "127.0.0.1",
    async fetch(request) {
      const { pathname, search } = new URL(request.url);
      const { method, headers } = request;
      seen.push({ pathname, authorization: headers.get("authorization"), key: headers.get("x-key") });
      const own = answer(pathname);
      if (own) return own;
      if (!pathname.startsWith("/prefix/")) return new Response(null, { status: 404 });
      const body = method === "GET" ? null : await request.bytes();
      const sent = [...headers].filter(([name]) => name !== "host");
      return fetch(app.url + pathname.slice(7) + search, { method, headers: sent, body, decompress: false });
    },
  });
  onTestFinished(() => server.stop(true));
  return { seen, url: `http://127.0.0.1:${server.port}/prefix`, port: server.port };
}

describe("a call", () => {
  test.concurrent.for([
    "item:view --name a/b%20c --tags x,y --tags z --where[age] 3 --trace t1",
    "item:view --name me",
    "item:view --name .. --trace é",
    "item:view",
    "item:put --id 7 --item[n] 2 --item[at] 2026-03-04 --dry",
    "tree --node[children][0][value] 2 --node[value] 1 --url u --header h",
    "tree --node[value] x",
    "tree --node[valeu] 1",
    "ticks --to 2",
    "nothing",
  ])("%s ends as it does locally", async (line, { expect }) => {
    const ending = async (args) => {
      const child = Bun.spawn([process.execPath, BIN, ...args, ...words(line)], {
        cwd: root,
        env: environment({ ...app.env, LOG_LEVEL: "silent" }),
        stderr: "pipe",
      });
      const [code, stdout, stderr] = await Promise.all([
        child.exited,
        child.stdout.text(),
        child.stderr.text(),
      ]);
      return { code, stdout, stderr: stderr.replace(/"requestId":"[^"]+"/, "") };
    };
    const [there, here] = await Promise.all([ending(["--url", app.url]), ending([])]);
    expect(there).toEqual(here);
    expect(there.code === 0 ? there.stdout : there.stderr).toMatch(/^(?:\{|null|1)/);
  });

  test("has the same help, less what only the app's folder knows", async () => {
    const [there, here] = await Promise.all([remote("help tree"), nuncio(["tree", "-h"], { cwd: root })]);
    const flags = ({ stdout }) => stdout.slice(stdout.indexOf("Flags:"));
    expect(flags(there)).toBe(flags(here));
    expect(there.stdout).toContain('default: "green"');
    expect(there.stdout).not.toContain("actions/");
  });

  test("sends a file with text that keeps its line breaks, and saves a download byte for byte", async () => {
    const bytes = Uint8Array.from({ length: 256 }, (_, index) => index);
    const cwd = copyOf(undefined, { "in.bin": bytes });
    const script = `"$@" copy --file in.bin --note $'a\\nb' > out.bin`;
    const command = ["bash", "-c", script, "bash", process.execPath, BIN, "--url", app.url];
    expect(await new Spawned(command, { cwd }).ended).toMatchObject({ code: 0 });
    expect([...(await Bun.file(join(cwd, "out.bin")).bytes())]).toEqual([...bytes, 97, 10, 98]);
  });

  test("fails with the server's request id", async () => {
    const { code, error } = await remote("whoami");
    expect({ code, type: error.type }).toEqual({ code: 1, type: "UNAUTHENTICATED" });
    expect(error.requestId).toBe(error.details.requestId);
  });

  test.each(["described", "undescribed"])(
    "to a %s action is cancelled on the server by Ctrl-C",
    async (kind) => {
      const { url } = kind === "described" ? app : production;
      const state = async () => (await fetch(`${url}/api/waiting`)).json();
      const call = spawnNuncio(["--url", url, "wait"]);
      await expect.poll(state).toBe(1);
      call.process.kill("SIGINT");
      expect(await call.ended).toMatchObject({ code: 1, error: { type: "CANCELLED" } });
      await expect.poll(state).toBe(0);
    },
  );

  test("says so when nothing listens", async () => {
    const gone = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response() });
    const url = gone.url.href;
    await gone.stop(true);
    expect(await remote("nothing", { url })).toMatchObject({ code: 1, error: { type: "UNAVAILABLE" } });
  });

  test.each([
    "--as {} nothing",
    "--tenant a nothing",
    "enqueue nothing",
    "db status",
    "--header nocolon nothing",
  ])("refuses %s", async (line) => {
    expect(await remote(line)).toMatchObject({ code: 2, stdout: "", error: { type: "BAD_REQUEST" } });
  });
});

describe("what the server describes", () => {
  test("has no private or hidden action, and nothing of a secret", async () => {
    const catalog = await (await fetch(`${app.url}/api/openapi.json?view=cli`)).text();
    expect(catalog).toContain('"tree"');
    expect(catalog).not.toMatch(/private|hidden|s3cret|actions\//);
    expect((await remote("actions")).stdout).toMatch(/^item:put +PUT \/api\/items\/:id$/m);
  });

  test("a private action is answered as a missing one, and a hidden one takes --input", async () => {
    const [secret, missing, hidden] = await Promise.all([
      remote("private:wipe"),
      remote("private:wipf"),
      remote("--input - hidden", { stdin: '{"n":1}' }),
    ]);
    expect(secret).toMatchObject({ code: 2, error: { type: "NOT_FOUND" } });
    expect(missing.error.message).toBe(secret.error.message.replace("wipe", "wipf"));
    expect(hidden.json).toEqual({ n: 1 });
  });

  test("may be nothing: then --input works, with streams and credentials, and a flag says so", async () => {
    const { url } = production;
    const [stream, signedIn, flag, secret] = await Promise.all([
      remote("--input - ticks", { url, stdin: '{"to":2}' }),
      remote("whoami", { url, env: { NUNCIO_TOKEN: "t" } }),
      remote("ticks --to 2", { url }),
      remote("private:wipe", { url }),
    ]);
    expect(stream).toMatchObject({ code: 0, stdout: "1\n2\n" });
    expect(signedIn.json).toMatchObject({ authorization: "Bearer t" });
    expect(flag).toMatchObject({ code: 2, error: { message: expect.stringContaining("--input") } });
    expect(secret).toMatchObject({ code: 2, error: { type: "NOT_FOUND" } });
  });
});

test.each([
  ["--url APP jobs list", "`nuncio jobs list` does not work"],
  ["whoami --url APP", "put --url first"],
  ["run whoami --url=APP", "put --url first"],
  ["--url APP/api whoami", "Leave /api out"],
  ["--url APP/api/ actions", "Leave /api out"],
  ["--url PRODUCTION actions", "openapi.enabled"],
])("outside an app, the error of %j names the mistake", async (line, message) => {
  const args = words(line.replace("APP", app.url).replace("PRODUCTION", production.url));
  expect((await nuncio(args, { cwd: copyOf(undefined) })).stderr).toContain(message);
});

describe("credentials", () => {
  const env = { NUNCIO_TOKEN: "t" };

  test("reach the app behind a prefix, and a header wins over the token", async () => {
    const { url } = mock();
    const token = await remote(["--header", "X-Key: k", "whoami"], { url: `${url}/`, env });
    expect(token.json).toEqual({ authorization: "Bearer t", key: "k" });
    const header = await remote(["run", "--header", "Authorization: Basic b", "whoami"], { url, env });
    expect(header.json).toMatchObject({ authorization: "Basic b" });
  });

  test("are not taken from the folder's .env, or sent to loopback through a proxy", async () => {
    const cwd = copyOf(undefined, { ".env": "NUNCIO_TOKEN=t" });
    expect((await remote("whoami", { cwd })).error.type).toBe("UNAUTHENTICATED");
    const proxy = mock();
    const call = await remote("whoami", { env: { ...env, HTTP_PROXY: `http://127.0.0.1:${proxy.port}` } });
    expect({ code: call.code, seen: proxy.seen }).toEqual({ code: 0, seen: [] });
  });

  test("are not sent over plain HTTP to an address that is not loopback", async () => {
    const { seen, port } = mock();
    // It leads to the mock all the same.
    const url = `http://0.0.0.0:${port}/prefix`;
    const refused = await Promise.all([
      remote("whoami", { url, env }),
      remote(["--header", "X-Key: k", "whoami"], { url }),
      remote("item:put --id 1 --item[pin] s3cret", { url }),
    ]);
    for (const { code, error } of refused)
      expect([code, error.message]).toEqual([2, expect.stringContaining("plain HTTP")]);
    expect(seen).toEqual([{ pathname: "/prefix/api/openapi.json", authorization: null, key: null }]);
    expect((await remote("nothing", { url })).json).toBeNull();
  });

  test("do not follow a redirect to another origin, and nor does a body", async () => {
    const store = mock(() => new Response("stored"));
    const { url } = mock((path) => /whoami|items/.test(path) && Response.redirect(store.url, 307));
    expect((await remote(["--header", "X-Key: k", "whoami"], { url, env })).stdout).toBe("stored");
    expect((await remote("item:put --id 1 --item[n] 1", { url })).error.message).toContain("redirects to");
    expect(store.seen).toEqual([{ pathname: "/prefix", authorization: null, key: null }]);
  });
});

test("no text from the server can control the terminal", async () => {
  const ended = await Promise.all(
    ["actions", "help escapes", "escapes", "escapes --fail"].map((line) => remote(line)),
  );
  for (const { stdout, stderr } of ended) {
    expect(stdout + stderr).toContain("\\u009b");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
  }
  expect(ended[2].json).toBe("\x1b[2J\x9b2J");
});
