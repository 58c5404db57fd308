import { afterAll, expect, test, vi } from "vitest";
import { sharedBrowser } from "../../../tests/browser.fixture.ts";
import { html, mail, publicUrl, sendMail } from "../mail/index.ts";
import { adminOnly, appWithDashboard, MARKUP, TOKEN } from "./app.fixture.ts";

const PIXEL = Buffer.from("R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==", "base64");

const requested: string[] = [];
const otherSite = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: ({ url, headers }) =>
    new Response(String(requested.push(`${new URL(url).pathname} ${headers.get("referer")}`))),
});

const invite = () =>
  sendMail({
    to: { name: MARKUP, address: "ada@example.com" },
    subject: `Join ${MARKUP}`,
    text: `Private words ${publicUrl("/join")}`,
    html: html.raw(`<meta http-equiv="refresh" content="0; url=${otherSite.url}refresh"><link rel="stylesheet" href="${otherSite.url}css">
      <script>document.write("A script ran")</script><img src="${otherSite.url}pixel"><img alt="Logo" src="cid:logo">
      <a style="color: rgb(1, 2, 3)" target="_top" href="${otherSite.url}join">Accept</a> <a href="javascript:alert(1)">Script</a>`),
    attachments: [
      { filename: "logo.gif", content: PIXEL, cid: "logo" },
      { filename: "page.html", content: MARKUP },
    ],
  });
const plugins = [
  mail({ from: "hello@example.com" }),
  { name: "invite", actions: [{ name: "invite", run: invite }] },
];

const visit = sharedBrowser();
const app = await appWithDashboard({ middleware: [adminOnly] }, { config: { plugins } });
afterAll(() => app.stop().finally(() => otherSite.stop(true)));
const job = await app.call("invite");
await app.drainJobs();

const get = (path: string, url = app.url) =>
  fetch(`${url}/admin/api/${path}`, { headers: { authorization: `Bearer ${TOKEN}` } });
const read = async (path: string) => (await get(path)).json();

test("a mail's HTML keeps its styles and links, and runs and loads nothing", async (context) => {
  const { page, errors } = await visit(context, `${app.url}/admin#/inbox`);
  await page.getByLabel("Bearer token or API key").fill(TOKEN);
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: `Join ${MARKUP}` }).click();
  await page.getByRole("link", { name: `${app.url}/join` }).waitFor();
  expect(await page.locator("img").count()).toBe(0);

  const frame = page.frameLocator("iframe");
  const accept = frame.getByRole("link", { name: "Accept" });
  expect(await accept.evaluate((link) => [getComputedStyle(link).color, origin])).toEqual([
    "rgb(1, 2, 3)",
    "null",
  ]);
  await expect.poll(() => frame.getByAltText("Logo").evaluate((image) => image.naturalWidth)).toBe(1);
  expect(await frame.locator("body").innerText()).not.toContain("A script ran");
  expect(await frame.getByRole("link").count()).toBe(1);

  await Promise.all([page.context().waitForEvent("page"), accept.click()]);
  await expect.poll(() => requested.filter((each) => !each.startsWith("/favicon"))).toEqual(["/join null"]);

  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByLabel("Download page.html").click(),
  ]);
  expect([download.suggestedFilename(), await Bun.file(await download.path()).text()]).toEqual([
    "page.html",
    MARKUP,
  ]);
  expect(errors).toEqual([]);
});

test("the inbox is guarded, and a frame needs a fresh ticket", async ({ onTestFinished }) => {
  const [{ id }] = await read("inbox");
  const status = async (path: string) => (await fetch(`${app.url}/admin/api/${path}`)).status;
  for (const path of ["inbox", `inbox/${id}`, `inbox/${id}/attachments/1`])
    expect(await status(path)).toBe(401);
  expect((await get(`inbox/${id}/attachments/1`)).headers.get("content-type")).toBe(
    "application/octet-stream",
  );
  for (const path of ["inbox/%00", `inbox/${id}/attachments/2`]) expect((await get(path)).status).toBe(404);

  const frame = `mail-frame?ticket=${encodeURIComponent((await read(`inbox/${id}`)).frameTicket)}`;
  expect([await status(frame), await status("mail-frame"), await status(`mail-frame?ticket=${id}`)]).toEqual([
    200, 404, 404,
  ]);
  const now = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 11 * 60_000);
  onTestFinished(() => now.mockRestore());
  expect(await status(frame)).toBe(404);
});

test("the calls and the job show nothing of a mail's content", async () => {
  const calls = await read("calls");
  const details = await Promise.all(calls.map(({ id }) => read(`calls/${id}`)));
  const shown = JSON.stringify([details, await read(`jobs/${job.id}`)]);
  expect(shown).toContain("insert into");
  expect(shown.match(/"message":.{12}/g)).toEqual(['"message":"[[secret]]"', '"message":"[[secret]]"']);
  expect((await get("actions/nuncio:mail")).status).toBe(200);
  expect(shown).not.toMatch(/Private|Join/);
});

test("there is no inbox where mail goes to a server", async () => {
  await using sending = await appWithDashboard(
    {},
    { config: { plugins }, env: { MAIL_URL: "smtp://127.0.0.1:1" } },
  );
  expect(await (await get("overview", sending.url)).json()).toMatchObject({ hasInbox: false });
  expect((await get("inbox", sending.url)).status).toBe(404);
});
