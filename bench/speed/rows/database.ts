import { deepStrictEqual } from "node:assert/strict";
import postgres from "postgres";
import { checkAnswer, checkRefusals, INVALID } from "../http/check.ts";
import { postJson } from "../http/message.ts";
import { type Ask, loaded } from "../http/wrk.ts";
import { LOAD_CORE } from "../pinned.ts";
import type { Row, Start } from "../row.ts";
import { speedPath } from "../stage.ts";

const [DRIZZLE, PREPARED] = ["plain Drizzle", "hand-prepared SQL"];
const MIGRATION = speedPath("apps/database/migrations/20260101000000_messages.sql");
/** Enough to keep a pool of ten busy, and few enough that a round is not mostly its first and last requests. */
const CONNECTIONS = 32;
const WARM_UP_CALLS = 40_000;

interface Workload {
  /** Each request of the load, with its answer. */
  cases: [ask: Ask, answer: unknown][];
  invalid: Ask;
  /** Whether each request adds a comment. */
  inserts: boolean;
}

/** What the migration inserts, newest first. */
const MESSAGES = Array.from({ length: 2000 }, (_, at) => 2000 - at).map((id) => ({
  id,
  room: id % 10,
  score: id % 97,
  body: `This is message number ${id}.`,
  userId: (id % 100) + 1,
  createdAt: new Date(Date.UTC(2026, 0, 1, 0, id)),
}));

const get = (path: string): Ask => ({ method: "GET", path });
const hundred = (make: (number: number) => [Ask, unknown]) =>
  Array.from({ length: 100 }, (_, at) => make(at + 1));

const page: Workload = {
  cases: hundred((number) => {
    const [room, minScore, page] = [number % 10, number % 37, (number % 4) + 1];
    const found = MESSAGES.filter((message) => message.room === room && message.score >= minScore);
    const messages = found
      .slice((page - 1) * 25, page * 25)
      .map(({ id, body, userId, createdAt }) => ({ id, body, author: `User ${userId}`, createdAt }));
    return [
      get(`/api/messages?room=${room}&minScore=${minScore}&page=${page}&limit=25`),
      { messages, total: found.length },
    ];
  }),
  invalid: get("/api/messages?room=1&minScore=0&page=1&limit=101"),
  inserts: false,
};

const relational: Workload = {
  cases: hundred((id) => {
    const minScore = id % 37;
    const messages = MESSAGES.filter(({ userId, score }) => userId === id && score >= minScore)
      .slice(0, 10)
      .map(({ id, body, createdAt }) => ({ id, body, createdAt }));
    return [get(`/api/user?id=${id}&minScore=${minScore}`), { user: { id, name: `User ${id}`, messages } }];
  }),
  invalid: get("/api/user?id=0&minScore=0"),
  inserts: false,
};

const insert: Workload = {
  cases: hundred((id) => {
    const values = { messageId: id * 7, body: `This is comment number ${id}.` };
    return [postJson("/api/comments", values), { comment: { id, ...values } }];
  }),
  invalid: postJson("/api/comments", { messageId: 1, body: "" }),
  inserts: true,
};

/** Nuncio, or the peer in that file. Each has a database of its own, so that none waits for another's locks. */
function querying({ cases, invalid, inserts }: Workload, peer?: string): Start {
  return async (stage, name) => {
    const env = { DATABASE_URL: await stage.database() };
    await stage.pinPostgres(LOAD_CORE);
    const sql = postgres(env.DATABASE_URL, { max: 1 });
    stage.defer(() => sql.end());
    // Otherwise the disk would set the pace of the inserts.
    await sql`alter database ${sql(new URL(env.DATABASE_URL).pathname.slice(1))} set synchronous_commit = off`;
    if (peer) await sql.file(MIGRATION);
    const server = await (peer
      ? stage.peer(peer, { env })
      : stage.nuncio(stage.app("apps/database"), { env }));
    await sql`vacuum messages`;
    for (const [ask, answer] of cases) await checkAnswer(name, server, ask, answer);
    await checkRefusals(name, server, [invalid], INVALID);
    const load = loaded(stage, name, server, { asks: cases.map(([ask]) => ask), connections: CONNECTIONS });
    if (!inserts) return load;

    let sent = cases.length;
    return async (seconds) => {
      const timed = await load(seconds);
      sent += timed.count;
      const [row] = await sql`select count(*)::integer as stored from comments`;
      deepStrictEqual({ name, stored: row?.["stored"] }, { name, stored: sent });
      return timed;
    };
  };
}

function againstDrizzle(workload: Workload): Row["contenders"] {
  return { Nuncio: querying(workload), [DRIZZLE]: querying(workload, "peers/plain-drizzle.ts") };
}

export const rows: Row[] = [
  {
    id: "page",
    work: "page of rows",
    targets: [
      { against: DRIZZLE, atLeast: 1.8, headline: true },
      { against: PREPARED, atLeast: 0.55 },
    ],
    contenders: { ...againstDrizzle(page), [PREPARED]: querying(page, "peers/prepared-sql.ts") },
    warmUpCount: WARM_UP_CALLS,
  },
  {
    id: "relational",
    work: "relational query",
    targets: [{ against: DRIZZLE, atLeast: 1.5 }],
    contenders: againstDrizzle(relational),
    warmUpCount: WARM_UP_CALLS,
  },
  {
    id: "insert",
    work: "insert in a transaction",
    targets: [{ against: DRIZZLE, atLeast: 1.5 }],
    contenders: againstDrizzle(insert),
    warmUpCount: WARM_UP_CALLS,
  },
];
