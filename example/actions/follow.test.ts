import { join } from "node:path";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { messages } from "../schema/messages.ts";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, ".."), workers: false });
afterAll(app.stop);
const { db } = app.api.db;

async function newUsers(...names) {
  const rows = names.map((name) => ({ name, email: `${name}@example.com` }));
  return db.insert(users).values(rows).returning({ id: users.id, name: users.name });
}

const by = (user) => ({ as: { userId: user.id }, via: "http" });

test("following goes one way, counts once, and can be undone", async () => {
  const [ada, bo, cy] = await newUsers("ada", "bo", "cy");
  await app.call("user:follow", { user: bo.id }, by(ada));
  await app.call("user:follow", { user: bo.id }, by(ada));
  await app.call("user:follow", { user: bo.id }, by(cy));
  await app.call("user:follow", { user: cy.id }, by(bo));
  const followsOfBo = () => app.call("user:follows", { user: bo.id }, by(ada));
  expect(await followsOfBo()).toEqual({ followers: [cy, ada], following: [cy] });

  await app.call("user:unfollow", { user: bo.id }, by(cy));
  expect(await followsOfBo()).toEqual({ followers: [ada], following: [cy] });
});

test("nobody follows themselves, an unknown user, or without signing in", async () => {
  const [di] = await newUsers("di");
  const refusal = (user, options) => app.call("user:follow", { user }, options).catch(({ type }) => type);
  expect(await refusal(di.id, by(di))).toBe("VALIDATION");
  expect(await refusal(99_999, by(di))).toBe("NOT_FOUND");
  expect(await refusal(di.id, { via: "http" })).toBe("UNAUTHENTICATED");
});

test("the feed pages through those followed, and a new message does not shift its pages", async () => {
  const [reader, writer, stranger] = await newUsers("reader", "writer", "stranger");
  await app.call("user:follow", { user: writer.id }, by(reader));
  const post = (user, ...bodies) =>
    db.insert(messages).values(bodies.map((body) => ({ body, userId: user.id })));
  await post(writer, "a", "b", "c");
  await post(stranger, "unseen");
  const feed = (cursor) => app.call("messages:feed", { cursor, limit: 2 }, by(reader));
  const bodies = (page) => page.messages.map(({ body }) => body);

  const first = await feed();
  await post(writer, "d");
  const second = await feed(first.pagination.next);
  expect([bodies(first), bodies(second), second.pagination.next]).toEqual([["c", "b"], ["a"], null]);

  const back = await feed(second.pagination.previous);
  expect([bodies(back), bodies(await feed(back.pagination.previous))]).toEqual([["c", "b"], ["d"]]);
});
