import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { onEachBackend } from "../../../../../tests/backends.fixture.ts";
import { withEmbeddedData } from "../../../../../tests/embedded-data.fixture.ts";
import { proxyTo } from "../../../../../tests/tcp-proxy.fixture.ts";
import { type TestApp, testApp } from "../../../../testing/index.ts";
import {
  BIN,
  copyOf,
  FIXTURE,
  nuncio,
  postgresOf,
  Spawned,
  spawnNuncio,
  startServer,
} from "../../../spawn.fixture.ts";

const APP = {
  ".env": "WORD=pa$word",
  "nuncio.config.ts": `
    import { observe } from "nuncio/observe";
    export default { db: { pool: 5 }, plugins: [observe({ metrics: { onWorkers: true } })] };`,
  // Files in the app's folder steer it: "broken" fails a start, and "hold" delays every start but the first.
  "initializers/steered.ts": `
    import { existsSync, writeFileSync } from "node:fs";
    export class Steered {
      name = "steered";
      async start() {
        console.error("starting " + process.pid);
        process.send?.(null);
        if (existsSync("broken")) throw new Error("no good");
        if (existsSync("first")) while (existsSync("hold")) await Bun.sleep(10);
        writeFileSync("first", "");
      }
      stop() { console.error("stopped " + process.pid); }
    }`,
  "channels/news.ts": 'export class News { name = "news"; }',
  "actions/all.ts": `
    import { existsSync } from "node:fs";
    import { api } from "nuncio";
    const get = (name, run) => class { name = name; web = { route: "/" + name, method: "GET" }; run = run; };
    export const Who = get("who", () => ({ pid: process.pid, word: process.env.WORD }));
    export const Loud = get("loud", () => { for (let n = 0; n < 5; n++) api.logger.info("é".repeat(100_000)); });
    export const Spin = get("spin", () => { console.error("spinning"); for (;;) Bun.sleepSync(50); });
    export const Crunch = get("crunch", () => {
      console.error("crunching " + process.pid);
      while (!existsSync("finish")) Bun.sleepSync(10);
      return process.pid;
    });
    export const Tell = get("tell", () => api.pubsub.broadcast("news", process.pid));
    export const Slow = get("slow", async () => {
      console.error("slow call");
      while (!existsSync("finish")) await Bun.sleep(10);
      return "finished";
    });`,
};
const TWO = ["--processes", "2"];

let app: TestApp;
let env: Record<string, string>;
beforeAll(async () => {
  app = await testApp({ root: FIXTURE, workers: false });
  env = { ...app.env, PORT: "0", LOG_LEVEL: "info" };
});
afterAll(() => app?.stop());

/** A connection of its own, since the kernel picks a process for each connection. */
const get = (url: string) => fetch(url, { keepalive: false, headers: { connection: "close" } });
const pidsOf = ({ stderr }: Spawned, word: string) =>
  [...stderr.matchAll(new RegExp(`^${word} (\\d+)$`, "gm"))].map(([, pid]) => Number(pid));
const logOf = ({ stdout }: Spawned) =>
  stdout
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

function isAlive(pid: number): boolean {
  const stat = `/proc/${pid}/stat`;
  try {
    return !/\) Z /.test(readFileSync(stat, "utf8"));
  } catch {
    return false;
  }
}

async function callUntilBothAnswer(url: string) {
  const answers = [];
  while (new Set(answers.map(({ pid }) => pid)).size < 2 && answers.length < 200) {
    answers.push(await (await get(`${url}/api/who`)).json());
  }
  return { calls: answers.length, processes: [...new Map(answers.map((each) => [each.pid, each])).values()] };
}

