import { sql } from "drizzle-orm";
import { integer, pgTable } from "drizzle-orm/pg-core";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import {
  api,
  currentUser,
  db,
  rateLimit,
  signedIn,
  transaction,
  zIdOrModel,
} from "../../packages/app/public.ts";
import { tenant } from "../../packages/data/index.ts";
import { tenantsKey } from "../../packages/stores/db/index.ts";
import { TestSocket } from "../../packages/testing/socket.ts";
import { appsOn, appWith, nodeWith } from "../../packages/transports/jobs/apps.fixture.ts";
import { onEachBackend } from "../backends.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";
import { follow, Gate, liveAction, numbersIn, withTables } from "./live.fixture.ts";

const shared = { live: { shared: true } };
const a = pgTable("a", { n: integer().primaryKey() });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

async function appOf(actions, config = {}, tables = "") {
  const app = await appWith(actions, config, false);
  return { app, psql: await withTables(app, tables), socket: await app.socket({ as: { userId: 1 } }) };
}

describe.each([[true], [shared.live]])("live = %j", (live) => {
  onEachBackend("sessions", ({ env }) => {
    test("a session that is revoked on another node ends it at once, and nothing more is sent", async () => {
      const gate = new Gate();
      const action = liveAction("list", () => gate.pass().then(() => numbersIn("a")), {
        live,
        middleware: [signedIn],
      });
      const app = await appsOn(env)([action], {}, false);
      const psql = await withTables(app);
      const other = await nodeWith(app.env, []);
      await other.open();
      const sockets = await Promise.all([1, 2, 3].map((userId) => app.socket({ as: { userId } })));
      const [idle, running, kept] = sockets.map((socket) => follow(socket, "list"));
      for (const list of [idle, running, kept]) await list.shows([]);
      await other.infrastructure.api.sessions.revoke({ userId: 1 });
      expect((await idle.failure()).type).toBe("UNAUTHENTICATED");

      gate.close();
      await psql`insert into a values (1)`;
      await gate.reached(live === true ? 2 : 1);
      const heard = Promise.withResolvers();
      // The app under test is told no later than this listener.
      await other.infrastructure.sessions.listen({ sessionChanged: heard.resolve, resumed() {} });
      await other.infrastructure.api.sessions.revoke({ userId: 2 });
      await heard.promise.then(() => Bun.sleep(100));
      gate.open();
      await kept.shows([1]);
      expect([(await running.failure()).type, running.results()]).toEqual(["UNAUTHENTICATED", [[]]]);
    });
  });

  test("guards and before hooks run at each delivery, and only the first counts towards a limit", async () => {
    const refused = new Set();
    const middleware = [
      rateLimit({ max: 3, window: "1h" }),
      rateLimit({ max: 3, window: "1h", by: "who" }),
      { guard: () => !refused.has("all") },
      { before: ({ who }) => !refused.has(who) },
    ];
    const inputs = z.object({ who: z.string() });
    const { psql, socket } = await appOf([
      liveAction("list", () => numbersIn("a"), { live, middleware, inputs }),
    ]);
    const [ada, bob] = ["ada", "bob"].map((who) => follow(socket, "list", { who }));
    for (let n = 1; n <= 4; n++) {
      await psql`insert into a values (${n})`;
      for (const list of [ada, bob]) await list.shows(times(n, (index) => index + 1));
    }
    refused.add("ada");
    await psql`delete from a`;
    await bob.shows([]);
    expect([(await ada.failure()).type, ada.results().at(-1)]).toEqual(["FORBIDDEN", [1, 2, 3, 4]]);
    refused.add("all");
    await psql`insert into a values (9)`;
    expect([(await bob.failure()).type, bob.results().at(-1)]).toEqual(["FORBIDDEN", []]);
    refused.clear();
    await follow(socket, "list", { who: "ada" }).shows([9]);
    expect((await follow(socket, "list", { who: "ada" }).failure()).type).toBe("RATE_LIMITED");
  });

  test("a refresh runs each subscriber's guards again, though the result is the same", async () => {
    const members = new Set([1, 2]);
    const middleware = [{ guard: ({ session }) => members.has(session.data.userId) }];
    const { app, psql, socket } = await appOf([
      liveAction("list", () => numbersIn("a"), { live, middleware }),
    ]);
    const [removed, kept] = [socket, await app.socket({ as: { userId: 2 } })].map((each) =>
      follow(each, "list"),
    );
    for (const list of [removed, kept]) await list.shows([]);
    members.delete(1);
    await app.api.actions.refresh("list");
    await expect.poll(() => socket.frames.at(-1).error?.type).toBe("FORBIDDEN");
    await psql`insert into a values (1)`;
    await kept.shows([1]);
    expect(kept.results()).toEqual([[], [1]]);
  });

  test("a row among the inputs is read again, and its deletion ends the subscription", async () => {
    const inputs = z.object({ row: zIdOrModel(a, { by: "n" }) });
    const { psql, socket } = await appOf(
      [liveAction("view", ({ row }) => row, { live, inputs })],
      {},
      "insert into a values (1)",
    );
    const view = follow(socket, "view", { row: 1 });
    await view.shows({ n: 1 });
    await psql`delete from a`;
    expect((await view.failure()).type).toBe("NOT_FOUND");
  });

  test("a session that expires ends it", async () => {
    const action = liveAction("list", () => 1, { live, middleware: [signedIn] });
    const { socket } = await appOf([action], { sessions: { ttl: 2000 } });
    expect((await follow(socket, "list").failure()).type).toBe("UNAUTHENTICATED");
  });

  test("each tenant has its own result, until it is dropped", async () => {
    const run = async () => (await db.execute(sql`select n from "$tenant".t`)).map(({ n }) => n);
    const action = liveAction("list", run, {
      live,
      middleware: [tenant((_, headers) => headers.get("x-tenant"))],
    });
    const { app, psql } = await appOf([action]);
    const node = await nodeWith(app.env, []);
    await node.open();
    const lists = [];
    for (const name of ["one", "two"]) {
      await node.services.get(tenantsKey).create(name);
      await psql.unsafe(`create table tenant_${name}.t (n int); create trigger nuncio_watch after insert on tenant_${name}.t
                         for each statement execute function nuncio.note_change()`);
      lists.push(follow(await TestSocket.open(app.url, { "x-tenant": name }), "list"));
      await lists.at(-1).shows([]);
    }
    await psql.unsafe("insert into tenant_one.t values (1); insert into tenant_two.t values (2)");
    await lists[0].shows([1]);
    await lists[1].shows([2]);
    await node.services.get(tenantsKey).drop("one");
    expect(await lists[0].failure()).toMatchObject({
      type: "NOT_FOUND",
      message: 'There is no tenant "one".',
    });
  });

  test("a slow reader gets the newest result, and no backlog", async () => {
    const run = async () => ({ count: (await numbersIn("a")).length, padding: "x".repeat(4_000_000) });
    const { app, psql, socket } = await appOf([
      liveAction("large", run, { live }),
      liveAction("count", async () => (await numbersIn("a")).length, { live }),
    ]);
    const proxy = proxyTo(app.url);
    const large = follow(await TestSocket.open(proxy.url.slice(0, -1), {}), "large");
    const count = follow(socket, "count");
    await expect.poll(() => large.results().length).toBe(1);
    proxy.pause();
    for (let n = 1; n <= 20; n++) {
      await psql`insert into a values (${n})`;
      await count.shows(n);
    }
    proxy.resume();
    await expect.poll(() => large.results().at(-1).count).toBe(20);
    expect(large.results().length).toBeLessThan(10);
  });
});

