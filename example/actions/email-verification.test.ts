import { join } from "node:path";
import { eq } from "drizzle-orm";
import { sentMail } from "nuncio/mail";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, "..") });
afterAll(app.stop);

const mailTo = async ({ email }) => (await sentMail(app)).filter(({ to }) => to.includes(email));
const verify = ({ links }) =>
  app.call("email:verify", { token: links[0].split("token=")[1] }, { via: "http" });
const isVerified = async ({ id }) =>
  (await app.call("session:view", {}, { as: { userId: id } })).emailVerified;

/** Returns once the first mail is there. The job then sleeps. */
async function signUp(name) {
  const { user } = await app.call("user:create", {
    name,
    email: `${name}@example.com`,
    password: "hunter2hunter2",
  });
  await expect.poll(() => mailTo(user)).toHaveLength(1);
  return user;
}

test("after a day, only a user who has not verified is reminded, once", async () => {
  const [late, prompt, gone] = await Promise.all(["late", "prompt", "gone"].map(signUp));
  await verify((await mailTo(prompt))[0]);
  await app.api.db.db.delete(users).where(eq(users.id, gone.id));
  expect(await mailTo(late)).toHaveLength(1);

  await app.drainJobs(); // Skips the day.
  const mails = await mailTo(late);
  expect(mails.map(({ subject }) => subject)).toEqual([
    "Verify your email address",
    "Reminder: verify your email address",
  ]);
  expect([(await mailTo(prompt)).length, (await mailTo(gone)).length]).toEqual([1, 1]);
  expect(await isVerified(late)).toBe(false);
  await verify(mails[1]);
  expect(await isVerified(late)).toBe(true);
});

test("a new address is not verified until a link to it is opened", async () => {
  const user = await signUp("moving");
  const options = { via: "http", as: { userId: user.id } };
  await verify((await mailTo(user))[0]);
  await app.call("email:resend", {}, options);
  await app.drainJobs();
  expect(await mailTo(user)).toHaveLength(1);

  const { user: moved } = await app.call("user:edit", { email: "moved@example.com" }, options);
  expect(await isVerified(moved)).toBe(false);
  await app.call("email:resend", {}, options);
  await app.drainJobs();
  await verify((await mailTo(moved))[0]);
  expect(await isVerified(moved)).toBe(true);
});