async function scrape(url: string) {
  const text = await (await get(`${url}/metrics`)).text();
  return Object.fromEntries(
    [...text.matchAll(/^(\w.*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
}

const callsOf = (transport: string) =>
  `nuncio_call_duration_seconds_count{action="who",transport="${transport}",outcome="OK"}`;

describe.runIf(process.platform === "linux")("start --processes", () => {
  test("shares the port, the pool, the metrics and the log, replaces a process, and stops in order", async () => {
    const cwd = await withEmbeddedData(copyOf(undefined, APP));
    const { server, url } = await startServer({ cwd }, TWO);
    const { calls, processes } = await callUntilBothAnswer(url);
    expect(processes.map(({ word }) => word)).toEqual(["pa$word", "pa$word"]);
    const whole = { [callsOf("http")]: calls, nuncio_processes: 2, nuncio_db_pool_max_connections: 5 };
    for (let n = 0; n < 6; n++) expect(await scrape(url)).toMatchObject(whole);
    expect((await scrape(url)).process_start_time_seconds).toBeLessThan(Date.now() / 1000);

    const rival = await nuncio(["start", ...TWO], { cwd, env: { PORT: new URL(url).port } });
    expect(rival.code).toBe(1);
    expect(rival.stderr.match(/Port \d+ is in use/g)).toHaveLength(1);

    // The first process is the one that started Postgres.
    writeFileSync(join(cwd, "broken"), "");
    process.kill(pidsOf(server, "starting")[0], "SIGKILL");
    await server.says("will be tried again");
    expect(
      logOf(server)
        .filter(({ delayMs }) => delayMs)
        .slice(0, 2),
    ).toMatchObject([
      { level: "error", exit: "SIGKILL", delayMs: 250 },
      { exit: 1, delayMs: 500, reason: expect.stringContaining("no good") },
    ]);
    expect((await get(`${url}/readyz`)).status).toBe(200);
    expect(await scrape(url)).toMatchObject({
      ...whole,
      nuncio_processes: 1,
      nuncio_db_pool_max_connections: 2,
    });
    rmSync(join(cwd, "broken"));
    await expect.poll(() => scrape(url)).toMatchObject(whole);
    const after = await callUntilBothAnswer(url);
    expect((await scrape(url))[callsOf("http")]).toBe(calls + after.calls);

    await Promise.all(Array.from({ length: 12 }, () => get(`${url}/api/loud`)));
    const slow = get(`${url}/api/slow`);
    await server.says("slow call");
    server.process.kill("SIGTERM");
    await expect.poll(() => get(`${url}/readyz`).catch(() => "refused")).toBe("refused");
    writeFileSync(join(cwd, "finish"), "");
    expect(await (await slow).json()).toBe("finished");
    expect((await server.ended).code).toBe(0);
    const pids = after.processes.map(({ pid }) => pid);
    expect(pidsOf(server, "stopped").sort()).toEqual(pids.sort());
    expect(server.stderr.match(/Try:/g)).toHaveLength(1);
    expect(logOf(server).filter(({ msg }) => msg.length === 100_000)).toHaveLength(60);
    expect(logOf(server).map(({ pid }) => pid)).toEqual(expect.arrayContaining(pids));
    expect(postgresOf(cwd)).toBe("stopped");
  });

  test("is ready while all are, and none outlives a killed supervisor, even in a loop", async () => {
    const proxy = proxyTo(env.DATABASE_URL);
    const config = `const isSecond = await Bun.file("first").exists();
      export default { db: { url: isSecond ? "${proxy.url}" : "${env.DATABASE_URL}" } };`;
    const cwd = copyOf(undefined, { ...APP, hold: "", "nuncio.config.ts": config });
    const port = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
    const url = `http://127.0.0.1:${port.port}`;
    port.stop();
    const server = spawnNuncio(["start", "--no-workers", ...TWO], {
      cwd,
      env: { PORT: new URL(url).port },
    });
    await expect.poll(() => pidsOf(server, "starting")).toHaveLength(2);
    expect((await get(`${url}/readyz`)).status).toBe(503);
    rmSync(join(cwd, "hold"));
    await expect.poll(async () => (await get(`${url}/readyz`)).status).toBe(200);
    // Only the second process loses its database.
    proxy.cut();
    await expect.poll(async () => (await get(`${url}/readyz`)).status).toBe(503);
    for (let n = 0; n < 8; n++) expect((await get(`${url}/readyz`)).status).toBe(503);

    get(`${url}/api/spin`).catch(() => {});
    await server.says("spinning");
    server.process.kill("SIGKILL");
    const left = () => pidsOf(server, "starting").filter(isAlive);
    onTestFinished(() => {
      for (const pid of left()) process.kill(pid, "SIGKILL");
    });
    await expect.poll(left).toEqual([]);
  });

  test("works jobs without the web, and gives up when no process is left and none can start", async () => {
    const cwd = copyOf(undefined, APP);
    const { server } = await startServer({ cwd, env }, ["--no-web", ...TWO]);
    const [url] = /http:\S+/.exec(server.stderr);
    const { id } = (await nuncio(["enqueue", "who"], { cwd, env })).json;
    await app.api.jobs.wait(id);
    expect(await scrape(url)).toMatchObject({ [callsOf("task")]: 1, nuncio_processes: 2 });
    expect((await get(`${url}/api/who`)).status).toBe(404);

    writeFileSync(join(cwd, "broken"), "");
    for (const pid of pidsOf(server, "starting")) process.kill(pid, "SIGKILL");
    expect((await server.ended).code).toBe(1);
    expect(server.stderr.match(/no good/g)).toHaveLength(1);
  });

  onEachBackend("a group", (backend) => {
    test("shares jobs and broadcasts, also with a replacement", async () => {
      await using other = await testApp({ root: FIXTURE, workers: false, env: backend.env });
      const options = { cwd: copyOf(undefined, APP), env: { ...other.env, PORT: "0" } };
      const { server, url } = await startServer(options, TWO);
      process.kill(pidsOf(server, "starting")[0], "SIGKILL");
      await expect.poll(() => scrape(url).catch(() => ({}))).toMatchObject({ nuncio_processes: 1 });
      await expect.poll(() => scrape(url)).toMatchObject({ nuncio_processes: 2 });
      expect((await get(`${url}/readyz`)).status).toBe(200);

      // With this many, each process all but certainly has some.
      const frames = Array.from({ length: 20 }, () => {
        const received = [];
        const socket = new WebSocket(`${url.replace("http", "ws")}/ws`);
        socket.onopen = () =>
          socket.send(JSON.stringify({ messageType: "subscribe", channel: "news", messageId: 1 }));
        socket.onmessage = ({ data }) => received.push(data);
        onTestFinished(() => socket.close());
        return received;
      });
      await expect.poll(() => frames.every((each) => each.join().includes("news"))).toBe(true);
      const { id } = (await nuncio(["enqueue", "tell"], options)).json;
      expect(await other.api.jobs.wait(id)).toMatchObject({ state: "completed", attempts: 1 });
      const told = new RegExp(`:(${pidsOf(server, "starting").slice(1).join("|")})\\b`);
      await expect
        .poll(() => frames.map((each) => each.filter((frame) => told.test(frame)).length))
        .toEqual(Array(20).fill(1));
      server.process.kill("SIGTERM");
      expect((await server.ended).code).toBe(0);
    });
  });

  const IMPATIENT = { ...APP, "nuncio.config.ts": "export default { limits: { shutdown: 1500 } };" };
  /** A connection that the kernel gives to a blocked process gets no answer. */
  const readiness = (url: string) =>
    fetch(`${url}/readyz`, { keepalive: false, signal: AbortSignal.timeout(800) }).then(
      ({ status }) => status,
      () => "no answer",
    );

  test("a process that hangs in a call is replaced", async () => {
    const cwd = copyOf(undefined, IMPATIENT);
    const { server, url } = await startServer({ cwd, env }, TWO);
    // Jobs that have ended are no excuse.
    await app.api.jobs.wait((await nuncio(["enqueue", "who"], { cwd, env })).json.id);
    get(`${url}/api/crunch`).catch(() => {});
    await server.says("will be replaced");
    const [hung] = pidsOf(server, "crunching");
    expect(logOf(server).filter(({ level }) => level === "error")).toMatchObject([
      { pid: hung, msg: expect.stringContaining("is blocked") },
      { pid: hung, msg: expect.stringContaining("hangs") },
      { pid: hung, exit: "SIGKILL" },
    ]);
    expect((await callUntilBothAnswer(url)).processes.map(({ pid }) => pid)).not.toContain(hung);
    expect(await readiness(url)).toBe(200);
  });

  test("a job that blocks its process keeps the group from being ready, and is left to finish", async () => {
    const cwd = copyOf(undefined, IMPATIENT);
    const { server, url } = await startServer({ cwd, env }, TWO);
    expect(await readiness(url)).toBe(200);
    const { id } = (await nuncio(["enqueue", "crunch"], { cwd, env })).json;
    await server.says("is blocked");
    // Longer than a call may hang. Nothing is meant to happen, so there is no condition to wait for.
    await Promise.all([Bun.sleep(2500), expect.poll(() => readiness(url)).toBe(503)]);
    writeFileSync(join(cwd, "finish"), "");
    expect(await app.api.jobs.wait(id)).toMatchObject({
      result: pidsOf(server, "crunching")[0],
      attempts: 1,
    });
    await expect.poll(() => readiness(url)).toBe(200);
  });

  test("a signal to the process group during the start exits 0", async () => {
    const cwd = copyOf(undefined, { ...APP, hold: "" });
    const server = new Spawned(["setsid", process.execPath, BIN, "start", ...TWO], { cwd, env });
    await expect.poll(() => pidsOf(server, "starting")).toHaveLength(2);
    process.kill(-server.process.pid, "SIGINT");
    await server.says("stopped");
    rmSync(join(cwd, "hold"));
    expect((await server.ended).code).toBe(0);
    expect(pidsOf(server, "stopped")).toHaveLength(2);
  });

  test.each([
    ["a setting is misspelt", { "nuncio.config.ts": "export default { web: { prot: 1 } };" }, /prot/g],
    ["a migration fails", { "migrations/1_bad.sql": "select 1 / 0;" }, /division by zero/g],
    ["the app exits", { "nuncio.config.ts": "process.exit(3);" }, /exited with code 3/g],
  ])("when %s, it exits with one message", async (_, files, message) => {
    const { code, stdout, stderr } = await nuncio(["start", "--processes", "auto"], {
      cwd: copyOf(undefined, files),
      env,
    });
    expect(code).toBe(1);
    expect((stdout + stderr).match(message), stdout + stderr).toHaveLength(1);
  });
});

test.each(["0", "1000"])("--processes %s is refused", async (count) => {
  expect(await nuncio(["start", "--processes", count])).toMatchObject({
    code: 2,
    error: { message: expect.stringContaining("from 1 to 256, or auto") },
  });
});
