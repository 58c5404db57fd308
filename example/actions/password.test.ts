import { join } from "node:path";
import { eq } from "drizzle-orm";
import { sentMail } from "nuncio/mail";
import { testApp } from "nuncio/testing";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { accountTokens } from "../schema/account-tokens.ts";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, ".."), workers: false });
afterAll(app.stop);
const { db } = app.api.db;

const passwordHash = await Bun.password.hash("the old password");
const newUser = (name) => app.create(users, { email: `${name}@example.com`, passwordHash });
const call = (name, params, as) => app.call(name, params, { via: "http", as }).catch((error) => error);
const reset = (token) => call("password:reset", { token, password: "the new password" });
const refusal = { type: "VALIDATION", key: "token", code: "invalid_link" };

async function lastToken(email) {
  await app.drainJobs();
  return (await sentMail(app)).findLast(({ to }) => to.includes(email))?.links[0].split("token=")[1];
}

async function forgot(email) {
  expect(await call("password:forgot", { email })).toBeFalsy();
  return lastToken(email);
}

test("a link sets the password once, verifies the address, and ends the sessions", async () => {
  const { id, email } = await newUser("ada");
  const cookie = await app.cookie({ userId: id });
  const token = await forgot(email);
  const stored = await db.select().from(accountTokens);
  const answers = await Promise.all([reset(token), reset(token)]);
  expect(answers.filter(Boolean)).toMatchObject([refusal]);
  expect(await call("session:create", { email, password: "the new password" })).toMatchObject({
    user: { id },
  });
  expect(await call("session:view", {}, { userId: id })).toMatchObject({ emailVerified: true });
  expect(await app.call("session:view", {}, { headers: { cookie } })).toMatchObject({ user: null });
  expect(JSON.stringify([stored, app.logs])).not.toContain(token);
});

test("an unknown address, and an account with no password, get the same answer and no mail", async () => {
  expect([await forgot("nobody@example.com"), await forgot("demo@nuncio.invalid")]).toEqual([
    undefined,
    undefined,
  ]);
});

test.each([
  ["expired", () => db.update(accountTokens).set({ expiresAt: new Date() })],
  ["new-email", (userId) => call("user:edit", { email: "other@example.com" }, { userId })],
  ["new-password", (userId) => call("user:edit", { password: "another password" }, { userId })],
])("a link stops working: %s", async (name, change) => {
  const { id, email } = await newUser(name);
  const token = await forgot(email);
  await change(id);
  expect(await reset(token)).toMatchObject(refusal);
});

test("a link that verifies an address sets no password", async () => {
  const { id, email } = await newUser("bo");
  await call("email:resend", {}, { userId: id });
  expect(await reset(await lastToken(email))).toMatchObject(refusal);
});

test.each([
  ["session:create", (email) => ({ email, password: "the old password" })],
  ["user:edit", () => ({ email: "thief@example.com", currentPassword: "the old password" })],
])("%s fails if the password changes just after it was checked", async (action, paramsOf) => {
  const { id, email } = await newUser(action.replace(":", "."));
  onTestFinished(() => void vi.restoreAllMocks());
  vi.spyOn(Bun.password, "verify").mockImplementationOnce(async () => {
    await db.update(users).set({ passwordHash: "changed" }).where(eq(users.id, id));
    return true;
  });
  expect(await call(action, paramsOf(email), { userId: id })).toMatchObject({ type: "UNAUTHENTICATED" });
});
