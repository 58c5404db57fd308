import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { api, secret, transaction } from "nuncio";
import { mcp } from "nuncio/mcp";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { callTool, connect, MODERN } from "../../mcp/client.fixture.ts";
import { appWithDashboard, PASSWORD, TOKEN } from "../app.fixture.ts";
import { CallRecorder } from "./call-recorder.ts";
import { CallStore, MAX_CALLS, MAX_CHARACTERS } from "./call-store.ts";

const query = (text) => api.db.db.execute(sql.raw(text));
const actions = [
  {
    name: "read",
    web: { method: "POST", route: "/read" },
    mcp: { tool: true },
    inputs: z.object({ alias: z.string(), times: z.number().default(1), data: z.any().optional() }),
    async run({ alias, times }) {
      for (let n = 0; n < times; n++) await query(`select ${n} as ${alias}`);
    },
  },
  {
    name: "loop",
    async run() {
      for (let n = 0; n < 30; n++) await api.actions.call("read", { alias: "one" });
    },
  },
  {
    name: "notify",
    async run() {
      await api.actions.enqueue("mail:send", { text: "" }, { delay: 600_000 });
      await api.pubsub.broadcast("news", {});
    },
  },
  {
    name: "order",
    middleware: [transaction],
    inputs: z.object({ fails: z.boolean() }),
    async run({ fails }) {
      await api.actions.call("notify");
      const undone = async () => {
        await api.actions.fanOut("mail:send", [{ text: "" }]);
        throw new Error("Undone");
      };
      await api.db.transaction(undone).catch(() => {});
      if (fails) throw new Error("Out of stock");
    },
  },
  { name: "token", outputs: z.object({ token: secret(z.string()) }), run: () => ({ token: TOKEN }) },
  {
    name: "invite",
    run: async () => api.pubsub.broadcast(`invite:${(await api.actions.call("token")).token}`, {}),
  },
  {
    name: "careless",
    inputs: z.object({ password: secret(z.string()) }),
    async run({ password }) {
      await query(`select '${password}' as "${password}", 'a-literal'`);
      await api.pubsub.broadcast(`user:${password}`, { text: "a-message" });
      await api.db.db.execute(sql`select ${"a-parameter"}::text::int`);
    },
  },
];
const app = await appWithDashboard({}, { config: { plugins: [{ name: "calls", actions }, mcp()] } });
afterAll(() => app.stop());

const get = async (path, { url } = app) => (await fetch(`${url}/admin/api${path}`)).json();
const recorded = async (action) =>
  Promise.all(
    (await get("/calls")).filter((row) => row.action === action).map(({ id }) => get(`/calls/${id}`)),
  );

test("parallel calls over every transport each have their own queries", async () => {
  const transports = ["http", "websocket", "task", "mcp", "local"];
  const client = await connect(app.url, MODERN);
  const read = (via, params) =>
    via === "mcp" ? callTool(client, "read", params) : app.call("read", params, { via });
  await Promise.all(transports.map((via) => read(via, { alias: `by_${via}`, times: 4 })));
  const calls = await recorded("read");
  expect(calls.map(({ via }) => via).sort()).toEqual(transports.toSorted());
  for (const { via, params, statements } of calls) {
    expect(params.alias).toBe(`by_${via}`);
    expect(statements).toMatchObject([{ sql: `select ? as by_${via}`, count: 4, runs: { length: 4 } }]);
  }
  expect((await get("/calls")).some(({ hasLoop }) => hasLoop)).toBe(false);
});

test("a loop of inner calls is flagged, counted once, and does not fill the list", async () => {
  const before = (await get("/charts")).calls.ok;
  await app.call("loop");
  const rows = await get("/calls");
  const outer = rows.find(({ action }) => action === "loop");
  expect(outer).toMatchObject({ hasLoop: true, totals: { queries: 30, innerCalls: 30 } });
  expect(rows.filter(({ parent }) => parent?.id === outer.id)).toHaveLength(20);
  expect((await get("/charts")).calls.ok).toBe(before + 1);
});

test.each([
  [false, "sent"],
  [true, "dropped"],
])("jobs and broadcasts follow the transaction, also in an inner call (fails: %s)", async (fails, state) => {
  await app.call("order", { fails }).catch(() => {});
  const [[outer], [inner]] = [await recorded("order"), await recorded("notify")];
  const effects = [
    { kind: "job", name: "mail:send", state },
    { kind: "broadcast", name: "news", state },
  ];
  expect(inner.sideEffects).toMatchObject(effects);
  expect(outer.sideEffects).toMatchObject([...effects, { kind: "fanOut", state: "dropped" }]);
  expect((await app.api.jobs.get(outer.sideEffects[0].id))?.state).toBe(fails ? undefined : "delayed");
  expect(outer.error?.stack).toEqual(fails ? expect.stringContaining("Out of stock") : undefined);
});

test("no secret, literal, parameter or message is kept", async () => {
  await expect(app.call("careless", { password: PASSWORD })).rejects.toThrow();
  await app.call("invite");
  const calls = [...(await recorded("careless")), ...(await recorded("invite"))];
  expect(calls).toMatchObject([
    { params: { password: "[[secret]]" }, statements: [{ failures: 0 }, { failures: 1 }] },
    { sideEffects: [{ name: "invite:[[secret]]" }] },
  ]);
  expect(JSON.stringify(calls)).not.toMatch(new RegExp(`${PASSWORD}|${TOKEN}|a-literal|a-param|a-message`));
});

test("a huge input, a flood of queries and many calls all stay within the limits", async () => {
  await app.call("read", { alias: "big", data: Array(50).fill(Array(50).fill("x".repeat(400))) });
  expect(JSON.stringify((await recorded("read"))[0]).length).toBeLessThan(12_000);

  const recorder = new CallRecorder({});
  const connection = { action: "flood", type: "http" };
  recorder.enterCall({ connection }, () => {
    for (let n = 0; n < 50_000; n++) recorder.onQuery({ sql: `select c${n % 2 && n}`, durationMs: 1 });
    recorder.onCall({ connection, durationMs: 1 });
  });
  const [flood] = recorder.store.list();
  expect([flood.totals.queries, flood.statements[0].count]).toEqual([50_000, 25_000]);
  expect(JSON.stringify(flood).length).toBeLessThan(12_000);

  for (const [size, kept] of [
    [2, MAX_CALLS],
    [MAX_CHARACTERS / 10, 10],
  ]) {
    const store = new CallStore();
    for (let id = 0; id < 300; id++) store.set(String(id), "{}".padEnd(size));
    expect([store.list().length, store.get("299")]).toEqual([kept, {}]);
  }
});

test("a command's call comes from its own process, also in production if asked for", async () => {
  const root = temporaryFolder();
  const config = `import { dashboard } from ${JSON.stringify(join(import.meta.dirname, "../index.ts"))};
    const shop = { name: "shop", actions: [{ name: "ping", run: () => "pong" }] };
    export default { plugins: [shop, dashboard({ recentCalls: true, middleware: [{ guard() {} }] })] };`;
  writeFileSync(join(root, "nuncio.config.ts"), config);
  await using server = await testApp({ root, env: { NODE_ENV: "production" }, workers: false });
  await server.call("ping", {}, { via: "cli" });
  await expect
    .poll(() => get("/calls", server))
    .toMatchObject([{ action: "ping", via: "cli", outcome: "OK" }]);
});
