import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { expect, onTestFinished, test, vi } from "vitest";
import { copyOf, nuncio, REPOSITORY } from "../packages/cli/spawn.fixture.ts";
import { sentMail } from "../packages/plugins/mail/index.ts";
import { testApp } from "../packages/testing/index.ts";
import { writeApp } from "../packages/tooling/scaffold/index.ts";
import { onEachBackend } from "./backends.fixture.ts";
import { sharedBrowser } from "./browser.fixture.ts";

// What `new --auth` writes, under races, limits and a browser. Its own tests run in scaffold.test.ts.

const OLD = "the old password";
const NEW = "the new password";
const email = "ada@example.com";
const tools = { hasBun: true, bun: "bun", run: "bun run", nuncio: "bun nuncio" };

const GUARDED = `import { emailVerified } from "../auth/verification.ts";
export class Guarded { name = "guarded"; middleware = [emailVerified]; run() { return { ok: true }; } }`;

async function newApp(auth = true) {
  const root = copyOf(undefined, { "actions/guarded.ts": GUARDED });
  symlinkSync(join(REPOSITORY, "node_modules/drizzle-zod"), join(root, "node_modules/drizzle-zod"));
  await writeApp({ root, auth, tools, install: false, nuncio: "github:acme/nuncio" });
  return root;
}

/** A running app, in which Ada has signed up. */
async function start(options = {}) {
  const app = await testApp({ root: await newApp(), workers: false, ...options });
  onTestFinished(() => app.stop());
  const post = (path, body, headers = {}) =>
    fetch(`${app.url}/api/${path}`, { method: "POST", body: new URLSearchParams(body), headers });
  const links = async () => {
    await app.drainJobs();
    return (await sentMail(app)).map(({ links }) => links[0]);
  };
  const lastToken = async () => new URL((await links()).at(-1)).searchParams.get("token");
  const query = async (text) => [...(await app.api.db.db.execute(sql.raw(text)))];
  const { user } = await (await post("users", { name: "Ada", email, password: OLD })).json();
  return {
    ...{ app, post, links, lastToken, query },
    as: { userId: user.id },
    verifyToken: await lastToken(),
    forgot: async () => (await post("password/forgot", { email })) && lastToken(),
    untilBlocked: () =>
      expect
        .poll(() =>
          query(
            "select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
          ),
        )
        .toHaveLength(1),
  };
}

/** Holds the next call of `Bun.password.hash` or `verify` once it has its result. */
function pauseNext(method) {
  const original = Bun.password[method];
  const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
  const spy = vi.spyOn(Bun.password, method).mockImplementation(async (...args) => {
    spy.mockRestore();
    const result = await original(...args);
    reached.resolve();
    await released.promise;
    return result;
  });
  onTestFinished(released.resolve);
  return { reached: reached.promise, release: released.resolve };
}

