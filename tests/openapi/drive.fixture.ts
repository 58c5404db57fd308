// The test type-checks this file against what openapi-typescript makes of the example's document.
import type { components, paths } from "example-api";
import createClient, { type Middleware } from "openapi-fetch";

/** Calls each of the example's routes, rightly and wrongly, and gives what it read. */
export async function driveExample(
  baseUrl: string,
  watch: Middleware,
  promote: (user: number) => Promise<unknown>,
  mailedToken: () => Promise<string>,
) {
  let cookie = "";
  const client = createClient<paths>({ baseUrl });
  client.use(watch, {
    onRequest: ({ request }) => request.headers.set("cookie", cookie),
    onResponse({ response }) {
      cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    },
  });
  const account = { name: "Ada", email: "ada@example.com", password: "correct horse" };

  await client.GET("/api/status");
  const refused = await client.POST("/api/messages", { body: { body: "Too soon" } });
  // @ts-expect-error: the password is missing.
  const invalid = await client.POST("/api/users", { body: { name: "Ada", email: account.email } });
  const user = (await client.POST("/api/users", { body: account })).data?.user.id ?? 0;
  await client.POST("/api/users", { body: account });
  await client.POST("/api/session", { body: account });
  (await client.GET("/api/session")).data?.user satisfies components["schemas"]["User"] | null | undefined;
  await client.PATCH("/api/me", { body: { name: "Ada L." } });
  await client.GET("/api/users/{user}", { params: { path: { user } } });

  const message = (await client.POST("/api/messages", { body: { body: "Hello" } })).data?.message.id ?? 0;
  const page = await client.GET("/api/messages/list", { params: { query: { limit: 1 } } });
  // @ts-expect-error: the inferred response has no such field.
  page.data?.total;
  const params = { path: { message } };
  const shown = await client.GET("/api/messages/{message}", { params });
  shown.data?.message satisfies components["schemas"]["Message"] | undefined;
  await client.DELETE("/api/messages/{message}", { params });
  const gone = await client.GET("/api/messages/{message}", { params });

  const author = { path: { user: 1 } }; // The demo's account.
  await client.PUT("/api/users/{user}/follow", { params: author });
  await client.GET("/api/users/{user}/follows", { params: author });
  await client.GET("/api/me/following");
  const feed = await client.GET("/api/feed", { params: { query: { limit: 1 } } });
  await client.GET("/api/feed", { params: { query: { cursor: feed.data?.pagination.next ?? null } } });
  await client.DELETE("/api/users/{user}/follow", { params: author });

  await client.POST("/api/contacts", { body: { name: "Bo", email: "bo@example.com", message: "Hi" } });
  await client.GET("/api/contacts");
  await promote(user);
  await client.GET("/api/contacts");

  const form = new FormData();
  form.set("image", new File(["GIF89a\x01\0\x01\0\0\0\0;"], "ada.gif"));
  const uploaded = await client.PUT("/api/me/avatar", { body: { image: "" }, bodySerializer: () => form });
  const avatar = { path: { avatarId: uploaded.data?.user.avatarId ?? "" } };
  await client.GET("/api/avatars/{avatarId}", { params: avatar, parseAs: "blob" });
  await client.DELETE("/api/me/avatar");

  await client.POST("/api/email/resend");
  await client.POST("/api/email/verify", { body: { token: await mailedToken() } });
  await client.DELETE("/api/session");
  await client.POST("/api/password/forgot", { body: { email: account.email } });
  await client.POST("/api/password/reset", {
    body: { token: await mailedToken(), password: "battery staple" },
  });

  const newest: string | undefined = page.data?.messages[0]?.body;
  return { newest, errors: [refused, invalid, gone].map(({ error }) => error?.error.type) };
}
