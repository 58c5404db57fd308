import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { sharedBrowser } from "../../../tests/browser.fixture.ts";
import { partners, personal } from "../../../tests/fixtures/auth/schemes.ts";
import { createClient } from "../../client/index.ts";
import { testApp } from "../../testing/index.ts";
import { bearer, inSeconds, root, token } from "./app.fixture.ts";

const visit = sharedBrowser();
const routes = { me: { method: "GET", path: "/api/me" } };
const ending = async (socket) => (await socket.waitFor((frame) => frame.unsubscribed)).error;

function present(socket, headers) {
  const messageId = crypto.randomUUID();
  socket.send({ messageType: "credentials", messageId, headers });
  return socket.waitFor((frame) => frame.messageId === messageId);
}

onEachBackend("on an open socket", async ({ name, env }) => {
  const app = await testApp({ root, env, workers: false });
  const other = await testApp({ root, env: app.env, workers: false });
  afterAll(() => other.stop().finally(() => app.stop()));
  const inApp = (work) => app.api.db.transaction(work);
  const keyOf = (scheme) => inApp(() => scheme.create({ name: "Test", as: { userId: 1 }, scopes: ["read"] }));

  test("a key revoked on another node ends its subscriptions and its calls, and no other key's", async () => {
    const keys = [await keyOf(personal), await keyOf(personal)];
    const [revoked, kept] = await Promise.all(keys.map(({ key }) => other.socket({ headers: bearer(key) })));
    await Promise.all([revoked.subscribe("reports:a"), kept.subscribe("reports:a")]);
    await inApp(async () => {
      await personal.revoke(keys[0].id);
      // Not committed yet, so news of it would come too early to end anything.
      expect(await revoked.call("me")).toEqual({ me: { userId: 1 } });
    });
    await app.api.pubsub.broadcast("reports:a", "after");
    expect(await ending(revoked)).toMatchObject({ message: "The key has been revoked." });
    await expect(revoked.call("open")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    await expect.poll(() => kept.messages("reports:a")).toEqual(["after"]);
    expect(revoked.messages("reports:a")).toEqual([]);
  });

  if (name !== "Postgres") return;

  test.concurrent("expiry ends a token's subscriptions and calls, unless a frame has refreshed it", async ({
    expect,
  }) => {
    const headers = bearer(await token({ scope: "read", exp: inSeconds(3) }));
    const [stale, refreshed] = await Promise.all([app.socket({ headers }), app.socket({ headers })]);
    await Promise.all([stale.subscribe("reports:b"), refreshed.subscribe("reports:b")]);
    await present(refreshed, bearer(await token({ scope: "read" })));
    expect(await ending(stale)).toMatchObject({ code: "expired_token" });
    await expect(stale.call("open")).rejects.toMatchObject({ code: "expired_token" });
    await app.api.pubsub.broadcast("reports:b", "after");
    await expect.poll(() => refreshed.messages("reports:b")).toEqual(["after"]);
  });

  test.concurrent("revoking the second of two credentials ends subscriptions too", async ({ expect }) => {
    const { id, key } = await keyOf(partners);
    const socket = await app.socket({
      headers: { ...bearer(await token({ scope: "read" })), "x-api-key": key },
    });
    await socket.subscribe("reports:c");
    await inApp(() => partners.revoke(id));
    expect(await ending(socket)).toMatchObject({ message: "The key has been revoked." });
  });

  test.concurrent("the client subscribes again with its new token when the old expires", async ({
    expect,
  }) => {
    const tokens = [await token({ scope: "read", exp: inSeconds(3) }), await token({ scope: "read" })];
    const events = [];
    const client = createClient({ routes, url: app.url, headers: () => bearer(tokens[events.length && 1]) });
    client.subscribe("reports:d", {
      onSubscribed: () => events.push("subscribed"),
      onError: ({ code }) => events.push(code),
    });
    await expect.poll(() => events).toEqual(["subscribed", "expired_token", "subscribed"]);
    client.close();
  });

  test("a frame sets only the headers that carry credentials, and the next takes them back", async () => {
    const socket = await app.socket();
    onTestFinished(() => socket.close());
    const given = { Authorization: `Bearer ${await token({ scope: "read" })}`, "X-Forwarded-User": "root" };
    expect((await present(socket, given)).credentials).toEqual({ headers: ["authorization"] });
    await socket.subscribe("reports:e");
    await present(socket, {});
    expect(await ending(socket)).toMatchObject({ type: "UNAUTHENTICATED" });
    expect(await socket.call("open")).toEqual({ me: null });
  });

  test.each([
    [undefined],
    ["hush"],
    [{ authorization: 1 }],
    [{ authorization: "hush\nx" }],
    [{ "a b": "hush" }],
  ])("a frame with the headers %j is refused, and not quoted", async (headers) => {
    const answer = await present(await app.socket(), headers);
    expect(answer.error.type).toBe("BAD_REQUEST");
    expect(JSON.stringify([answer, app.logs])).not.toContain("hush");
  });

  test("in a browser, the client signs its socket in with no token in the URL", async (context) => {
    const { page, errors } = await visit(context, `${app.url}/healthz`);
    const entrypoints = [join(import.meta.dirname, "../../client/index.ts")];
    const code = await (await Bun.build({ entrypoints, target: "browser" })).outputs[0].text();
    await page.addScriptTag({ type: "module", content: `${code}\nglobalThis.createClient = createClient;` });
    await page.waitForFunction("globalThis.createClient");
    const addresses = [];
    page.on("websocket", (socket) => addresses.push(socket.url()));
    const tokens = [await token({ sub: "1", scope: "read" }), await token({ sub: "2", scope: "read" })];
    const seen = await page.evaluate(
      async ({ routes, tokens }) => {
        const headers = () => ({ Authorization: `Bearer ${tokens[0]}` });
        const client = globalThis.createClient({ routes, via: "websocket", headers });
        await new Promise((onSubscribed, onError) =>
          client.subscribe("reports:f", { onSubscribed, onError }),
        );
        const first = await client.call("me");
        tokens.shift();
        return [first, await client.call("me")];
      },
      { routes, tokens },
    );
    expect(seen).toEqual([{ me: { userId: 1 } }, { me: { userId: 2 } }]);
    expect([addresses, errors]).toEqual([[`${app.url.replace("http", "ws")}/ws`], []]);
  });
});
