import { join } from "node:path";
import { sentMail } from "nuncio/mail";
import { testApp } from "nuncio/testing";
import { afterAll, beforeEach, expect, test } from "vitest";
import { contacts } from "../schema/contacts.ts";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, ".."), workers: false });
afterAll(app.stop);
const { db } = app.api.db;
beforeEach(async () => {
  await app.drainJobs();
  await db.delete(contacts);
  await db.delete(users);
});

const entry = { name: "Visitor", email: "visitor@example.com", message: "Hello" };
const send = (more) => app.call("contact:create", { ...entry, ...more }, { via: "http" });

async function newUser(name, admin) {
  const [user] = await db
    .insert(users)
    .values({ name, email: `${name}@example.com`, admin })
    .returning();
  return { userId: user.id };
}

test("entries are stored, shared out among the admins by a job, and announced to them", async () => {
  const [first, second] = [await newUser("first", true), await newUser("second", true)];
  const socket = await app.socket({ as: first });
  await socket.subscribe("contacts");
  for (const message of ["One", "Two"]) {
    await send({ message, website: "" });
    await app.drainJobs();
  }
  expect((await app.call("contacts:list", {}, { as: first })).contacts).toMatchObject([
    { ...entry, message: "Two", assignee: "second" },
    { ...entry, message: "One", assignee: "first" },
  ]);
  await expect
    .poll(() => socket.messages("contacts"))
    .toMatchObject([{ assigneeId: first.userId }, { assigneeId: second.userId }]);
});

test("the assigned admin gets one mail, can reply to the visitor, and sees markup as text", async () => {
  await newUser("reader", true);
  await send({ name: 'Vi "V" <x>,\nBcc: a@example.com', message: "<b>Hello</b>" });
  await app.drainJobs();
  const [row] = await db.select().from(contacts);
  await app.call("contact:follow-up", { contact: row.id });
  await app.drainJobs();
  expect((await sentMail(app)).filter(({ to }) => to.includes("reader@example.com"))).toMatchObject([
    {
      replyTo: [entry.email],
      bcc: [],
      text: expect.stringContaining("<b>Hello</b>"),
      html: expect.stringContaining("&lt;b&gt;Hello"),
    },
  ]);
});

test("a follow-up needs no admin, and changes nothing when it runs again", async () => {
  await send();
  await app.drainJobs();
  const [row] = await db.select().from(contacts);
  expect(row).toMatchObject({ assigneeId: null, followedUpAt: expect.any(Date) });
  await newUser("late", true);
  await app.call("contact:follow-up", { contact: row.id });
  expect(await db.select().from(contacts)).toEqual([row]);
});

test("a robot that fills in the honeypot is answered as usual, and nothing is stored", async () => {
  expect(await send({ website: "https://spam.example" })).toEqual({ received: true });
  expect(await db.$count(contacts)).toBe(0);
});

test("only an admin pages through the entries, or hears of them", async () => {
  const [admin, member] = [await newUser("admin", true), await newUser("member", false)];
  await db.insert(contacts).values(Array.from({ length: 12 }, (_, n) => ({ ...entry, message: `m${n}` })));
  const list = (as) => app.call("contacts:list", { page: 2 }, { via: "http", as });
  expect(await list(admin)).toMatchObject({
    contacts: [{ message: "m1" }, { message: "m0" }],
    pagination: { total: 12, pages: 2 },
  });
  await expect(list(undefined)).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
  await expect(list(member)).rejects.toMatchObject({ type: "FORBIDDEN" });
  const socket = await app.socket({ as: member });
  await expect(socket.subscribe("contacts")).rejects.toMatchObject({ type: "FORBIDDEN" });
});

test("a flood is cut off", async () => {
  const answers = await Promise.all(Array.from({ length: 11 }, () => send().catch((error) => error.type)));
  const accepted = answers.filter((answer) => answer.received);
  expect(answers).toContain("RATE_LIMITED");
  expect(await db.$count(contacts)).toBe(accepted.length);
});
