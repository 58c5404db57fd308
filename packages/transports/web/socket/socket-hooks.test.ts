import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { db, fail } from "../../../app/public.ts";
import { ada, RawClient, serve, sessionActions, UPGRADE } from "../served.fixture.ts";

/** An app whose plugin records each hook after a query, beside one whose hooks throw. */
async function watched({ onOpen = () => {}, config = {} } = {}) {
  const seen = [];
  const record = async (hook, { connection, ...event }) => {
    // Several, since a pool that is closing still finishes the query that it has.
    for (let left = 5; left > 0; left--) await db.execute(sql`select pg_sleep(0.02)`);
    seen.push({ hook, ...event, user: connection.session?.data, ip: connection.ip });
  };
  const broken = {
    name: "broken",
    onSocketOpen: () => fail("FORBIDDEN", "No."),
    onSocketClose: () => Promise.reject(new Error("A bug")),
  };
  const app = await serve(
    {
      actions: sessionActions,
      identify(headers) {
        const key = headers.get("authorization");
        if (key)
          return key === "good" ? { id: "key", data: ada, scopes: ["read"] } : fail("UNAUTHENTICATED", "No.");
      },
      onSocketOpen: (event) => record("open", event).then(onOpen),
      onSocketClose: (event) => record("close", event),
    },
    { defaults: "0.2", plugins: [broken], ...config },
  );
  return { app, seen };
}

let slowOpening: Promise<void> | undefined;
const { app, seen } = await watched({ onOpen: () => slowOpening });
const hanging = await watched({ onOpen: () => new Promise(() => {}), config: { limits: { shutdown: 200 } } });

async function connect(url: string, headers = {}): Promise<WebSocket> {
  const socket = new WebSocket(`${url.replace("http", "ws")}/ws`, { headers });
  await new Promise((resolve) => socket.addEventListener("open", resolve));
  return socket;
}

function signIn(socket: WebSocket): Promise<unknown> {
  socket.send(JSON.stringify({ messageType: "action", messageId: 1, action: "post:session", params: {} }));
  return new Promise((resolve) => socket.addEventListener("message", resolve));
}

async function bothHooks(): Promise<object[]> {
  await expect.poll(() => seen.length).toBe(2);
  expect(seen[1].socketId).toBe(seen[0].socketId);
  return seen.splice(0);
}

test.each([
  ["good", ada],
  ["expired", undefined],
])("both hooks run for a caller whose key is %s", async (authorization, user) => {
  (await connect(app.url, { authorization })).close(4000, "Bye");
  expect(await bothHooks()).toMatchObject([
    { hook: "open", user, ip: "127.0.0.1" },
    { hook: "close", user, code: 4000, reason: "Bye" },
  ]);
});

test("a slow opening hook holds back no frame, but the closing hook, which sees the socket's own session", async () => {
  const { promise, resolve } = Promise.withResolvers<void>();
  slowOpening = promise;
  const socket = await connect(app.url);
  await signIn(socket);
  socket.close();
  await expect.poll(() => seen.length).toBe(1);
  await app.api.db.db.execute(sql`select pg_sleep(0.3)`); // Longer than the closing hook's own queries.
  expect(seen).toHaveLength(1);
  resolve();
  expect(await bothHooks()).toMatchObject([{ user: undefined }, { hook: "close", user: ada }]);
  await expect
    .poll(async () => (await app.api.db.db.execute(sql`select 1 from nuncio.sessions`)).length)
    .toBe(0);
});

test("a lost connection is a closing", async () => {
  const head = Object.entries(UPGRADE).map(([name, value]) => `${name}: ${value}`);
  using client = new RawClient(app.url, "GET /ws HTTP/1.1", ...head);
  await expect.poll(() => client.received).toContain("101");
  client.socket.destroy();
  expect(await bothHooks()).toMatchObject([{ hook: "open" }, { hook: "close", code: 1006 }]);
});

test.each([
  ["have ended", { app, seen }],
  ["never end", hanging],
])("a shutdown waits for one closing of each socket whose opening hooks %s", async (_, { app, seen }) => {
  await Promise.all([connect(app.url), connect(app.url)]);
  await expect.poll(() => seen.length).toBe(2);
  const opened = seen.splice(0).map(({ socketId }) => socketId);
  await app.stop();
  expect(new Set(opened).size).toBe(2);
  expect(seen).toMatchObject(Array(2).fill({ hook: "close", code: 1001 }));
  expect(seen.map(({ socketId }) => socketId).sort()).toEqual(opened.sort());
});
