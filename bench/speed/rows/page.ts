import { ok } from "node:assert/strict";
import { checkAnswer, checkRefusals, INVALID, send } from "../http/check.ts";
import { postJson } from "../http/message.ts";
import { speedPath } from "../http/servers.ts";
import { type Ask, loaded } from "../http/wrk.ts";
import { LOAD_CORE } from "../pinned.ts";
import type { Contender, Row } from "../row.ts";
import { BUN, type Server, type Stage } from "../stage.ts";

const PEER = "Hono with Drizzle";
/** More than there are connections, so that no two requests in flight share a session. */
const USERS = 100;
const PAGES = 4;

const list = (cookie: string, query = "page=2&limit=25"): Ask => ({
  method: "GET",
  path: `/api/messages?${query}`,
  headers: { cookie },
});

/** What the app's migration puts on that page. */
const ANSWER = {
  messages: Array.from({ length: 25 }, (_, at) => 975 - at).map((id) => ({
    id,
    body: `This is message number ${id}.`,
    author: `User ${(id % 100) + 1}`,
    createdAt: new Date(Date.UTC(2026, 0, 1, 0, id)),
  })),
  pagination: { page: 2, limit: 25, total: 1000, pages: 40 },
};

async function signIn(server: Server, userId: number): Promise<string> {
  const response = await send(server, postJson("/api/session", { userId }));
  const cookie = response.headers.get("set-cookie")?.split(";")[0];
  ok(cookie, `Signing in gave ${response.status} and no cookie.`);
  return cookie;
}

async function checked(stage: Stage, name: string, server: Server): Promise<Contender> {
  const cookie = await signIn(server, 1);
  await checkAnswer(name, server, list(cookie), ANSWER);
  const bad = ["page=0", "page=two", "limit=101"].map((query) => list(cookie, query));
  await checkRefusals(name, server, bad, INVALID);
  await send(server, { method: "DELETE", path: "/api/session", headers: { cookie } });
  await checkRefusals(name, server, [list(cookie), list("other=1")], [401]);

  const asks: Ask[] = [];
  for (let userId = 1; userId <= USERS; userId++) {
    asks.push(list(await signIn(server, userId), `page=${(userId % PAGES) + 1}&limit=25`));
  }
  const load = loaded(stage, name, server, { asks });
  // At a few thousand calls a second, the JIT needs longer.
  return { ...load, warmUp: (seconds) => load.warmUp(1.5 * seconds) };
}

export const rows: Row[] = [
  {
    id: "page",
    work: "signed-in page of Postgres rows",
    targets: [{ against: [PEER], atLeast: 1.5 }],
    async prepare(stage) {
      const env = { DATABASE_URL: await stage.database() };
      await stage.pinPostgres(LOAD_CORE);
      // Nuncio comes first, since its migration makes the tables that both read.
      const nuncio = await stage.nuncio(speedPath("apps/page"), { env });
      const hono = await stage.serve([BUN, speedPath("peers/hono-drizzle.ts")], { env });
      return [await checked(stage, "Nuncio", nuncio), await checked(stage, PEER, hono)];
    },
  },
];