test("a shared action runs once for each change and distinct inputs, until the last subscriber leaves", async () => {
  const runs = [];
  const inputs = z.object({ x: z.int(), y: z.int() });
  const run = ({ x }) => numbersIn("a").finally(() => runs.push(x));
  const { app, psql, socket } = await appOf([
    liveAction("list", run, { ...shared, inputs, middleware: [signedIn] }),
  ]);
  const second = await app.socket({ as: { userId: 2 } });
  const lists = [
    ...times(10, () => follow(socket, "list", { x: 1, y: 2 })),
    follow(second, "list", { y: 2, x: 1 }),
    follow(second, "list", { x: 2, y: 1 }),
  ];
  for (const list of lists) await list.shows([]);
  await psql`insert into a values (1)`;
  for (const list of lists) await list.shows([1]);
  expect(runs.toSorted()).toEqual([1, 1, 2, 2]);
  expect((await follow(await app.socket(), "list", { x: 1, y: 2 }).failure()).type).toBe("UNAUTHENTICATED");

  await socket.close();
  lists[10].cancel();
  expect((await lists[10].failure()).type).toBe("CANCELLED");
  await psql`insert into a values (2)`;
  await lists[11].shows([1, 2]);
  expect(runs.slice(4)).toEqual([2]);
});

test.each([
  ["the session", (_, { session }) => session ?? null],
  ["the session", () => currentUser(a)],
  ["the session", () => api.actions.call("inner")],
  ["connection.locals", (_, { locals }) => locals],
])("a shared run may not read %s", async (what, run) => {
  const inner = { name: "inner", middleware: [signedIn], run: () => 1 };
  const { socket } = await appOf([liveAction("list", run, shared), inner]);
  expect((await follow(socket, "list").failure()).message).toContain(`may not read ${what}`);
});

