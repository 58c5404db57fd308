import { expect, onTestFinished, test } from "vitest";
import { BIN, copyOf, nuncio, postgresOf, Spawned, spawnNuncio } from "../../packages/cli/spawn.fixture.ts";
import { testApp } from "../../packages/testing/index.ts";
import { throughPgBouncer } from "../production/pgbouncer.fixture.ts";
import { PGBOUNCER } from "../programs.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";
import { watch, withTables } from "./live.fixture.ts";

const ACTIONS = `
  import { sql } from "drizzle-orm";
  import { db, signedIn, TypedError } from "nuncio";
  import { z } from "zod";
  import { projects } from "../schema/tables.ts";
  const inputs = z.object({ live: z.boolean().optional() });
  async function run({ live }) {
    const numbers = (await db.execute(sql\`select n from a order by n\`)).map(({ n }) => n);
    if (numbers.includes(13)) throw new TypedError({ type: "CONFLICT", message: "Unlucky." });
    return live ? "own flag" : numbers;
  }
  export const all = [
    { name: "get", live: { shared: true }, web: { method: "GET", route: "/get" }, websocket: false, inputs, run },
    { name: "post", live: true, web: { method: "POST", route: "/post" }, inputs, run },
    { name: "hidden", live: true, websocket: true, openapi: { hidden: true }, inputs, run },
    { name: "closed", live: true, web: { method: "POST", route: "/closed" }, websocket: false, run },
    { name: "plain", websocket: true, inputs, run },
    { name: "hidden:plain", websocket: true, openapi: { hidden: true }, run },
    { name: "mine", live: true, middleware: [signedIn],
      run: async (_, { session }) => [session.data.userId, (await db.select().from(projects)).length] },
  ];`;

const folder = () => copyOf("tenants", { "actions/live.ts": ACTIONS });

async function served() {
  const cwd = folder();
  const app = await testApp({ root: cwd, workers: false });
  onTestFinished(() => app.stop());
  const start = (line, env) =>
    spawnNuncio(line.replace("URL", app.url).split(" "), { cwd, env: { ...app.env, ...env } });
  return { app, cwd, start, psql: await withTables(app) };
}

const printed = (command, text) =>
  expect
    .poll(() => command.stdout || (command.code === null ? "" : command.stderr), { timeout: 30_000 })
    .toBe(text);

test("each result is a line, until Ctrl-C or an error, here and on a server", async () => {
  const { start, psql } = await served();
  const stopped = ["run --live get", "--url URL --live get"].map((line) => start(line));
  const failed = [
    "--live post",
    "--live --url URL get",
    "--url URL --live post",
    "--url URL --live hidden",
  ].map((line) => start(line));
  for (const each of [...stopped, ...failed]) await printed(each, "[]\n");
  await psql`insert into a values (1)`;
  for (const each of [...stopped, ...failed]) await printed(each, "[]\n[1]\n");

  for (const each of stopped) {
    each.process.kill("SIGINT");
    expect((await each.ended).code, each.stderr).toBe(0);
    expect(each.stderr).not.toContain("error");
  }
  await psql`insert into a values (13)`;
  for (const each of failed) {
    expect((await each.ended).code).toBe(1);
    expect(each.error).toMatchObject({ type: "CONFLICT", message: "Unlucky." });
  }
  expect(failed[0].stderr.split(failed[0].error.requestId).length).toBeGreaterThan(2);
});

test("with --url it reconnects, and prints only what has changed meanwhile", async () => {
  const { app, start, psql } = await served();
  const proxy = proxyTo(app.url);
  const commands = ["get", "post"].map((name) => start(`--url ${proxy.url} --live ${name}`));
  const allSay = async (word, times) => {
    for (const each of commands) await expect.poll(() => each.stderr.split(word).length - 1).toBe(times);
  };
  for (const each of commands) await printed(each, "[]\n");
  proxy.cut();
  const { connects } = proxy;
  await expect.poll(() => proxy.connects).toBeGreaterThanOrEqual(connects + 2);
  proxy.restore();
  await allSay("Reconnected", 1);
  for (const each of commands) expect(each.stderr).not.toContain("may have run");

  proxy.cut();
  await psql`insert into a values (1)`;
  proxy.restore();
  for (const each of commands) await printed(each, "[]\n[1]\n");

  await app.stop();
  await allSay("Reconnecting", 3);
  for (const each of commands) {
    each.process.kill("SIGINT");
    expect((await each.ended).code, each.stderr).toBe(0);
  }
});

test.each(["", "--url URL"])("`%s --live … | head -1` ends with no further change", async (options) => {
  const { app, cwd } = await served();
  const line = `set -o pipefail; "$0" "$1" ${options.replace("URL", app.url)} --live get --live | head -1`;
  const shell = await new Spawned(["bash", "-c", line, process.execPath, BIN], { cwd, env: app.env }).ended;
  expect(shell.json).toBe("own flag");
});

test("it runs with the session of --as, in the tenant of --tenant", async () => {
  const { start, psql } = await served();
  await start("tenants create a").ended;
  await psql.unsafe(watch("tenant_a.projects"));
  const [mine, anonymous] = [start('--tenant a --as {"userId":7} --live mine'), start("--live mine")];
  await printed(mine, "[7,0]\n");
  await psql`insert into tenant_a.projects (title) values ('one')`;
  await printed(mine, "[7,0]\n[7,1]\n");
  expect((await anonymous.ended).error.type).toBe("UNAUTHENTICATED");
  await psql.unsafe("delete from nuncio.tenants; drop schema tenant_a cascade");
  expect((await mine.ended).error.type).toBe("NOT_FOUND");
});

test("a server's action that cannot be followed is a usage error", async () => {
  const { start } = await served();
  for (const [name, message] of [
    ["plain", "is not a live action"],
    ["hidden:plain", "is not a live action"],
    ["closed", "a GET route or a socket"],
  ]) {
    const { code, error } = await start(`--url URL --live ${name}`).ended;
    expect([code, error.message]).toEqual([2, expect.stringContaining(message)]);
  }
});

test.each([
  ["--live plain", '"plain" is not a live action'],
  ["--live enqueue get", "`enqueue` has no result to follow"],
  ["mine --live", "--live goes before the action's name"],
])("`%s` is a usage error, and starts no database", async (line, message) => {
  const cwd = folder();
  const { code, error } = await nuncio(line.split(" "), { cwd });
  expect([code, error.message]).toEqual([2, expect.stringContaining(message)]);
  expect(postgresOf(cwd)).toBe("never started");
});

test("behind a transaction pooler, it needs the direct URL of the same database", async ({ skip }) => {
  skip(!PGBOUNCER, "pgbouncer is not installed");
  const { app, start, psql } = await served();
  const DATABASE_URL = await throughPgBouncer(app.env.DATABASE_URL, "transaction", 5);
  const refused = start("--live get", { DATABASE_URL, DATABASE_DIRECT_URL: undefined });
  const mistaken = start("--live get", { DATABASE_URL: new URL("/postgres", DATABASE_URL).href });
  const direct = start("--live get", { DATABASE_URL });
  await printed(direct, "[]\n");
  await psql`insert into a values (1)`;
  await printed(direct, "[]\n[1]\n");
  expect(await refused.ended).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("is a transaction pooler"),
  });
  expect((await mistaken.ended).stderr).toContain("lead to different databases");
});
