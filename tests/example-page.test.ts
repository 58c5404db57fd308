import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { users } from "../example/schema/users.ts";
import { copyOf, REPOSITORY, startServer } from "../packages/cli/spawn.fixture.ts";
import { testApp } from "../packages/testing/index.ts";
import { sqlOf } from "../packages/transports/jobs/apps.fixture.ts";
import { sharedBrowser } from "./browser.fixture.ts";

const EXAMPLE = join(REPOSITORY, "example");
const app = await testApp({ root: EXAMPLE });
afterAll(app.stop);
const visit = sharedBrowser();

const password = "correct horse";
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const items = (page, name) => page.getByRole("list", { name }).getByRole("listitem");
const shows = (page, text) => items(page, "Messages").getByText(text, { exact: true }).waitFor();

async function fill(page, form, values) {
  const fields = page.getByRole("form", { name: form });
  for (const [label, value] of Object.entries(values)) await fields.getByLabel(label).fill(value);
  await press(page, form);
}

async function signUp(page, name) {
  await fill(page, "Create account", { Name: name, Email: `${name}@example.com`, Password: password });
  await items(page, "Online").getByText(`${name} (you)`).waitFor();
}

const post = (page, body) => fill(page, "Post", { "New message": body });

/** What a screen reader says of a field after its label. */
async function errorOf(page, label) {
  const field = page.getByLabel(label).and(page.locator("[aria-invalid=true]"));
  return page.locator(`[id="${await field.getAttribute("aria-describedby")}"]`).textContent();
}

/** The example in a folder of its own, with only the packages that its README names. */
function copyOfExample() {
  const cwd = copyOf(undefined);
  cpSync(EXAMPLE, cwd, { recursive: true, filter: (path) => !path.endsWith(".nuncio") });
  for (const name of ["drizzle-zod", "nodemailer", "file-type", "react", "react-dom", "@tanstack"]) {
    symlinkSync(join(REPOSITORY, "node_modules", name), join(cwd, "node_modules", name));
  }
  return cwd;
}

test("one browser posts and the other sees it, before and after the server restarts", async (context) => {
  const cwd = copyOfExample();
  const { server, url } = await startServer({ cwd, env: app.env });
  const visitors = [await visit(context, url), await visit(context, url)];
  const [ada, bob] = visitors.map(({ page }) => page);
  let loads = 0;
  for (const page of [ada, bob]) page.on("load", () => loads++);
  await bob.getByLabel("WebSocket").check();
  await Promise.all([signUp(ada, "ada"), signUp(bob, "bob")]);
  await items(ada, "Online").getByText("bob").waitFor();

  const markup = `<script>document.title = "run"</script><img src="x" onerror="document.title = 'run'">`;
  await post(ada, markup);
  await shows(bob, markup);
  expect(await bob.locator("main script, main img").count()).toBe(0);
  expect(await bob.title()).toBe("Messages · Nuncio example");

  server.process.kill("SIGTERM");
  await server.ended;
  for (const page of [ada, bob]) await page.getByText("Offline.").waitFor();
  await post(bob, "Typed during the outage");
  await bob.getByRole("alert").getByText("connection to the server failed").waitFor();
  // Another node takes a message meanwhile, which neither browser can hear of until it is back.
  const [{ id: userId }] = await app.api.db.db.select().from(users).limit(1);
  await app.call("message:create", { body: "Missed" }, { as: { userId } });

  await startServer({ cwd, env: { ...app.env, PORT: new URL(url).port } });
  for (const page of [ada, bob]) {
    await shows(page, "Missed");
    await page.getByText("Offline.").waitFor({ state: "hidden" });
    await expect.poll(() => items(page, "Online").count()).toBe(2);
  }
  await press(bob, "Post");
  await shows(ada, "Typed during the outage");
  await post(ada, "Back again");
  await shows(bob, "Back again");
  expect({ loads, errors: visitors.flatMap(({ errors }) => errors) }).toEqual({ loads: 0, errors: [] });
});

test("a row from psql appears in two pages, and in the feed of its author's follower", async (context) => {
  const psql = sqlOf(app);
  const [{ id }] = await psql`insert into users (name, email) values ('eve', 'eve@example.com') returning id`;
  const insert = (body) => psql`insert into messages (body, user_id) values (${body}, ${id})`;
  const visitors = [await visit(context, app.url), await visit(context, app.url)];
  const [fay, stranger] = visitors.map(({ page }) => page);
  await signUp(fay, "fay");
  await Promise.all([fay, stranger].map((page) => items(page, "Messages").first().waitFor()));

  await insert("From psql");
  await Promise.all([shows(fay, "From psql"), shows(stranger, "From psql")]);
  expect(await stranger.getByRole("button", { name: "Follow" }).count()).toBe(0);

  await press(fay, "Follow eve");
  await fay.getByRole("button", { name: "Unfollow eve" }).waitFor();
  await fay.getByRole("link", { name: "Feed" }).click();
  const feed = () => items(fay, "Feed").locator(".text").allTextContents();
  await expect.poll(feed).toEqual(["From psql"]);
  for (let n = 1; n <= 10; n++) await insert(`${n}`);
  await expect.poll(async () => (await feed())[0]).toBe("10");
  await press(fay, "Older");
  await expect.poll(feed).toEqual(["From psql"]);
  await press(fay, "Unfollow eve");
  await fay.getByText("Nothing here yet").waitFor();
  expect(visitors.flatMap(({ errors }) => errors)).toEqual([]);
});