test("a shared run does not depend on the transport of its first subscriber", async () => {
  const web = { method: "GET", route: "/type" };
  const { app, socket } = await appOf([liveAction("type", (_, { type }) => type, { ...shared, web })]);
  const events = await fetch(`${app.url}/api/type`, { headers: { accept: "text/event-stream" } });
  await follow(socket, "type").shows("websocket");
  await events.body.cancel();
});

test("middleware gives each subscriber of a shared action its own view, and cannot change the others'", async () => {
  const own = {
    around: async ({ session }, next) => (await next()).filter((n) => n === session.data.userId),
  };
  const { app, socket } = await appOf(
    [
      liveAction("own", () => numbersIn("a"), { ...shared, middleware: [own] }),
      liveAction("changing", () => numbersIn("a"), {
        ...shared,
        middleware: [{ around: async (_, next) => (await next()).pop() }],
      }),
      liveAction("wrapped", () => numbersIn("a"), { ...shared, middleware: [transaction] }),
    ],
    {},
    "insert into a values (1), (2)",
  );
  await follow(socket, "own").shows([1]);
  await follow(await app.socket({ as: { userId: 2 } }), "own").shows([2]);
  expect((await follow(socket, "changing").failure()).type).toBe("INTERNAL");
  expect((await follow(socket, "wrapped").failure()).message).toContain("set `live = true`");
});

test("a shared run may return an object that the app goes on changing", async () => {
  const state = { names: ["ada"] };
  const { app, socket } = await appOf([
    liveAction("state", () => state, { ...shared, middleware: [signedIn, { guard() {} }] }),
  ]);
  const view = follow(socket, "state");
  await view.shows({ names: ["ada"] });
  state.names.push("bob");
  await app.api.actions.refresh("state");
  await view.shows({ names: ["ada", "bob"] });
});

test("a new subscriber of a shared action does not get a run that began before a commit it has seen", async () => {
  const gate = new Gate();
  const { psql, socket } = await appOf([
    liveAction("list", () => numbersIn("a").finally(() => gate.pass()), shared),
    liveAction("own", () => numbersIn("a")),
    { name: "plain", websocket: true, run: () => numbersIn("a") },
  ]);
  const [early, own] = [follow(socket, "list"), follow(socket, "own")];
  for (const list of [early, own]) await list.shows([]);
  gate.close();
  await psql`insert into a values (1)`;
  await gate.reached();
  await psql`insert into a values (2)`;
  await own.shows([1, 2]);
  const late = follow(socket, "list");
  await socket.call("plain");
  gate.open();
  await late.shows([1, 2]);
  expect(late.results()).toEqual([[1, 2]]);
});

test("a personal action runs in its middleware's role, and follows the socket's sign-in", async () => {
  const role = `reader_${crypto.randomUUID().slice(0, 8)}`;
  const asUser = {
    around: ({ session }, next) =>
      db.transaction(async () => {
        await db.execute(
          sql`select set_config('role', ${role}, true), set_config('app.n', ${`${session.data.userId}`}, true)`,
        );
        return next();
      }),
  };
  const signIn = {
    name: "sign-in",
    websocket: true,
    run: (_, connection) => connection.signIn({ userId: 2 }),
  };
  const { psql, socket } = await appOf(
    [liveAction("list", () => numbersIn("a"), { middleware: [asUser] }), signIn],
    {},
    `create role ${role}; grant select on a to ${role}; alter table a enable row level security;
     create policy own on a using (n = current_setting('app.n')::int);`,
  );
  const list = follow(socket, "list");
  await list.shows([]);
  await psql`insert into a values (1), (2)`;
  await list.shows([1]);
  await socket.call("sign-in");
  await list.shows([2]);
  await socket.close();
  await psql.unsafe(`drop owned by ${role}; drop role ${role}`);
});

test("the user that a guard has loaded is read again in the run, and a guard may write", async () => {
  const guard = async (connection) => {
    await currentUser(a);
    await db.execute(sql`insert into audit default values`);
    await connection.updateSession({ seenAt: Date.now() });
  };
  const { psql, socket } = await appOf(
    [liveAction("me", () => currentUser(a), { middleware: [{ guard }] })],
    {},
    "create table audit (); insert into a values (1)",
  );
  const me = follow(socket, "me");
  await me.shows({ n: 1 });
  await Bun.sleep(300);
  expect((await psql`select from audit`).length).toBeLessThanOrEqual(2);
  await psql`delete from a`;
  expect((await me.failure()).type).toBe("UNAUTHENTICATED");
});

