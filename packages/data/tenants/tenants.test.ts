import { join } from "node:path";
import { eq, sql } from "drizzle-orm";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { inTenant } from "../../../tests/fixtures/tenants/resolve.ts";
import {
  projects,
  sharedProjects,
  tasks,
  titles,
  users,
} from "../../../tests/fixtures/tenants/schema/tables.ts";
import { loadApp } from "../../app/index.ts";
import { callTool, connect, MODERN } from "../../plugins/mcp/client.fixture.ts";
import { mcp } from "../../plugins/mcp/index.ts";
import { idempotent } from "../../stores/state/index.ts";
import { type TestApp, testApp } from "../../testing/index.ts";
import { appWith } from "../../transports/jobs/apps.fixture.ts";
import { createTenant, currentTenant, dropTenant, listTenants, withoutTenant, withTenant } from "../index.ts";

const root = join(import.meta.dirname, "../../../tests/fixtures/tenants");

onEachBackend("two tenants", ({ env }) => {
  let app: TestApp;
  beforeAll(async () => {
    app = await testApp({ root, env, config: { db: { pool: 2 }, plugins: [mcp()] } });
    await Promise.all([createTenant("a"), createTenant("b")]);
  });
  afterAll(() => app.stop());

  const inA = (work) => withTenant("a", work);
  const inB = (work) => withTenant("b", work);
  const socketOf = (tenant) => app.socket({ headers: { "x-tenant": tenant } });
  async function callerIn(tenant, via) {
    if (via !== "mcp") return (name, params) => app.call(name, params, { via, as: { tenant } });
    const client = await connect(app.url, MODERN, { requestInit: { headers: { "x-tenant": tenant } } });
    return (name, params) => callTool(client, name.replace(":", "_"), params);
  }

  test("served at once from one pool, neither sees the other's rows or broadcasts", async () => {
    const sockets = { a: await socketOf("a"), b: await socketOf("b") };
    await Promise.all(Object.values(sockets).map((socket) => socket.subscribe("projects")));
    const made = (tenant) => Array.from({ length: 12 }, (_, n) => `${tenant}${n}`);
    const serve = (tenant) =>
      made(tenant).map(async (title, n) => {
        const call = await callerIn(tenant, ["http", "websocket", "local", "task", "mcp"][n % 5]);
        await call("project:create", { title });
        const seen = await call("projects:list", {});
        expect(seen).toContain(title);
        expect(made(tenant)).toEqual(expect.arrayContaining(seen));
      });
    await Promise.all([...serve("a"), ...serve("b")]);
    for (const [tenant, socket] of Object.entries(sockets)) {
      await expect.poll(() => socket.messages("projects").sort()).toEqual(made(tenant).sort());
    }
    expect(await app.api.db.db.select().from(sharedProjects)).toEqual([]);
    expect(app.logs).toContainEqual(expect.objectContaining({ action: "project:create", tenant: "b" }));
  });

  test("a job runs in the tenant that enqueued it, and only that one can see or change it", async () => {
    const { actions, jobs, db } = app.api;
    const done = await inA(() => db.transaction(() => actions.enqueue("whose")));
    expect((await inA(() => jobs.wait(done.id))).result).toBe("a");
    expect((await jobs.wait((await actions.enqueue("whose")).id)).result).toBe("nobody's");

    const { id } = await inA(() => actions.enqueue("whose", {}, { delay: 60_000 }));
    expect(await inB(() => jobs.get(id))).toBeUndefined();
    for (const method of ["wait", "cancel", "retry"]) {
      await expect(inB(() => jobs[method](id))).rejects.toMatchObject({ type: "NOT_FOUND" });
    }
    expect(await inB(() => jobs.list({ action: "whose" }))).toEqual([]);
    expect(await inA(() => jobs.list({ action: "whose" }))).toMatchObject([{ id, state: "delayed" }, done]);
    expect(await inA(jobs.queues)).toMatchObject([{ delayed: 1 }]);
    expect(await inB(jobs.queues)).toMatchObject([{ delayed: 0 }]);
    expect((await jobs.cancel(id)).state).toBe("cancelled");
  });

  test("dedupe keys and fan-outs are each tenant's own", async () => {
    const { actions, jobs } = app.api;
    const once = () => actions.enqueue("whose", {}, { dedupeKey: "k", delay: 60_000 });
    const first = await inA(once);
    const second = await inB(once);
    expect(second).not.toEqual(first);
    expect([await inA(once), await inB(once)]).toEqual([first, second]);

    const { id } = await inB(() => actions.fanOut("whose", [{}, {}]));
    await expect.poll(() => inB(() => jobs.fanOutStatus(id))).toMatchObject({ completed: 2 });
    expect(await inA(() => jobs.fanOutStatus(id))).toBeUndefined();
    // A job is counted just before its queue marks it completed.
    const members = () => inB(() => jobs.list({ action: "whose", state: "completed" }));
    await expect.poll(async () => (await members()).map(({ result }) => result)).toEqual(["b", "b"]);

    const mixed = await inB(() => actions.fanOut([{ action: "whose" }]));
    expect(await inA(() => jobs.fanOutStatus(mixed.id))).toBeUndefined();
    await expect.poll(async () => (await members()).map(({ result }) => result)).toEqual(["b", "b", "b"]);
  });

  test("presence and replay are each tenant's own", async () => {
    const [a, b] = [await socketOf("a"), await socketOf("b")];
    const [{ id: startOfA }] = [await a.subscribe("room:1"), await b.subscribe("room:1")];
    await inB(() => app.api.pubsub.broadcast("room:1", "for b"));
    await inA(() => app.api.pubsub.broadcast("room:1", "for a"));
    expect(await inA(() => app.api.pubsub.members("room:1"))).toEqual(["someone of a"]);
    expect(b.members("room:1")).toEqual(["someone of b"]);

    const [lateA, lateB] = [await socketOf("a"), await socketOf("b")];
    await lateA.subscribe("room:1", { after: startOfA });
    await expect.poll(() => lateA.messages("room:1")).toEqual(["for a"]);
    expect(await lateB.subscribe("room:1", { after: startOfA })).toMatchObject({ gap: true });
    expect(lateB.messages("room:1")).toEqual([]);
  });

  test("a socket that changes tenant loses its subscription, and may start a new one", async () => {
    const socket = await app.socket({ as: { tenant: "a" } });
    await socket.subscribe("room:2");
    await socket.call("sign-in", { tenant: "b" });
    expect((await socket.waitFor((frame) => frame.unsubscribed)).error.message).toContain("another tenant");
    expect((await socket.subscribe("room:2")).members).toEqual(["someone of b"]);
  });

  test("a broadcast must be on the same side of the tenant as its channel", async () => {
    const { broadcast } = app.api.pubsub;
    const socket = await socketOf("b");
    await socket.subscribe("news");
    await expect(inA(() => broadcast("news", "private"))).rejects.toThrow("withoutTenant");
    await expect(broadcast("projects", "lost")).rejects.toThrow("withTenant");
    await inA(() => withoutTenant(() => broadcast("news", "for all")));
    await expect.poll(() => socket.messages("news")).toEqual(["for all"]);
  });

  test("cache and idempotency keys are each tenant's own", async () => {
    const remember = () => app.api.cache.remember("k", () => currentTenant() ?? "shared");
    expect(await Promise.all([inA(remember), inB(remember), remember()])).toEqual(["a", "b", "shared"]);
    const post = async (tenant) => {
      const headers = { "x-tenant": tenant, "idempotency-key": "k", "content-type": "application/json" };
      return (
        await fetch(`${app.url}/api/projects`, { method: "POST", headers, body: '{"title":"once"}' })
      ).json();
    };
    expect([await post("a"), await post("b"), await post("a")].map(({ tenant }) => tenant)).toEqual([
      "a",
      "b",
      "a",
    ]);
    expect(await inA(() => app.api.db.db.$count(projects, eq(projects.title, "once")))).toBe(1);
  });

  test("a tenant that takes a dropped one's name inherits nothing", async () => {
    const { actions, jobs, cache } = app.api;
    const inC = (work) => withTenant("c", work);
    const create = () => Promise.all([1, 2, 3].map(() => actions.call("project:create", { title: "c" })));
    await createTenant("c");
    await inC(create);
    await inC(() => cache.set("k", "old"));
    const { id } = await inC(() => actions.enqueue("project:create", { title: "old" }, { delay: 60_000 }));
    await dropTenant("c");
    await expect(inC(currentTenant)).rejects.toMatchObject({ type: "NOT_FOUND" });

    await createTenant("c");
    await inC(create);
    await app.drainJobs();
    expect(await jobs.get(id)).toMatchObject({ state: "failed", error: { type: "NOT_FOUND" } });
    expect(await inC(() => Promise.all([cache.get("k"), jobs.list()]))).toEqual([undefined, []]);
    expect(await inC(() => actions.call("projects:list"))).toEqual(["c", "c", "c"]);
  });
});

