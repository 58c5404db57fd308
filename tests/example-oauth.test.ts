import { join } from "node:path";
import { sql } from "drizzle-orm";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { sharedBrowser } from "./browser.fixture.ts";
import { signInByOAuth } from "./oauth-client.fixture.ts";

const app = await testApp({ root: join(import.meta.dirname, "../example"), workers: false });
const callback = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("Signed in") });
afterAll(() => Promise.all([app.stop(), callback.stop(true)]));
const visit = sharedBrowser();

test("the official client signs in through the consent page, posts as the user, refreshes, and is put out by a new password", async (context) => {
  const { user } = await app.call("user:create", {
    name: "Ada",
    email: "ada@example.com",
    password: "correct horse",
  });
  const { client, authProvider } = await signInByOAuth(
    `${app.url}/mcp`,
    `${callback.url}back`,
    async (url) => {
      const { page } = await visit(context, url);
      expect(await page.getByRole("heading", { level: 1 }).innerText()).toBe(
        "Let “Desk agent” use your account?",
      );
      await page.getByLabel("Email").fill("ada@example.com");
      await page.getByLabel("Password").fill("wrong horse");
      await page.getByRole("button", { name: "Sign in and allow" }).click();
      expect(await page.getByRole("alert").innerText()).toBe("Wrong email or password.");
      await page.getByLabel("Password").fill("correct horse");
      await page.keyboard.press("Enter");
      return page;
    },
  );
  const post = (body) => client.callTool({ name: "message_create", arguments: { body } });
  expect((await post("Hello")).structuredContent).toMatchObject({
    message: { body: "Hello", user_name: "Ada" },
  });

  const spent = authProvider.kept.tokens.refresh_token;
  await app.api.db.db.execute(sql`update nuncio.mcp_access_tokens set expires_at = now()`);
  expect((await post("Again")).structuredContent).toMatchObject({ message: { body: "Again" } });
  expect(authProvider.kept.tokens.refresh_token).not.toBe(spent);

  await app.call("user:edit", { password: "another horse" }, { as: { userId: user.id } });
  await expect(post("Too late")).rejects.toMatchObject({ code: "invalid_grant" });
});