test("errors stand beside their fields, and only signing in ignores the switch", async (context) => {
  const { page, errors } = await visit(context, app.url, { viewport: { width: 360, height: 740 } });
  const writes = [];
  page.on(
    "request",
    (request) => request.method() === "POST" && writes.push(new URL(request.url()).pathname),
  );
  await page.getByLabel("WebSocket").check();

  await fill(page, "Create account", { Name: "cy", Email: "nonsense", Password: "short" });
  expect(await errorOf(page, "Email")).toContain("Enter an email address");
  expect(await errorOf(page, "Password")).toBe("Use at least 8 characters.");
  await expect.poll(() => page.locator(":focus").getAttribute("name")).toBe("email");
  await signUp(page, "cy");
  await post(page, "w".repeat(300));
  await shows(page, "w".repeat(300));
  expect(writes).toEqual(["/api/session"]);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);

  await press(page, "Sign out");
  await signUp(page, "di");
  await post(page, "From the next user of this socket");
  await items(page, "Messages")
    .filter({ hasText: "From the next user" })
    .getByText("di", { exact: true })
    .waitFor();
  expect(errors).toEqual([]);
});

test("an admin sees a visitor's entry arrive, and pages through the rest", async (context) => {
  const { user } = await app.call("user:create", { name: "boss", email: "boss@example.com", password });
  await app.call("user:promote", { user: user.id });
  const { page: admin } = await visit(context, app.url);
  await press(admin, "I have an account");
  await fill(admin, "Sign in", { Email: user.email, Password: password });
  await admin.getByRole("link", { name: "Inbox" }).click();
  await admin.getByText("Nobody has written yet").waitFor();

  const { page: visitor } = await visit(context, `${app.url}/#contact`);
  await fill(visitor, "Send", { "Your name": "Vi", "Your email": "vi@example.com", Message: "<b>First</b>" });
  await visitor.getByText("Thank you.").waitFor();
  expect(await visitor.getByRole("link", { name: "Inbox" }).count()).toBe(0);
  await items(admin, "Entries").getByText("Assigned to boss").waitFor();

  for (let n = 0; n < 10; n++)
    await app.call("contact:create", { name: "Vi", email: user.email, message: `${n}` });
  await press(admin, "Older");
  await expect
    .poll(() => items(admin, "Entries").allTextContents())
    .toEqual([expect.stringContaining("<b>First</b>")]);
});

/** Opens the dashboard's inbox, the newest mail with that subject, and its link. */
async function openMailedLink(page, subject) {
  await page.getByRole("link", { name: "the dashboard" }).click();
  await page.getByRole("link", { name: subject }).first().click();
  await page.goto(await page.getByRole("link", { name: /token=/ }).getAttribute("href"));
}

test("a user who forgot their password goes through the inbox to signing in", async (context) => {
  const { user } = await app.call("user:create", { name: "gil", email: "gil@example.com", password });
  const { page, errors } = await visit(context, app.url);
  await press(page, "I have an account");
  await page.getByRole("link", { name: "Forgot your password?" }).click();
  await fill(page, "Send the link", { Email: user.email });
  await openMailedLink(page, "Reset your password");
  const link = page.url();

  await fill(page, "Set the password", { "New password": "short" });
  expect(await errorOf(page, "New password")).toBe("Use at least 8 characters.");
  await fill(page, "Set the password", { "New password": "battery staple" });
  await fill(page, "Sign in", { Email: user.email, Password: "battery staple" });
  await items(page, "Online").getByText("gil (you)").waitFor();

  await page.goto(link);
  await fill(page, "Set the password", { "New password": "a second time" });
  await page.getByRole("alert").getByText("This link is not valid any more.").waitFor();
  expect(errors).toEqual([]);
});

test("a user uploads a picture, which another sees at once, and verifies their address", async (context) => {
  const visitors = [await visit(context, app.url), await visit(context, app.url)];
  const [hal, ivy] = visitors.map(({ page }) => page);
  await signUp(ivy, "ivy");
  await signUp(hal, "hal");
  await post(hal, "Look at me");
  await hal.getByRole("link", { name: "not verified" }).click();
  async function upload(buffer) {
    const [chooser] = await Promise.all([hal.waitForEvent("filechooser"), press(hal, "Upload a picture")]);
    await chooser.setFiles({ name: "me.png", mimeType: "image/png", buffer });
  }
  await upload(Buffer.from("<script>alert(1)</script>"));
  await hal.getByRole("alert").getByText("is not one of these kinds").waitFor();
  await upload(await hal.screenshot({ clip: { x: 0, y: 0, width: 48, height: 48 } }));
  const places = [
    hal.locator("main"),
    items(ivy, "Online"),
    items(ivy, "Messages").filter({ hasText: "Look at me" }),
  ];
  for (const place of places) {
    await expect.poll(() => place.locator("img").evaluate((image) => image.naturalWidth)).toBe(48);
  }
  await press(hal, "Remove");
  await expect.poll(() => ivy.locator("img").count()).toBe(0);

  await press(hal, "Send a new link");
  await openMailedLink(hal, "Verify your email address");
  await press(hal, "Verify my address");
  await hal.getByText("Your address is verified.").waitFor();
  await hal.getByRole("link", { name: "Profile" }).click();
  await hal.getByText("hal@example.com is verified.").waitFor();
  expect(visitors.flatMap(({ errors }) => errors)).toEqual([]);
});
