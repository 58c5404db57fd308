import { eq, max } from "drizzle-orm";
import { bigint, integer, pgTable } from "drizzle-orm/pg-core";
import { type Action, type ActionParams, api, type Connection, db, signedIn } from "nuncio";
import { z } from "zod";

declare module "nuncio" {
  interface SessionData {
    userId: number;
  }
}

const counterTable = (name: string) => pgTable(name, { id: integer().primaryKey(), n: integer().notNull() });
const counters = counterTable("counters");
const guardedCounters = counterTable("guarded_counters");
const checkedCounters = counterTable("checked_counters");
const inboxes = counterTable("inboxes");
const watched = pgTable("watched", { id: bigint({ mode: "number" }).primaryKey() });

const TEXT = "The quick brown fox jumps over the lazy dog.";
let runs = 0;

async function read(table: typeof counters, id: number) {
  runs++;
  const [row] = await db.select({ n: table.n }).from(table).where(eq(table.id, id));
  return { n: row?.n, text: TEXT };
}

export class Counter implements Action {
  name = "counter";
  websocket = true;
  live = true;
  run = () => read(counters, 1);
}

export class Shared implements Action {
  name = "shared";
  websocket = true;
  live = { shared: true };
  run = () => read(counters, 1);
}

export class Guarded implements Action {
  name = "guarded";
  websocket = true;
  live = { shared: true };
  middleware = [signedIn];
  run = () => read(guardedCounters, 1);
}

export class Checked implements Action {
  name = "checked";
  websocket = true;
  live = { shared: true };
  middleware = [{ guard: (connection: Connection) => connection.requireSession().data.userId > 0 }];
  run = () => read(checkedCounters, 1);
}

export class Inbox implements Action {
  name = "inbox";
  websocket = true;
  live = true;
  middleware = [signedIn];

  run(_params: unknown, connection: Connection) {
    return read(inboxes, connection.requireSession().data.userId);
  }
}

export class Newest implements Action {
  name = "newest";
  websocket = true;
  live = { shared: true };

  async run() {
    const [row] = await db.select({ n: max(watched.id) }).from(watched);
    return row;
  }
}

export class Say implements Action {
  name = "say";
  websocket = true;
  inputs = z.object({ n: z.int() });

  async run({ n }: ActionParams<Say>) {
    await api.pubsub.broadcast("room", { n, text: TEXT });
  }
}

export class SignIn implements Action {
  name = "sign-in";
  websocket = true;
  inputs = z.object({ userId: z.int() });

  async run({ userId }: ActionParams<SignIn>, connection: Connection) {
    await connection.signIn({ userId });
  }
}

export class Runs implements Action {
  name = "runs";
  websocket = true;
  run = () => runs;
}

export class Heap implements Action {
  name = "heap";
  websocket = true;

  run() {
    Bun.gc(true);
    return process.memoryUsage().heapUsed / 2 ** 20;
  }
}
