import { join } from "node:path";
import { afterAll, beforeEach, expect, test } from "vitest";
import { api } from "../../app/public.ts";
import { copyOf, nuncio, Spawned } from "../../cli/spawn.fixture.ts";
import { createTenant, withTenant } from "../../data/index.ts";
import { testApp } from "../../testing/index.ts";
import { sqlOf } from "../../transports/jobs/apps.fixture.ts";
import { mcp } from "../mcp/index.ts";
import { html, mail, publicUrl, sendMail, sentMail } from "./index.ts";
import { appWithMail, SIGN_IN, smtpServer } from "./mail.fixture.ts";

const link = { name: "link", web: { route: "/link", method: "GET" }, run: () => ({ url: publicUrl("/a") }) };
const app = await appWithMail({ config: { web: { trustProxy: true } } }, [
  { name: "link", actions: [link] },
  mcp(),
]);
afterAll(() => app.stop());
beforeEach(() => app.api.db.db.execute("delete from nuncio.mail_inbox").then(() => {}));

const send = (subject: string) => sendMail({ to: "ada@example.com", subject, text: "Hi" });
async function subjects(): Promise<string[]> {
  await app.drainJobs();
  return (await sentMail(app)).map(({ subject }) => subject);
}

test("a test reads what was sent, and the table holds it encrypted", async () => {
  await app.inside(() => {
    const url = publicUrl("/reset", { token: "a&b", page: 2, none: undefined });
    return sendMail({
      to: "Ada <ada@example.com>",
      subject: "Private",
      html: html`<a href="${url}">Private</a>`,
      attachments: [{ filename: "a.csv", content: "1,2" }],
    });
  });
  await app.drainJobs();
  expect(await sentMail()).toMatchObject([
    {
      from: "hello@example.com",
      to: ["ada@example.com"],
      links: [`${app.url}/reset?token=a%26b&page=2`],
      attachments: [{ filename: "a.csv", contentType: "text/csv", content: Buffer.from("1,2") }],
    },
  ]);
  const [{ row }] = await sqlOf(app)`select t::text as row from nuncio.mail_inbox t`;
  expect(row).not.toMatch(/Private|ada@/);
});

test("a mail follows its transaction and its savepoint, also in a tenant", async () => {
  const rolledBack = (subject: string) =>
    api.db.transaction(() => send(subject).then(() => Promise.reject(new Error("No")))).catch(() => {});
  const work = async () => {
    await rolledBack("rolled back");
    await api.db.transaction(async () => {
      await send("first");
      await rolledBack("savepoint");
      await send("second");
    });
  };
  await app.inside(work);
  await app.inside(() => createTenant("acme").then(() => withTenant("acme", work)));
  expect(await subjects()).toEqual(["first", "second", "first", "second"]);
});

test("the inbox keeps the newest 200, and skips what another secret encrypted", async () => {
  await sqlOf(
    app,
  )`insert into nuncio.mail_inbox select n::text || 'f', 'x', 'x' from generate_series(8000, 8198) n`;
  await app.inside(() => send("older").then(() => send("newer")));
  expect(await subjects()).toEqual(["newer"]);
});

