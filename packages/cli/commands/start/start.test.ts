import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { withEmbeddedData } from "../../../../tests/embedded-data.fixture.ts";
import { type TestApp, testApp } from "../../../testing/index.ts";
import {
  copyOf,
  FIXTURE,
  nuncio,
  postgresOf,
  Spawned,
  spawnNuncio,
  startServer,
} from "../../spawn.fixture.ts";

let app: TestApp;
let env: Record<string, string>;
beforeAll(async () => {
  app = await testApp({ root: FIXTURE, workers: false });
  env = { ...app.env, PORT: "0", LOG_LEVEL: "info" };
});
afterAll(() => app?.stop());

const initializer = (body) => ({ "initializers/step.ts": `export class Step { name = "step"; ${body} }` });

test("the banner's calls work as printed, even with logs off", async () => {
  const options = { cwd: copyOf(undefined), env: { ...env, LOG_LEVEL: "silent" } };
  const { server, url } = await startServer(options, ["--root", FIXTURE]);
  const [, address, twin] = /^ {2}curl (.*)\n {2}(.*)$/m.exec(server.stderr);
  expect(address).toBe(`${url}/api/page`);
  expect(await (await fetch(address)).json()).toEqual({ page: 1, limit: 10 });
  expect((await new Spawned(["sh", "-c", twin], options).ended).json).toEqual({ page: 1, limit: 10 });
});

test.each(["SIGTERM", "SIGINT"])(
  "%s stops in order, with only JSON lines on standard output",
  async (signal) => {
    const cwd = copyOf(undefined, {
      ...initializer('stop() { console.error("stopped in order"); }'),
      "actions/page.ts": `export { Page } from ${JSON.stringify(`${FIXTURE}/actions/inputs.ts`)};`,
    });
    const { server, url } = await startServer({ cwd, env });
    await fetch(`${url}/api/page`);
    server.process.kill(signal);
    const { code, stdout, stderr } = await server.ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining("stopped in order") });
    expect(
      stdout
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toContainEqual(expect.objectContaining({ action: "page", outcome: "OK" }));
  },
);

test("a Ctrl-C that npm passes on is no second signal", async () => {
  const echo = 'start() { process.once("SIGINT", () => process.kill(process.pid, "SIGINT")); }';
  const cwd = copyOf(undefined, initializer(`${echo} stop() { return Bun.sleep(100); }`));
  const { server } = await startServer({ cwd, env });
  server.process.kill("SIGINT");
  expect((await server.ended).code).toBe(0);
});

test("a second signal exits at once", async () => {
  const cwd = copyOf(undefined, initializer("stop() { return new Promise(() => {}); }"));
  const { server } = await startServer({ cwd, env });
  const signalAgain = () => {
    server.process.kill("SIGINT");
    return server.code;
  };
  await expect.poll(signalAgain).toBe(1);
  await server.says("second signal");
});

test("an unhandled rejection is logged and survived; an uncaught exception stops the server", async () => {
  const cwd = copyOf("cli", initializer('stop() { console.error("stopped in order"); }'));
  const { server, url } = await startServer({ cwd, env });
  await fetch(`${url}/api/stray?kind=rejection`, { method: "POST" });
  await server.says("a stray rejection");
  expect((await fetch(`${url}/api/stray?kind=exception`, { method: "POST" })).ok).toBe(true);
  const { code, stdout, stderr } = await server.ended;
  expect(code).toBe(1);
  expect(stdout).toContain("a stray exception");
  expect(stderr).toContain("stopped in order");
});

describe("on the embedded Postgres", () => {
  test.each([
    [
      "a file loads",
      {
        "actions/slow.ts": 'console.error("under way"); await new Promise(() => setInterval(() => {}, 99));',
      },
      "never started",
    ],
    [
      "an initializer starts",
      initializer(
        'start() { return new Promise((end) => { process.once("SIGTERM", end); console.error("under way"); }); }',
      ),
      "stopped",
    ],
  ])("a signal while %s exits 0", async (_, files, postgres) => {
    const cwd = await withEmbeddedData(copyOf(undefined, files));
    const server = spawnNuncio(["start"], { cwd });
    await server.says("under way");
    server.process.kill("SIGTERM");
    expect((await server.ended).code).toBe(0);
    expect(postgresOf(cwd)).toBe(postgres);
  });

  test("a signal while Postgres starts leaves none running", async () => {
    const cwd = copyOf("cli");
    const server = spawnNuncio(["start"], { cwd });
    await expect.poll(() => postgresOf(cwd), { interval: 2 }).not.toBe("never started");
    server.process.kill("SIGTERM");
    expect((await server.ended).code).toBe(0);
    expect(postgresOf(cwd)).not.toBe("running");
  });

  test("Ctrl-C cancels a call, which may clean up first", async () => {
    const cwd = await withEmbeddedData(copyOf("cli"));
    const call = spawnNuncio(["wait"], { cwd });
    await call.says("waiting");
    expect(postgresOf(cwd)).toBe("running");
    call.process.kill("SIGINT");
    expect(await call.ended).toMatchObject({ code: 1, stdout: "", error: { type: "CANCELLED" } });
    expect(call.stderr).toContain("cleaned up");
    expect(postgresOf(cwd)).toBe("stopped");
  });

  test.each([
    ["the port is taken", { "actions/none.ts": "" }, /port.*(in use|taken)/i],
    ["a setting is misspelt", { "nuncio.config.ts": "export default { web: { prot: 1 } };" }, /prot.*port/s],
    [
      "a file throws on load",
      { "actions/bad.ts": 'throw new Error("no good");' },
      /actions\/bad\.ts.*no good/s,
    ],
    ["an initializer throws", initializer('start() { throw new Error("no good"); }'), /step.*no good/s],
  ])("when %s, one message names the cause and nothing is left running", async (_, files, message) => {
    const cwd = await withEmbeddedData(copyOf(undefined, files));
    const { code, stderr } = await nuncio(["start"], { cwd, env: { PORT: new URL(app.url).port } });
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(message) });
    expect(stderr).not.toContain("packages/");
    expect(postgresOf(cwd)).not.toBe("running");
  });
});
