import { join } from "node:path";
import { eq, sql } from "drizzle-orm";
import { integer, pgTable, primaryKey, uuid } from "drizzle-orm/pg-core";
import { api, currentUser, db } from "nuncio";
import { createTenant, withTenant } from "nuncio/data";
import { testApp } from "nuncio/testing";
import { afterAll, beforeEach, expect, test } from "vitest";
import { projects, sharedProjects, users } from "../../../../tests/fixtures/tenants/schema/tables.ts";
import { outsideScope } from "../../../core/index.ts";
import { script, scriptedAction } from "../scripted.fixture.ts";

const name = async () => (await currentUser(users)).name;
const rename = (to) => db.update(users).set({ name: to }).where(eq(users.id, 1));
const renameElsewhere = (to) => outsideScope(async () => await rename(to));
const guard = { guard: async () => (await name()) !== "Banned" };
const watch = {
  name: "watch",
  middleware: [guard],
  async *run() {
    yield await name();
    await renameElsewhere("Later");
    yield await name();
  },
};
let reads = 0;
const plugin = {
  name: "t",
  actions: [scriptedAction("do", []), scriptedAction("guarded", [guard]), watch],
  channels: [{ name: "room", middleware: [guard], presence: name }],
  onQuery(query) {
    if (/^select .* from "users"/.test(query.sql)) reads++;
  },
};
const root = join(import.meta.dirname, "../../../../tests/fixtures/tenants");
const app = await testApp({ root, config: { plugins: [plugin] } });
afterAll(app.stop);

beforeEach(async () => {
  await db.delete(users);
  await db.insert(users).values([
    { id: 1, name: "Ada" },
    { id: 2, name: "Bob" },
  ]);
  reads = 0;
});

const as = { userId: 1 };
const asAda = (work, via) => app.call("guarded", script(work), { as, via });

test.each(["http", "websocket", "task", "local"])(
  "over %s, a guard, run and inner calls share a query",
  async (via) => {
    const inner = () => api.actions.call("guarded", script(name));
    const names = await asAda(() => Promise.all([name(), inner(), db.transaction(inner)]), via);
    expect([names, reads]).toEqual([["Ada", "Ada", "Ada"], 1]);
  },
);

test("parallel uses share a query, and two calls share no object", async () => {
  const rows = [];
  const work = script(async () => rows.push(await Promise.all([currentUser(users), currentUser(users)])));
  await Promise.all([app.call("do", work, { as }), app.call("do", work, { as })]);
  expect([new Set(rows.flat()).size, reads]).toEqual([2, 2]);
});

test.each([
  undefined,
  {},
  { userId: "x" },
  { userId: [1] },
  { userId: 1.5 },
  { userId: 2 ** 40 },
  { userId: 9 },
])("the session %j is UNAUTHENTICATED", async (data) => {
  await expect(app.call("do", script(name), { as: data })).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
});

test("it follows as, signIn and signOut", async () => {
  const names = await asAda(
    async (connection) => [
      await api.actions.call("do", script(name), { as: { userId: 2 } }),
      await name(),
      await connection.signIn({ userId: 2 }).then(name),
      await connection
        .signOut()
        .then(name)
        .catch((error) => error.type),
    ],
    "http",
  );
  expect(names).toEqual(["Bob", "Ada", "Bob", "UNAUTHENTICATED"]);
});

test("a write to the table, also by an inner call, reads it again, and one to another does not", async () => {
  const names = await asAda(async () => [
    await db.insert(sharedProjects).values({}).then(name),
    await rename("Own").then(name),
    await api.actions
      .call(
        "do",
        script(() => rename("Inner")),
        { as: { userId: 2 } },
      )
      .then(name),
  ]);
  expect([names, reads]).toEqual([["Ada", "Own", "Inner"], 3]);
});

test("what was read in a transaction or savepoint is not kept after its rollback", async () => {
  const undone = () =>
    db.transaction(async () => Promise.reject(await rename("Undone").then(name))).catch(String);
  const both = async () => [await undone(), await name()];
  expect(await asAda(both)).toEqual(["Undone", "Ada"]);
  expect(await asAda(() => db.transaction(both))).toEqual(["Undone", "Ada"]);
});

test("each tenant's table has its own user", async () => {
  for (const title of ["a", "b"]) {
    await createTenant(title);
    await withTenant(title, () => db.insert(projects).values({ title }));
  }
  const titleIn = (tenant) => withTenant(tenant, async () => (await currentUser(projects)).title);
  expect(
    await asAda(async () => [await titleIn("a"), await titleIn("b"), await withTenant("a", name)]),
  ).toEqual(["a", "b", "Ada"]);
  expect(reads).toBe(1);
});

test("a stream, and work that outlives its call, see a change", async () => {
  expect(await app.call("watch", {}, { as })).toEqual(["Ada", "Later"]);
  const resume = Promise.withResolvers();
  const late = [];
  await asAda(() => late.push(resume.promise.then(name)));
  await rename("Last").then(resume.resolve);
  expect(await late[0]).toBe("Last");
});

test("a channel's guard and presence share a query, and read again when they are run again", async () => {
  const cookie = await app.cookie(as);
  const socket = await app.socket({ headers: { cookie } });
  await socket.subscribe("room");
  expect([await api.pubsub.members("room"), reads]).toEqual([["Ada"], 1]);
  await rename("Banned");
  const body = new URLSearchParams(script((connection) => connection.updateSession({ seen: true })));
  await fetch(`${app.url}/api/do`, { method: "POST", headers: { cookie }, body });
  expect(JSON.stringify(await socket.waitFor((frame) => "unsubscribed" in frame))).toContain("FORBIDDEN");
});

test("the primary key may have any name and type", async () => {
  const members = pgTable("members", { key: uuid() }, ({ key }) => [primaryKey({ columns: [key] })]);
  const key = crypto.randomUUID();
  await db.execute(sql`create table members (key uuid primary key)`);
  await db.insert(members).values({ key });
  const call = (userId) =>
    app.call(
      "do",
      script(() => currentUser(members)),
      { as: { userId } },
    );
  expect(await call(key)).toEqual({ key });
  await expect(call("1")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
});

test("a mistake in its use is named", async () => {
  await expect(currentUser(users)).rejects.toThrow("needs a caller");
  await expect(currentUser({})).rejects.toThrow("takes the table");
  await expect(currentUser(pgTable("logs", { id: integer() }))).rejects.toThrow('"logs" needs a primary key');
});
