import { expect, test } from "vitest";
import { z } from "zod";
import { signedIn } from "../../packages/app/public.ts";
import { appWith } from "../../packages/transports/jobs/apps.fixture.ts";
import { follow, liveAction, numbersIn, withTables } from "./live.fixture.ts";

const accept = "text/event-stream";

async function served(live) {
  const hosts = [];
  const list = liveAction("list", async ({ above }) => (await numbersIn("a")).filter((n) => n > above), {
    ...{ live, middleware: [signedIn], inputs: z.object({ above: z.int() }) },
    web: { route: "/list", method: "GET" },
  });
  const signIn = {
    name: "in",
    web: { route: "/in", method: "POST" },
    run: (_, c) => c.signIn({ userId: 1 }),
  };
  const plugins = [{ name: "stats", setup: (host) => void hosts.push(host) }];
  const app = await appWith([list, signIn], { plugins }, false);
  const cookie = (await fetch(`${app.url}/api/in`, { method: "POST" })).headers
    .get("set-cookie")
    .split(";")[0];
  const get = (query, headers, signal) => fetch(`${app.url}/api/list?${query}`, { headers, signal });
  return { app, psql: await withTables(app), cookie, get, stats: () => hosts[0].stats().live.list };
}

function textOf(response) {
  let text = "";
  const reading = (async () => {
    for await (const bytes of response.body) text += Buffer.from(bytes);
  })();
  return { now: () => text, whole: () => reading.then(() => text), reading };
}

test.each([[true], [{ shared: true }]])(
  "with live = %j, a GET that asks for events follows the result",
  async (live) => {
    const { app, psql, cookie, get } = await served(live);
    const response = await get("above=1", { accept, cookie });
    expect(response.headers.get("content-type")).toContain(accept);
    const text = textOf(response);
    await psql`insert into a values (1), (2)`;
    await expect.poll(text.now).toBe("data: []\n\ndata: [2]\n\n");
    await app.api.sessions.revoke({ userId: 1 });
    expect(await text.whole()).toMatch(/\[2\]\n\nevent: error\ndata: .*UNAUTHENTICATED/);
  },
);

test("a failure of the first run has its status, and any other GET is a plain call", async () => {
  const { cookie, get } = await served(true);
  expect((await get("above=1", { accept })).status).toBe(401);
  expect((await get("above=x", { accept, cookie })).status).toBe(422);
  const plain = await get("above=1", { accept: `application/json, ${accept}`, cookie });
  expect([await plain.json(), plain.headers.get("vary")]).toEqual([[], expect.stringContaining("Accept")]);
});

test("it shares a run with sockets, and a disconnect ends its subscription", async () => {
  const { app, psql, cookie, get, stats } = await served({ shared: true });
  const leaving = new AbortController();
  const text = textOf(await get("above=0", { accept, cookie }, leaving.signal));
  const list = follow(await app.socket({ as: { userId: 2 } }), "list", { above: 0 });
  await list.shows([]);
  await psql`insert into a values (1)`;
  await list.shows([1]);
  expect(stats()).toEqual({ subscribers: 2, reruns: 1 });
  leaving.abort();
  await text.reading.catch(() => {});
  await expect.poll(stats).toEqual({ subscribers: 1, reruns: 1 });
});

test("a shutdown ends it without waiting for its deadline", async () => {
  const list = liveAction("list", () => 1, { web: { route: "/list", method: "GET" } });
  const app = await appWith([list], { limits: { shutdown: 1500 } }, false);
  const text = textOf(await fetch(`${app.url}/api/list`, { headers: { accept } }));
  await app.stop();
  expect(await text.whole()).toMatch(/event: error\ndata: .*UNAVAILABLE/);
  expect(app.logs.filter(({ msg }) => msg.includes("deadline"))).toEqual([]);
});
