import { join } from "node:path";
import { testApp } from "nuncio/testing";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";

const app = await testApp({ root: join(import.meta.dirname, "..") });
afterAll(app.stop);

const password = "hunter2hunter2";
const signUp = (name, more) =>
  app.call("user:create", { name, email: `${name}@example.com`, password, ...more }, { via: "http" });
const send = (method, path, body, cookie = "") =>
  fetch(`${app.url}/api${path}`, {
    method,
    headers: { "content-type": "application/json", cookie },
    body: body && JSON.stringify(body),
  });

test("signing up answers 201 with the user, and a job greets them", async () => {
  const response = await send("POST", "/users", { name: "first", email: "First@example.com", password });
  expect(response.status).toBe(201);
  expect(await response.json()).toEqual({
    user: {
      id: expect.any(Number),
      name: "first",
      email: "first@example.com",
      admin: false,
      avatarId: null,
      createdAt: expect.any(String),
    },
  });
  await app.drainJobs();
  const { messages } = await app.call("messages:list");
  expect(messages[0]).toMatchObject({ body: "first has joined. Welcome!", user_name: "first" });
});

test("the password is logged as [[secret]], and is in no log, error or stored job", async () => {
  await signUp("quiet");
  const taken = await signUp("quiet").catch((error) => error);
  const invalid = await signUp("quiet", { email: "nonsense", pasword: password }).catch((error) => error);
  await app.drainJobs();
  expect(taken).toMatchObject({ type: "CONFLICT", key: "email" });
  expect(invalid).toMatchObject({ type: "VALIDATION", key: "email" });
  expect(app.logs).toContainEqual(
    expect.objectContaining({
      action: "user:create",
      params: expect.objectContaining({ password: "[[secret]]" }),
    }),
  );
  const jobs = await app.api.db.db.execute("select * from nuncio.job");
  expect(jobs.length).toBeGreaterThan(0);
  const everything = JSON.stringify([app.logs, taken, taken.message, invalid, invalid.message, jobs]);
  expect(everything).not.toContain(password);
  expect(everything).not.toContain("argon2");
});

test("a cookie from signing in works until signing out", async () => {
  const { user } = await signUp("visitor");
  const signIn = await send("POST", "/session", { email: "Visitor@example.com", password });
  const [cookie] = signIn.headers.get("set-cookie").split(";");
  const view = await send("GET", `/users/${user.id}`, undefined, cookie);
  expect(await view.json()).toEqual({
    user: { id: user.id, name: "visitor", avatarId: null, createdAt: user.createdAt },
  });
  const whoAmI = async () => (await send("GET", "/session", undefined, cookie)).json();
  expect(await whoAmI()).toEqual({ user, emailVerified: false });
  expect((await send("DELETE", "/session", undefined, cookie)).status).toBe(204);
  expect(await whoAmI()).toEqual({ user: null, emailVerified: false });
  expect((await send("GET", `/users/${user.id}`, undefined, cookie)).status).toBe(401);
});

test("a wrong password and an unknown email get the same answer, after the same work", async () => {
  await signUp("known");
  const hashings = [vi.spyOn(Bun.password, "verify"), vi.spyOn(Bun.password, "hash")];
  onTestFinished(() => void vi.restoreAllMocks());
  for (const email of ["known@example.com", "unknown@example.com", "demo@nuncio.invalid"]) {
    await expect(
      app.call("session:create", { email, password: "not the one" }, { via: "http" }),
    ).rejects.toMatchObject({
      type: "UNAUTHENTICATED",
      message: "Wrong email or password.",
    });
  }
  expect(hashings.map((spy) => spy.mock.calls.length)).toEqual([1, 2]);
});

test("guessing at one account is cut off", async () => {
  const guess = () =>
    app.call("session:create", { email: "target@example.com", password: "a guess" }, { via: "http" });
  const errors = await Promise.all(Array.from({ length: 22 }, () => guess().catch((error) => error.type)));
  expect(errors.filter((type) => type === "RATE_LIMITED")).toHaveLength(2);
});

test("editing changes only the fields that were given", async () => {
  const { user } = await signUp("before");
  const options = { via: "http", as: { userId: user.id } };
  expect(await app.call("user:edit", {}, options)).toEqual({ user });
  expect(await app.call("user:edit", { name: "after", admin: true }, options)).toEqual({
    user: { ...user, name: "after" },
  });
  await app.call("user:edit", { password: "another password" }, options);
  const signedIn = await app.call("session:create", { email: user.email, password: "another password" });
  expect(signedIn.user.name).toBe("after");
});

test("a new password signs the user out elsewhere, and a new name does not", async () => {
  const as = { userId: (await signUp("careful")).user.id };
  const [here, elsewhere] = [await app.cookie(as), await app.cookie(as)];
  const edit = async (cookie, fields) => (await send("PATCH", "/me", fields, cookie)).status;
  await edit(here, { name: "more careful" });
  expect(await edit(elsewhere, {})).toBe(200);
  await edit(here, { password: "another password" });
  expect([await edit(here, {}), await edit(elsewhere, {})]).toEqual([200, 401]);
});

test.each([
  ["16 minutes ago", "now() - interval '16 minutes'"],
  ["at an unknown time", "null"],
])("after signing in %s, a new password or email needs the current password", async (_when, createdAt) => {
  const { user } = await signUp(`idle${createdAt.length}`);
  const cookie = await app.cookie({ userId: user.id });
  const signedInAt = (time) => app.api.db.db.execute(`update nuncio.sessions set created_at = ${time}`);
  const edit = async (fields) => {
    const response = await send("PATCH", "/me", fields, cookie);
    return (await response.json()).error?.key ?? response.status;
  };
  await signedInAt(createdAt);
  for (const change of [{ password: "another password" }, { email: `new.${user.email}` }]) {
    expect(await edit(change)).toBe("currentPassword");
    expect(await edit({ ...change, currentPassword: "" })).toBe("currentPassword");
    expect(await edit({ ...change, currentPassword: "a guess" })).toBe("currentPassword");
  }
  expect(await edit({ name: "still here", email: user.email })).toBe(200);
  expect(await edit({ password: "another password", currentPassword: password })).toBe(200);
  await signedInAt("now() - interval '14 minutes'");
  expect(await edit({ email: `new.${user.email}` })).toBe(200);
  expect(JSON.stringify(app.logs)).not.toContain(password);
});

test.each([
  ["/session", 60],
  ["/users", 30],
  ["/contacts", 10],
])("POST %s counts by address, so a new session brings no new tries", async (path, max) => {
  const clear = () => app.api.db.db.execute("delete from nuncio.rate_counters");
  await clear();
  onTestFinished(clear);
  const statuses = [];
  for (let n = 0; n <= max; n++)
    statuses.push((await send("POST", path, {}, await app.cookie({ userId: 1 }))).status);
  expect(statuses.indexOf(429)).toBe(max);
});

test("promoting works from the command line, and is not on the network", async () => {
  const { user } = await signUp("boss");
  await expect(app.call("user:promote", { user: user.id }, { via: "websocket" })).rejects.toMatchObject({
    type: "NOT_FOUND",
  });
  expect(await app.call("user:promote", { user: user.id }, { via: "cli" })).toEqual({
    user: { ...user, admin: true },
  });
});
