import { apiKeys, auth } from "nuncio/auth";
import { afterAll, expect, test } from "vitest";
import { sharedBrowser } from "../../../tests/browser.fixture.ts";
import { adminOnly, appWithDashboard, MARKUP, PASSWORD, TOKEN } from "./app.fixture.ts";

const visit = sharedBrowser();
const keys = apiKeys({ header: "X-Staff-Key" });
const worded = apiKeys({ authScheme: "Token", prefix: "worded" });
const app = await appWithDashboard(
  { path: "/staff/tools", middleware: [adminOnly] },
  {
    config: {
      plugins: [auth({ partners: apiKeys({ header: "X-API-Key", prefix: "partner" }), keys, worded })],
    },
  },
);
afterAll(() => app.stop());

test.for([
  ["header", keys],
  ["word", worded],
])("a visitor signs in with a key that has a %s of its own", async ([, scheme], context) => {
  const { key } = await scheme.create({ name: "Laptop", as: { admin: true } });
  const { page } = await visit(context, `${app.url}/staff/tools`);
  await page.getByLabel("Bearer token or API key").fill(key);
  await page.keyboard.press("Enter");
  await page.getByText("This process only").waitFor();
  expect(JSON.stringify(app.logs)).not.toContain(key);
});

test("a visitor sees a job's steps, and sends the signal that it waits for", async (context) => {
  const { id } = await app.api.actions.enqueue("order:ship");
  const { page } = await visit(context, `${app.url}/staff/tools#/jobs/${id}`);
  await page.getByLabel("Bearer token or API key").fill(TOKEN);
  await page.keyboard.press("Enter");
  const send = async (json) => {
    await page.getByLabel("Value, as JSON").fill(json);
    await page.keyboard.press("Enter");
  };
  await page.getByRole("row").filter({ hasText: MARKUP }).getByText("completed").waitFor();
  await send('{"approved":"yes"}');
  await page.getByText("A signal was refused. value.approved").waitFor();
  await send('{"approved":true}');
  expect((await app.api.jobs.wait(id)).result).toEqual({ approved: true });
  expect(await page.locator("img").count()).toBe(0);
});

test("a visitor signs in, runs an action from its form, and retries a failed job", async (context) => {
  const { page, errors } = await visit(context, `${app.url}/staff/tools`, { timezoneId: "Europe/Oslo" });
  const field = (name) => page.getByLabel(name, { exact: true });
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const result = page.getByRole("region", { name: "Result" });
  await field("Bearer token or API key").fill(TOKEN);
  await press("Continue");

  await page.getByRole("link", { name: "Actions" }).click();
  await page.getByText("Choose an action").waitFor();
  await page.keyboard.type("/save prof");
  await page.keyboard.press("Enter");
  await field("name").fill(MARKUP);
  await field("age").fill("9007199254740993");
  await press("Run");
  await page.getByText("Too large to hold exactly").waitFor();
  await field("age").fill("17");
  await field("age").press("Enter");
  await page.locator("[aria-invalid=true]:focus ~ .error", { hasText: "18" }).waitFor();

  await field("age").fill("30");
  await field("newsletter").selectOption("false");
  await field("since").fill("2026-03-04T10:00");
  await field("Send null as nickname").check();
  await field("password").fill(PASSWORD);
  expect(await field("password").getAttribute("type")).toBe("password");
  await field("avatar").setInputFiles({
    name: "a.txt",
    mimeType: "text/plain",
    buffer: Buffer.from("a face"),
  });
  await field("address").fill('{ "city": "Tromsø" }');
  await press("Run");
  expect(JSON.parse(await result.locator("pre").innerText())).toEqual({
    name: MARKUP,
    age: 30,
    plan: "free",
    newsletter: false,
    since: "2026-03-04T09:00:00.000Z",
    nickname: null,
    password: "[[secret]]",
    address: { city: "Tromsø" },
    avatar: "a face",
  });
  expect(await page.locator("img").count()).toBe(0);

  await field("Search actions").fill("");
  await page.getByRole("link", { name: "count", exact: true }).click();
  await page.getByRole("heading", { name: "count" }).waitFor();
  await press("Run");
  await result.getByText('"step":').waitFor();
  await press("Stop");
  await result.getByText("cancelled").waitFor();

  const { id } = await app.api.actions.enqueue("mail:send", { text: MARKUP });
  expect((await app.api.jobs.wait(id)).state).toBe("failed");
  await page.getByRole("link", { name: "Jobs", exact: true }).click();
  await page.getByRole("link", { name: /^failed/i }).click();
  await page.locator("[aria-current]", { hasText: "failed" }).waitFor();
  await page.getByText(`The mail server refused ${MARKUP}`).waitFor();
  expect(await page.locator("img").count()).toBe(0);
  await press("Retry");
  await page.getByText("No failed jobs").waitFor();
  expect(await app.api.jobs.wait(id)).toMatchObject({ state: "completed", result: { sent: MARKUP } });

  await page.getByRole("link", { name: "Calls" }).click();
  await page.getByRole("link", { name: /^errors/i }).click();
  await page.locator("[aria-current]", { hasText: "errors" }).waitFor();
  await page.getByRole("link", { name: "mail:send" }).click();
  await page.getByRole("alert").getByText(`The mail server refused ${MARKUP}`).waitFor();
  expect(await page.locator("img").count()).toBe(0);

  await page.getByRole("link", { name: "Schedules" }).click();
  await press("Pause hourly");
  await page.getByText("paused", { exact: true }).waitFor();
  expect((await app.api.jobs.schedules())[0]).toMatchObject({ action: "hourly", paused: true });
  await press("Resume hourly");
  await page.getByRole("button", { name: "Pause hourly" }).waitFor();

  for (let n = 0; n < 26; n++)
    await app.api.actions.enqueue("mail:send", { text: `n${n}.` }, { delay: 7_200_000 });
  await page.getByRole("link", { name: "Jobs", exact: true }).click();
  await page.getByRole("link", { name: "Older" }).click();
  await page.getByRole("row", { name: /n0\..*in 2 hours/ }).waitFor();
  await page.getByRole("link", { name: "Newer" }).click();
  await page.getByText("n25.").waitFor();

  const inject = () => document.body.insertAdjacentHTML("beforeend", "<b>markup</b>");
  await expect(page.evaluate(inject)).rejects.toThrow(/TrustedHTML/);
  expect(errors).toEqual([]);
});