onEachBackend("a reset", ({ env }) => {
  test("ends sessions and sockets, and a sign-in with the old password that overlaps it", async () => {
    const { app, post, as, forgot, untilBlocked } = await start({ env });
    const socket = await app.socket({ as });
    const token = await forgot();
    const hashing = pauseNext("hash");
    const reset = post("password/reset", { token, password: NEW });
    await hashing.reached;
    const signIn = post("session", { email, password: OLD });
    await untilBlocked();
    hashing.release();
    expect([(await reset).status, (await signIn).status]).toEqual([204, 401]);
    await expect(socket.call("user:me")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    expect(await app.api.sessions.revoke(as)).toBe(0);
    expect((await post("session", { email, password: NEW })).status).toBe(200);
  });
});

test("of two requests with one token one wins, and a change that was under way cannot undo it", async () => {
  const { app, post, as, forgot } = await start();
  const token = await forgot();
  const checking = pauseNext("verify");
  const cookie = await app.cookie(as);
  const change = post("password/change", { currentPassword: OLD, password: "a stale password" }, { cookie });
  await checking.reached;
  const resets = await Promise.all([1, 2].map(() => post("password/reset", { token, password: NEW })));
  expect(resets.map(({ status }) => status).sort()).toEqual([204, 422]);
  checking.release();
  expect((await change).status).toBe(401);
  expect((await post("session", { email, password: NEW })).status).toBe(200);
});

test("a reset that cannot end the grants changes nothing, and its link still works", async () => {
  const revokeSessions = vi.fn().mockRejectedValueOnce(new Error("Down")).mockResolvedValue(0);
  const plugins = [{ name: "grants", revokeSessions }];
  const { post, as, forgot } = await start({ config: { defaults: "0.1", plugins } });
  const token = await forgot();
  expect((await post("password/reset", { token, password: NEW })).status).toBe(500);
  expect((await post("session", { email, password: OLD })).status).toBe(200);
  expect((await post("password/reset", { token, password: NEW })).status).toBe(204);
  expect(revokeSessions).toHaveBeenLastCalledWith(as, { grants: true, except: undefined });
});

test("a token serves one purpose and one address, and is in no table and no log", async () => {
  const env = { PUBLIC_URL: "https://example.com/shop" };
  const { app, post, as, query, links, forgot, verifyToken } = await start({ env });
  const token = await forgot();
  expect((await links()).at(-1)).toBe(`https://example.com/shop/reset-password.html?token=${token}`);
  expect((await post("email/verify", { token })).status).toBe(422);
  expect((await post("password/reset", { token: verifyToken, password: NEW })).status).toBe(422);
  expect((await post("password/reset", { token, password: "short" })).status).toBe(422);
  expect((await fetch(`${app.url}/reset-password.html?token=${token}`)).status).toBe(200);

  const stored = await query(`
    select query_to_xml(format('select * from %I.%I', schemaname, tablename), true, false, '')::text
    from pg_tables where schemaname not in ('pg_catalog', 'information_schema')`);
  expect(JSON.stringify(stored)).toMatch(/reset-password.*nuncio:mail|nuncio:mail.*reset-password/);

  await expect(app.call("guarded", {}, { as })).rejects.toMatchObject({ code: "email_not_verified" });
  await post("email/verify", { token: verifyToken });
  expect(await app.call("guarded", {}, { as })).toEqual({ ok: true });
  await query("update users set email = 'new@example.com'");
  await expect(app.call("guarded", {}, { as })).rejects.toMatchObject({ code: "email_not_verified" });
  expect((await post("password/reset", { token, password: NEW })).status).toBe(422);
  for (const secret of [token, verifyToken, OLD, NEW]) {
    expect(JSON.stringify([stored, app.logs])).not.toContain(secret);
  }
});

test("password:forgot does not look for the user, and limits known and unknown addresses alike", async () => {
  const { app, post, query, links, lastToken } = await start({ config: { web: { trustProxy: true } } });
  let caller = 0;
  async function answers(addresses, from = () => `192.0.2.${++caller}`) {
    const seen = [];
    for (const address of addresses) {
      const response = await post("password/forgot", { email: address }, { "x-forwarded-for": from() });
      seen.push(response.status);
    }
    return seen;
  }
  const sixTimes = (address) => [...Array(5).fill(address.toUpperCase()), address];
  const limited = [...Array(5).fill(204), 429];
  await query("alter table users rename to hidden");
  expect([await answers(sixTimes(email)), await answers(sixTimes("nobody@example.com"))]).toEqual([
    limited,
    limited,
  ]);
  await query("alter table hidden rename to users");
  expect(await links()).toHaveLength(6);
  expect((await post("password/reset", { token: await lastToken(), password: NEW })).status).toBe(204);

  const many = Array.from({ length: 21 }, (_, index) => `user-${index}@example.com`);
  expect((await answers(many, () => "198.51.100.1")).slice(-2)).toEqual([204, 429]);
  const socket = await app.socket();
  await expect(socket.call("password:mail", { email })).rejects.toMatchObject({ type: "NOT_FOUND" });
});

test("a new session does not renew an account's limits", async () => {
  const { app, post, as } = await start();
  const statuses = [];
  for (let count = 0; count < 6; count++) {
    statuses.push((await post("email/resend", {}, { cookie: await app.cookie(as) })).status);
  }
  expect(statuses.slice(-2)).toEqual([204, 429]);
});

test("an address that no mail can reach is refused at sign-up, and leaves no user", async () => {
  const { post, query } = await start();
  const response = await post("users", { name: "Bo", email: `bo@${"a".repeat(64)}.com`, password: OLD });
  expect(await response.json()).toMatchObject({ error: { type: "VALIDATION" } });
  expect(await query("select email from users")).toEqual([{ email }]);
});

const visit = sharedBrowser();

test("the mails are on the dashboard, and their links lead to pages that work", async (context) => {
  const { app, post, as, links, forgot } = await start();
  const { page, errors } = await visit(context, `${app.url}/admin#/inbox`);
  await page.getByText("Verify your email address").first().waitFor();

  await page.goto((await links())[0]);
  expect(await app.call("user:me", {}, { as })).toMatchObject({ emailVerified: false });
  await page.getByRole("button").click();
  await page.getByText("is verified").waitFor();
  expect(await app.call("user:me", {}, { as })).toMatchObject({ emailVerified: true });

  await forgot();
  for (const outcome of ["Your password is changed", "This link is not valid any more"]) {
    await page.goto((await links())[1]);
    await page.getByLabel("New password").fill(NEW);
    await page.getByRole("button").click();
    await page.getByText(outcome).waitFor();
  }
  expect((await post("session", { email, password: NEW })).status).toBe(200);
  expect(errors).toEqual([]);
});

test("only an app with accounts mentions mail, and its migrations match its tables", async () => {
  const files = ["package.json", "compose.yaml", ".env.example", "README.md", "nuncio.config.ts"];
  const [plain, cwd] = [await newApp(false), await newApp()];
  for (const file of files) {
    expect(readFileSync(join(plain, file), "utf8")).not.toMatch(/mail|\{\{/i);
    expect(readFileSync(join(cwd, file), "utf8")).toMatch(/^(?!.*\{\{).*mail/is);
  }
  const { stdout, code } = await nuncio(["db", "generate"], { cwd });
  expect([code, stdout]).toEqual([0, expect.not.stringContaining(".sql")]);
});
