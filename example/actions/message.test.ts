import { join } from "node:path";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { messages } from "../schema/messages.ts";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, "..") });
afterAll(app.stop);
const { db } = app.api.db;

async function newUser(name, admin = false) {
  const [user] = await db
    .insert(users)
    .values({ name, email: `${name}@example.com`, admin })
    .returning();
  return { userId: user.id };
}

test("the first start adds demo messages, and a later one adds none", async () => {
  expect((await app.call("messages:list", {}, { via: "cli" })).pagination.total).toBe(3);
});

test("a page of 23 messages is the same over HTTP, a socket and the command line", async () => {
  const { userId } = await newUser("pager");
  await db.delete(messages);
  await db
    .insert(messages)
    .values(Array.from({ length: 23 }, (_, index) => ({ body: `m${index + 1}`, userId })));

  const page = await (await fetch(`${app.url}/api/messages/list?page=2&limit=5`)).json();
  expect(page.pagination).toEqual({ page: 2, limit: 5, total: 23, pages: 5 });
  expect(page.messages.map(({ body }) => body)).toEqual(["m18", "m17", "m16", "m15", "m14"]);
  expect(page.messages[0]).toMatchObject({ id: expect.any(Number), user_name: "pager" });
  for (const via of ["websocket", "cli"]) {
    expect(await app.call("messages:list", { page: 2, limit: 5 }, { via })).toEqual(page);
  }
});

test("a message posted from another process reaches a subscribed socket", async () => {
  const as = await newUser("poster");
  const socket = await app.socket({ as });
  await socket.subscribe("messages");
  const { message } = await app.call("message:create", { body: "From afar" }, { via: "cli", as });
  await expect.poll(() => socket.messages("messages")).toEqual([message]);
  expect(await app.call("message:view", { message: message.id }, { via: "http" })).toMatchObject({
    message: { body: "From afar" },
  });
});

test("subscribers see who is online, and one who returns gets what it missed", async () => {
  const [stayer, leaver] = [await newUser("stayer"), await newUser("leaver")];
  const online = (socket) => socket.members("messages").map(({ name }) => name);
  const [stays, leaves] = [await app.socket({ as: stayer }), await app.socket({ as: leaver })];
  await stays.subscribe("messages");
  await leaves.subscribe("messages");
  await expect
    .poll(() => stays.members("messages"))
    .toContainEqual({ id: leaver.userId, name: "leaver", avatarId: null });

  await app.call("message:create", { body: "Seen" }, { as: stayer });
  const seen = await leaves.waitFor((frame) => frame.message);
  await leaves.close();
  await expect.poll(() => online(stays)).not.toContain("leaver");
  await app.call("message:create", { body: "Missed" }, { as: stayer });

  const returns = await app.socket({ as: leaver });
  await returns.subscribe("messages", { after: seen.message.id });
  await expect.poll(() => returns.messages("messages")).toMatchObject([{ body: "Missed" }]);
});

test("posting and subscribing need a session", async () => {
  const refused = { type: "UNAUTHENTICATED" };
  await expect(app.call("message:create", { body: "Hi" }, { via: "http" })).rejects.toMatchObject(refused);
  await expect((await app.socket()).subscribe("messages")).rejects.toMatchObject(refused);
});

test("only its author or an admin deletes a message, whatever the caller claims about it", async () => {
  const [author, other, admin] = [
    await newUser("author"),
    await newUser("other"),
    await newUser("admin", true),
  ];
  for (const allowed of [author, admin]) {
    const { message } = await app.call("message:create", { body: "Mine" }, { as: author });
    const forged = { message: { ...message, ...other } };
    await expect(app.call("message:delete", forged, { via: "websocket", as: other })).rejects.toMatchObject({
      type: "FORBIDDEN",
    });
    await app.call("message:delete", { message: message.id }, { via: "http", as: allowed });
    await expect(app.call("message:view", { message: message.id })).rejects.toMatchObject({
      type: "NOT_FOUND",
    });
  }
});

test("the cleanup deletes what is older than 30 days", async () => {
  const { userId } = await newUser("elder");
  await app.drainJobs();
  const aged = (days) => ({ body: "Old", userId, createdAt: new Date(Date.now() - days * 86_400_000) });
  await db.insert(messages).values([aged(29), aged(31)]);
  expect(await app.call("messages:cleanup", {}, { via: "task" })).toEqual({ messagesDeleted: 1 });
});

test("a session that names no user cannot post", async () => {
  await expect(app.call("message:create", { body: "Hi" }, { as: {} })).rejects.toMatchObject({
    type: "UNAUTHENTICATED",
    message: "This session names no user.",
  });
});