test("re-runs take a quarter of the pool, so ordinary calls go on", async () => {
  const gate = new Gate();
  const { psql, socket } = await appOf(
    [
      liveAction("list", () => gate.pass().then(() => numbersIn("a"))),
      { name: "plain", websocket: true, run: () => numbersIn("a") },
    ],
    { db: { pool: 8 } },
  );
  const lists = times(20, () => follow(socket, "list"));
  for (const list of lists) await list.shows([]);
  gate.close();
  await psql`insert into a values (1)`;
  await gate.reached(2);
  expect([await socket.call("plain"), gate.arrivals]).toEqual([[1], 2]);
  gate.open();
  for (const list of lists) await list.shows([1]);
});

test("an action with many subscribers does not hold up the re-runs of another", async () => {
  const order = [];
  const logged = (name) => liveAction(name, () => numbersIn("a").finally(() => order.push(name)));
  const { psql, socket } = await appOf([logged("many"), logged("few")], { db: { pool: 4 } });
  const lists = times(20, () => follow(socket, "many"));
  for (const list of lists) await list.shows([]);
  lists.push(follow(socket, "few"));
  await lists[20].shows([]);
  order.length = 0;
  await psql`insert into a values (1)`;
  for (const list of lists) await list.shows([1]);
  expect(order.slice(0, 3)).toEqual(["many", "few", "many"]);
});

test("subscriptions share the socket's limit with channels, and not with calls", async () => {
  const { socket } = await appOf(
    [
      liveAction("list", () => 1),
      { name: "plain", websocket: true, run: () => 2 },
      { name: "private", live: true, run: () => 3 },
    ],
    {
      limits: { subscriptionsPerSocket: 2, callsPerSocket: 1 },
      plugins: [{ name: "rooms", channels: [{ name: "room:*" }] }],
    },
  );
  expect((await follow(socket, "plain").failure()).message).toContain("not a live action");
  expect((await follow(socket, "private").failure()).type).toBe("NOT_FOUND");
  await socket.subscribe("room:1");
  const list = follow(socket, "list");
  await list.shows(1);
  expect((await follow(socket, "list").failure()).type).toBe("RATE_LIMITED");
  await expect(socket.subscribe("room:2")).rejects.toThrow("limits.subscriptionsPerSocket");
  expect(await socket.call("plain")).toBe(2);
  list.cancel();
  await follow(socket, "list").shows(1);
});

test.each([
  [{ live: "yes" }, "Set `live` to true or { shared: true }"],
  [{ live: { shard: true } }, "Set `live` to true or { shared: true }"],
  [{ live: true, async *run() {} }, "A stream cannot be live"],
])(
  "%j fails the start with the defaults of 0.2, and is the action's own field without",
  async (fields, message) => {
    const actions = [{ name: "odd", run: () => 1, ...fields }];
    await expect(nodeWith({}, actions, { defaults: "0.2" })).rejects.toThrow(message);
    expect((await nodeWith({}, actions)).registry.find("odd", "local").live).toBeUndefined();
  },
);

test("a before hook that limits a shared action's params to the caller is an error, not a leak", async () => {
  const own = { before: (params, { session }) => void Object.assign(params, { owner: session.data.userId }) };
  const fields = { ...shared, inputs: z.object({ owner: z.int() }), middleware: [own] };
  const { socket } = await appOf([liveAction("list", ({ owner }) => owner, fields)]);
  const list = follow(socket, "list", { owner: 2 });
  expect([(await list.failure()).message, list.results()]).toEqual([
    expect.stringContaining("changed the params"),
    [],
  ]);
});

test("what middleware reads is followed where it can reach the result", async () => {
  const above = async (table, n) =>
    (await db.execute(sql`select n from ${sql.raw(table)} where n > ${n}`)).map(({ n }) => n);
  const intoLocals = (table) => ({
    guard: async ({ locals }) => void Object.assign(locals, { numbers: await above(table, 0) }),
  });
  const fromLocals = (_, { locals }) => locals.numbers;
  const { psql, socket } = await appOf(
    [
      liveAction("locals", fromLocals, { middleware: [intoLocals("a")] }),
      liveAction("after", () => 0, {
        middleware: [{ around: (_, next) => next().then((n) => above("a", n)) }],
      }),
      liveAction("unwatched", fromLocals, { middleware: [intoLocals("plain")] }),
      liveAction("unused", () => [], { middleware: [intoLocals("plain")] }),
    ],
    {},
    "create table plain (n int)",
  );
  const [locals, after, unwatched, unused] = ["locals", "after", "unwatched", "unused"].map((name) =>
    follow(socket, name),
  );
  for (const list of [locals, after, unused]) await list.shows([]);
  expect((await unwatched.failure()).message).toContain('read "plain", which is not watched');
  await psql`insert into a values (1)`;
  for (const list of [locals, after]) await list.shows([1]);
});