test("the action that delivers is on no network, and runs only as a job", async () => {
  const params = { recipients: [], message: new Uint8Array() };
  await expect(app.call("nuncio:mail", params, { via: "websocket" })).rejects.toMatchObject({
    type: "NOT_FOUND",
  });
  await expect(app.call("nuncio:mail", params)).rejects.toMatchObject({ type: "FORBIDDEN" });
  const tools = await fetch(`${app.url}/mcp`, {
    method: "POST",
    headers: { "content-type": "application/json", accept: "application/json, text/event-stream" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/list" }),
  });
  for (const response of [tools, await fetch(`${app.url}/api/openapi.json`)]) {
    expect(response.status).toBe(200);
    expect(await response.text()).not.toMatch(/nuncio.mail/);
  }
});

test("a link starts with PUBLIC_URL or the server's address, and stays under it", async () => {
  const headers = { host: "localhost:1", "x-forwarded-host": "localhost:2" };
  expect(await app.call("link", {}, { headers })).toEqual({ url: `${app.url}/a` });
  await using shop = await appWithMail({ env: { PUBLIC_URL: "https://example.com/shop/" } });
  expect(await shop.inside(() => publicUrl("/a b?x=1#top", { y: "é" }))).toBe(
    "https://example.com/shop/a%20b?x=1&y=%C3%A9#top",
  );
  for (const path of ["@example.org", "https://example.org", "/../admin"]) {
    await expect(shop.inside(() => publicUrl(path))).rejects.toThrow();
  }
  await expect(appWithMail({ env: { PUBLIC_URL: "example.com" } })).rejects.toThrow(
    "PUBLIC_URL: Expected a URL",
  );
});

test("the inbox keeps at most 100 MiB", async () => {
  await sqlOf(app)`insert into nuncio.mail_inbox values ('f', 'x', repeat('x', 100 * 1024 * 1024))`;
  await app.inside(() => send("older"));
  expect(await subjects()).toEqual([]);
});

test("a mistake in the set-up names its fix", () => {
  expect(() => mail({ from: "Acme" })).toThrow("Expected one address");
  return expect(sentMail({ api: { config: {} } })).rejects.toThrow("Add mail({");
});

const APP = {
  "nuncio.config.ts": `import { mail } from "nuncio/mail";
    export default { plugins: [mail({ from: "hello@example.com" })] };`,
  "actions/invite.ts": `import { publicUrl, sendMail } from "nuncio/mail";
    export class Invite {
      name = "invite";
      web = { route: "/invite", method: "POST" };
      run = () => sendMail({ to: "ada@example.com", subject: "Join", text: publicUrl("/join") });
    }`,
};

test("mail from a command reaches the inbox, and a test app ignores the machine's MAIL_URL", async () => {
  const root = copyOf(undefined, APP);
  process.env["MAIL_URL"] = "smtp://127.0.0.1:1";
  await using own = await testApp({ root }).finally(() => delete process.env["MAIL_URL"]);
  await own.call("invite", {}, { via: "cli" });
  await own.drainJobs();
  expect(await sentMail(own)).toMatchObject([{ subject: "Join" }]);
});

test("production builds and migrates without the variables, starts only with them, and then sends", async () => {
  const cwd = copyOf(undefined, APP);
  await using stores = await appWithMail({ workers: false });
  const smtp = await smtpServer();
  const env = { ...stores.env, NODE_ENV: "production" };
  const built = (more: object) =>
    new Spawned([process.execPath, join(cwd, "dist/app.js"), "start"], { cwd, env: { ...env, ...more } });
  const [build, migrate, doctor] = await Promise.all(
    [["build"], ["db", "migrate"], ["doctor"]].map((args) => nuncio(args, { cwd, env })),
  );
  expect([build.code, migrate.code], build.stderr + migrate.stderr).toEqual([0, 0]);
  expect(doctor.stdout + doctor.stderr).toContain("Production needs MAIL_URL");

  const MAIL_URL = `smtp://${SIGN_IN}@127.0.0.1:${smtp.port}`;
  const failed = await Promise.all([built({}).ended, built({ MAIL_URL }).ended]);
  expect(failed.map(({ stderr }) => stderr)).toEqual([
    expect.stringContaining("Production needs MAIL_URL"),
    expect.stringContaining("need PUBLIC_URL in production"),
  ]);

  const server = built({ MAIL_URL, PUBLIC_URL: "https://example.com" });
  await server.says("listening on");
  await fetch(`${/listening on (\S+)/.exec(server.stderr)?.[1]}/api/invite`, { method: "POST" });
  await expect.poll(() => smtp.received[0]?.parsed.text).toContain("https://example.com/join");
});
