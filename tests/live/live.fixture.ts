import { sql } from "drizzle-orm";
import { expect } from "vitest";
import { db } from "../../packages/app/public.ts";
import { sqlOf } from "../../packages/transports/jobs/apps.fixture.ts";

/** The trigger that `nuncio db generate` writes. */
export const watch = (table) => `
  create trigger nuncio_watch after insert or update or delete or truncate on ${table}
  for each statement execute function nuncio.note_change();`;

export const watchRows = (table) => `
  create trigger nuncio_watch_rows after insert or update or delete on ${table}
  for each row execute function nuncio.note_change();`;

/** Gives an app the watched tables `a` and `b`, each with a number `n`. Returns a client of its own, as psql is. */
export async function withTables(app, more = "") {
  const psql = sqlOf(app);
  await psql.unsafe(
    `create table a (n int primary key); create table b (n int); ${watch("a")} ${watch("b")} ${more}`,
  );
  return psql;
}

export const numbersIn = async (table) =>
  (await db.execute(sql.raw(`select n from ${table} order by n`))).map(({ n }) => n);

export const liveAction = (name, run, fields = {}) => ({ name, websocket: true, live: true, run, ...fields });

let lastId = 0;

/** Follows an action by raw frames. */
export function follow(socket, action, params) {
  const messageId = ++lastId;
  socket.send({ messageType: "live", messageId, action, params });
  const frames = () => socket.frames.filter((frame) => frame.messageId === messageId);
  const results = () => frames().flatMap((frame) => ("result" in frame ? [frame.result] : []));
  return {
    messageId,
    results,
    shows: (result) => expect.poll(() => frames().at(-1)).toEqual({ messageId, result }),
    failure: async () =>
      (await socket.waitFor((frame) => frame.messageId === messageId && frame.error)).error,
    cancel: () => socket.send({ messageType: "cancel", messageId }),
  };
}

/** Holds runs at a point of the test's choosing. */
export class Gate {
  arrivals = 0;
  #closed;

  close() {
    this.#closed = Promise.withResolvers();
    this.arrivals = 0;
  }

  async pass() {
    this.arrivals++;
    await this.#closed?.promise;
  }

  async reached(count = 1) {
    await expect.poll(() => this.arrivals).toBeGreaterThanOrEqual(count);
  }

  open() {
    this.#closed?.resolve();
  }
}