describe("queries", () => {
  let app: TestApp;
  let db: TestApp["api"]["db"]["db"];
  beforeAll(async () => {
    app = await testApp({ root, workers: false, config: { db: { pool: 1 } } });
    db = app.api.db.db;
    await Promise.all([createTenant("a"), createTenant("b")]);
  });
  afterAll(() => app.stop());

  const add = (title, more = {}) =>
    db
      .insert(projects)
      .values({ title, ...more })
      .returning();
  const count = (tenant, title) => withTenant(tenant, () => db.$count(projects, eq(projects.title, title)));

  test("foreign keys and enums stay in the tenant's schema, shared ones are reached, and text is left alone", async () => {
    const [owner] = await db.insert(users).values({ name: "Ada" }).returning();
    const [project] = await withTenant("a", () => add('"$tenant".x', { ownerId: owner.id, plan: "paid" }));
    expect(project).toMatchObject({ title: '"$tenant".x', note: '"$tenant"."x" and "public"."y"' });
    const addTask = () => db.insert(tasks).values({ projectId: project.id });
    await expect(withTenant("b", addTask)).rejects.toMatchObject({ type: "CONFLICT", key: "projectId" });
    await withTenant("a", async () => {
      await addTask();
      const joined = db
        .select({ name: users.name, type: sql`pg_typeof(${projects.stage})::text`, text: sql`'"$tenant"'` })
        .from(projects)
        .innerJoin(users, eq(users.id, projects.ownerId));
      expect(await joined).toEqual([{ name: "Ada", type: "tenant_a.stage", text: '"$tenant"' }]);
      expect(await db.query.projects.findFirst({ with: { tasks: true } })).toMatchObject({
        tasks: [{ id: 1 }],
      });
      expect(await db.select().from(titles)).toEqual([{ title: project.title }]);
    });
  });

  test("one prepared query serves each tenant, and the connection keeps nothing of either", async () => {
    const path = () => db.execute(sql`select current_setting('search_path') as path`);
    const before = await path();
    const query = db
      .select()
      .from(projects)
      .where(eq(projects.title, sql.placeholder("title")))
      .prepare("by_title");
    const find = async (tenant) => (await withTenant(tenant, () => query.execute({ title: "b's" }))).length;
    await withTenant("b", () => add("b's"));
    expect(await Promise.all(["a", "b", "a", "b"].map(find))).toEqual([0, 1, 0, 1]);
    expect(await withTenant("a", path)).toEqual(before);
    const prepared = await db.execute(
      sql`select from pg_prepared_statements where statement like ${"%tenant\\_b%where%"}`,
    );
    expect(prepared).toHaveLength(1);
  });

  test("with no tenant, or with its table gone, a query does not fall through to the shared table", async () => {
    await expect(db.select().from(projects)).rejects.toThrow('"projects" belongs to a tenant');
    await createTenant("broken");
    await withTenant("broken", async () => {
      await db.execute(sql`drop table ${projects} cascade`);
      await expect(db.select({ id: projects.id }).from(projects)).rejects.toThrow("does not exist");
    });
  });

  test("one transaction may span tenants, and commits or rolls back as a whole", async () => {
    const both = (title) =>
      withTenant("a", async () => {
        await withTenant("b", () => add(title));
        await add(title);
      });
    await db.transaction(() => both("kept"));
    const failing = db.transaction(() => both("undone").then(() => Promise.reject(new Error("No"))));
    await expect(failing).rejects.toThrow("No");
    const counts = [count("a", "kept"), count("b", "kept"), count("a", "undone"), count("b", "undone")];
    expect(await Promise.all(counts)).toEqual([1, 1, 0, 0]);
    await expect(db.transaction(() => createTenant("d"))).rejects.toThrow("inside a transaction");
    await expect(db.transaction(() => dropTenant("a"))).rejects.toThrow("inside a transaction");
  });

  test.each(["public", "nuncio", "pg_catalog", "A", "a b", 'a"b', "a\0", "a\n", "x".repeat(49), "", 7, null])(
    "%j can be no tenant's name",
    async (name) => {
      await expect(createTenant(name)).rejects.toMatchObject({ type: "VALIDATION" });
      await expect(withTenant(name, () => {})).rejects.toMatchObject({ type: "NOT_FOUND" });
      await expect(dropTenant(name)).rejects.toMatchObject({ type: "NOT_FOUND" });
    },
  );

  test("a name that is taken is a conflict, and a schema that is no tenant's is left alone", async () => {
    await db.execute(sql`create schema tenant_stray`);
    for (const name of ["a", "stray"])
      await expect(createTenant(name)).rejects.toMatchObject({ type: "CONFLICT" });
    await expect(dropTenant("stray")).rejects.toMatchObject({ type: "NOT_FOUND" });
    expect(await listTenants()).not.toContain("stray");
  });

  test("work in a tenant that is dropped meanwhile ends as NOT_FOUND", async () => {
    await createTenant("brief");
    const work = withTenant("brief", () => dropTenant("brief").then(() => add("late")));
    await expect(work).rejects.toMatchObject({ type: "NOT_FOUND" });
  });

  test.each(["http", "websocket", "local"])(
    "over %s, an unknown tenant is NOT_FOUND and none is BAD_REQUEST",
    async (via) => {
      const list = (as) => app.call("projects:list", {}, { via, as });
      await expect(list({ tenant: "nobody" })).rejects.toMatchObject({ type: "NOT_FOUND" });
      await expect(list({})).rejects.toMatchObject({ type: "BAD_REQUEST" });
    },
  );
});

test("connection.log has the job's id, and the tenant once that is entered", async () => {
  const middleware = [{ guard: ({ log }) => void log.info("outside") }, inTenant];
  const app = await appWith([{ name: "note", middleware, run: (_, { log }) => log.info("inside") }]);
  await createTenant("a");
  const run = async (options) =>
    (await app.api.jobs.wait((await app.api.actions.enqueue("note", {}, options)).id)).id;
  const [first, second] = [await run({ as: { tenant: "a" } }), await withTenant("a", run)];
  const lines = app.logs.filter(({ msg }) => msg.endsWith("side"));
  expect(lines.map(({ msg, tenant, jobId }) => [msg, tenant, jobId])).toEqual([
    ["outside", undefined, first],
    ["inside", "a", first],
    ["outside", "a", second],
    ["inside", "a", second],
  ]);
});

test("idempotent() before tenant() stops the start", async () => {
  const config = { middleware: [idempotent(), inTenant] };
  await expect(loadApp({ root, config })).rejects.toThrow("List it after tenant()");
});
