import { existsSync } from "node:fs";
import { join } from "node:path";
import postgres from "postgres";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { api } from "../app/public.ts";
import { copyOf, nuncio, postgresOf, REPOSITORY, Spawned } from "../cli/spawn.fixture.ts";
import { testApp } from "./index.ts";

const root = join(REPOSITORY, "tests/fixtures/conformance");

test("each app has a migrated database of its own, which goes with its port when it stops", async () => {
  await using one = await testApp({ root });
  await using two = await testApp({ root });
  await one.call("insert", { titles: ["mine"] });
  expect(await one.call("note", { note: 2 })).toEqual({ id: 2, title: "mine" });
  await expect(two.call("note", { note: 2 })).rejects.toMatchObject({ type: "NOT_FOUND" });
  expect(one.logs).toContainEqual(expect.objectContaining({ action: "insert", outcome: "OK" }));
  expect(two.logs).not.toContainEqual(expect.objectContaining({ action: "insert" }));
  await expect(one.call("nothing", {}, { via: "ws" })).rejects.toThrow(/no transport "ws".*websocket/);

  await one.stop();
  await expect(one.call("nothing")).rejects.toThrow("has been stopped");
  const sql = postgres(two.env.DATABASE_URL);
  const name = new URL(one.env.DATABASE_URL).pathname.slice(1);
  expect(await sql`select from pg_database where datname = ${name}`.finally(() => sql.end())).toHaveLength(0);
  Bun.listen({ hostname: "127.0.0.1", port: Number(new URL(one.url).port), socket: { data() {} } }).stop();
});

test("a call's headers reach HTTP and sockets, beside its session, and other transports refuse them", async () => {
  const seen = [];
  const action = {
    name: "who",
    web: { route: "/who", method: "POST" },
    websocket: true,
    run: (_, { session }) => session?.data,
  };
  const enterCall = ({ headers }, work) => {
    seen.push([headers.get("x-team"), headers.get("cookie").split("; ")[0]]);
    return work();
  };
  await using app = await testApp({
    root,
    config: { plugins: [{ name: "t", actions: [action], enterCall }] },
  });
  const options = { as: { userId: 7 }, headers: { "X-Team": "red", Cookie: "theme=dark" } };
  for (const via of [undefined, "http", "websocket"]) {
    expect(await app.call("who", {}, { ...options, via })).toEqual({ userId: 7 });
  }
  expect(seen).toEqual(Array(3).fill(["red", "theme=dark"]));
  for (const via of ["local", "cli", "task"]) {
    await expect(app.call("who", {}, { ...options, via })).rejects.toThrow(`via "${via}" has no headers`);
  }
});

describe("drainJobs", () => {
  const countdown = (ran) => ({
    name: "countdown",
    inputs: z.object({ n: z.number() }),
    async run({ n }) {
      ran.push(n);
      if (n > 0) await api.actions.enqueue("countdown", { n: n - 1 }, { delay: 3_600_000 });
    },
  });
  const withAction = (action) => ({ plugins: [{ name: "t", actions: [action] }] });

  test.each([true, false])("runs delayed jobs and those that they enqueue (workers: %s)", async (workers) => {
    const ran = [];
    await using app = await testApp({ root, workers, config: withAction(countdown(ran)) });
    await app.api.actions.enqueue("countdown", { n: 2 }, { delay: 3_600_000 });
    await app.drainJobs();
    expect(ran).toEqual([2, 1, 0]);
  });

  test("with no workers, jobs wait again after it", async () => {
    await using app = await testApp({ root, workers: false });
    await app.drainJobs();
    const { id } = await app.api.actions.enqueue("nothing");
    // A whole process comes and goes, which a worker would need far less than.
    await app.call("nothing", {}, { via: "cli" });
    expect(await app.api.jobs.get(id)).toMatchObject({ state: "waiting" });
    await app.drainJobs();
    expect(await app.api.jobs.get(id)).toMatchObject({ state: "completed" });
  });
});

test("a wrong folder, server or migration is named", async () => {
  const broken = copyOf(undefined, { "migrations/1_bad.sql": "create tabel x;" });
  await expect(testApp({ root: broken })).rejects.toThrow("migrations/1_bad.sql");
  const missing = join(broken, "missing");
  await expect(testApp({ root: missing, env: { TEST_DATABASE_URL: "" } })).rejects.toThrow("not a folder");
  expect(existsSync(missing)).toBe(false);
  const elsewhere = Object.assign(new URL(process.env.TEST_DATABASE_URL), { pathname: "/absent" }).href;
  for (const TEST_DATABASE_URL of ["localhost", elsewhere]) {
    await expect(testApp({ root, env: { TEST_DATABASE_URL } })).rejects.toThrow("TEST_DATABASE_URL");
  }
});

test("under bun test it needs no set-up, leaves no Postgres and spares the development data", async () => {
  const file = (via) => `
    import { expect, test } from "bun:test";
    import { testApp } from "nuncio/testing";
    test("${via}", async () => {
      await using app = await testApp();
      await app.call("note:add", { body: "${via}" }, { via: "${via}" });
      expect(await app.call("notes:list")).toEqual(["${via}"]);
    });`;
  const cwd = copyOf("cli-notes", {
    "migrations/1_notes.sql": "create table notes (id serial primary key, body text not null);",
    ...Object.fromEntries(
      ["http", "websocket", "cli", "task"].map((via) => [`actions/${via}.test.ts`, file(via)]),
    ),
  });
  const runTests = async () => {
    const { code, stderr } = await new Spawned([process.execPath, "test"], { cwd }).ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining("4 pass") });
    expect(postgresOf(cwd)).toBe("stopped");
  };
  await runTests();
  await nuncio(["note:add", "--body", "development"], { cwd });
  await runTests();
  expect((await nuncio(["notes:list"], { cwd })).json).toEqual(["development"]);
});
