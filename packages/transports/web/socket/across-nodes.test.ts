import { Redis } from "ioredis";
import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { TcpProxy } from "../../../../tests/tcp-proxy.fixture.ts";
import type { SessionData } from "../../../core/index.ts";
import { openPool } from "../../../stores/db/index.ts";
import type { Channel } from "../../../stores/state/index.ts";
import type { TestApp, TestSocket } from "../../../testing/index.ts";
import { serve, sessionActions } from "../served.fixture.ts";

const channels: Channel[] = [
  { name: "plain:*" },
  { name: "log:*", replay: 60_000 },
  { name: "brief:*", replay: 1 },
  { name: "room:*", presence: ({ session }) => session?.data },
  { name: "large:*", presence: () => "x".repeat(2000) },
];
const parts = { channels, actions: sessionActions };
const config = { limits: { presenceTimeout: 2000 } };

const withId = z.object({ id: z.string() });
const fresh = (kind: string): string => `${kind}:${crypto.randomUUID()}`;
const user = (userId: number) => ({ userId }) as SessionData; // Whatever another file adds to the type.
const upTo = (count: number): number[] => Array.from({ length: count }, (_, n) => n);
const soon = <Value>(read: () => Value) => expect.poll(read, { interval: 20 });
const sent = (socket: TestSocket, field: string): unknown[] =>
  socket.frames.flatMap((frame) => frame[field] ?? []);
const ids = (socket: TestSocket): string[] => sent(socket, "message").map((each) => withId.parse(each).id);
const userIds = (members: unknown[]): number[] =>
  members.map((member) => z.object({ userId: z.number() }).parse(member).userId).sort((x, y) => x - y);

async function join(app: TestApp, channel: string, { as, after }: { as?: SessionData; after?: string } = {}) {
  const socket = await app.socket({ as });
  const answer = await socket.subscribe(channel, after === undefined ? {} : { after });
  return Object.assign(socket, { answer, seen: () => userIds(socket.members(channel)) });
}

onEachBackend("two nodes", async ({ name, env }) => {
  const a = await serve(parts, config, env);
  const variable = name === "Redis" ? "REDIS_URL" : "DATABASE_DIRECT_URL";
  const proxy = new TcpProxy(String(a.env[variable]));
  afterAll(() => proxy.close());
  const b = await serve(parts, config, { ...a.env, [variable]: proxy.url });
  const leaving = await serve(parts, {}, a.env);
  const { broadcast, members } = a.api.pubsub;
  const startOf = async (channel: string): Promise<string> =>
    withId.parse((await join(a, channel)).answer).id;
  const restored = async (): Promise<void> => {
    proxy.restore();
    await soon(() => b.api.pubsub.members("room:any").catch(() => undefined)).toEqual([]);
  };

  test("a user's sockets are one member, who leaves with the last of them", async () => {
    const room = fresh("room");
    const watcher = await join(a, room);
    const here = await join(a, room, { as: user(1) });
    const there = await join(b, room, { as: user(1) });
    expect(there.answer).toEqual({ channel: room, members: [user(1)] });
    expect(await members(room)).toEqual([user(1)]);
    await join(b, room, { as: user(2) });
    await soon(watcher.seen).toEqual([1, 2]);
    await here.unsubscribe(room);
    await join(a, room, { as: user(3) });
    expect(sent(watcher, "presence")).not.toContainEqual(expect.objectContaining({ left: [user(1)] }));
    await there.close();
    await soon(watcher.seen).toEqual([2, 3]);
    await soon(async () => userIds(await members(room))).toEqual([2, 3]);
  });

  test("a member follows its socket's session", async () => {
    const room = fresh("room");
    const [watcher, socket] = await Promise.all([join(a, room), join(b, room)]);
    await socket.call("post:session");
    await soon(() => [watcher.seen(), socket.seen()]).toEqual([[1], [1]]);
    await socket.call("delete:session");
    await soon(() => [watcher.seen(), socket.seen()]).toEqual([[], []]);
  });

  test("snapshots and changes add up while many join and leave at once", async () => {
    const room = fresh("room");
    const sockets = await Promise.all(
      upTo(60).map(async (n) => {
        const socket = await join(n % 2 ? a : b, room, { as: user(n) });
        if (n >= 40) await socket.close();
        return socket;
      }),
    );
    const changes = z.array(z.object({ joined: z.array(z.unknown()), left: z.array(z.unknown()) }));
    for (const socket of sockets.slice(0, 40)) {
      await soon(socket.seen).toEqual(upTo(40));
      const present = new Set(
        userIds(z.object({ members: z.array(z.unknown()) }).parse(socket.answer).members),
      );
      for (const { joined, left } of changes.parse(sent(socket, "presence"))) {
        for (const id of userIds(joined)) expect(present.size + 1).toBe(present.add(id).size);
        for (const id of userIds(left)) expect(present.delete(id)).toBe(true);
      }
    }
  });

  test("a node that stops takes its members with it", async () => {
    const room = fresh("room");
    const watcher = await join(a, room);
    await join(leaving, room, { as: user(1) });
    await soon(watcher.seen).toEqual([1]);
    await leaving.stop();
    expect(await members(room)).toEqual([]);
    await soon(watcher.seen).toEqual([]);
  });

  test("mistakes with presence are named", async () => {
    await expect(members("plain:1")).rejects.toThrow("presence()");
    await expect(join(a, "large:1")).rejects.toMatchObject({ type: "INTERNAL" });
    await soon(() => JSON.stringify(a.logs)).toContain("over 1024 bytes");
  });

  test("all get one order, and a client that resumes amid broadcasts gets each once", async () => {
    const log = fresh("log");
    const steady = await join(a, log);
    const after = withId.parse(steady.answer).id;
    const resuming: Promise<TestSocket>[] = [];
    await Promise.all(
      [a, b].map(async (app, node) => {
        for (const n of upTo(40)) {
          await app.api.pubsub.broadcast(log, n === 7 ? "é😀'\\\0".repeat(3000) : [node, n]);
          if (n % 8 === 0) resuming.push(join(app, log, { after }));
        }
      }),
    );
    await soon(() => ids(steady).length).toBe(80);
    expect(ids(steady)).toEqual([...new Set(ids(steady))].sort());
    expect(steady.messages(log)).toContain("é😀'\\\0".repeat(3000));
    for (const socket of await Promise.all(resuming)) {
      await soon(() => sent(socket, "message")).toEqual(sent(steady, "message"));
      expect(socket.frames[0]?.["subscribed"]).toEqual({ channel: log, id: after });
    }
    const late = await join(b, log, { after: String(ids(steady)[77]) });
    await soon(() => ids(late)).toEqual(ids(steady).slice(78));
  });

  test("an unknown id is a gap, and live messages follow", async () => {
    const log = fresh("log");
    const newest = await startOf(log);
    for (const after of ["", "nonsense\0", await startOf(fresh("log"))]) {
      expect((await join(b, log, { after })).answer).toEqual({ channel: log, id: newest, gap: true });
    }
    const socket = await join(b, log, { after: newest.replace(/-0/, "-9") });
    await broadcast(log, "live");
    await soon(() => socket.messages(log)).toEqual(["live"]);
    expect((await join(b, "plain:1", { after: newest })).answer).toEqual({ channel: "plain:1", gap: true });
  });

  test("a message past the window is a gap, but only for those who missed it", async () => {
    const brief = fresh("brief");
    const socket = await join(a, brief);
    await broadcast(brief, 1);
    await soon(() => socket.messages(brief)).toEqual([1]);
    const after = withId.parse(socket.answer).id;
    const id = String(ids(socket)[0]);
    await soon(async () => (await join(b, brief, { after })).answer).toEqual({
      channel: brief,
      id,
      gap: true,
    });
    expect((await join(b, brief, { after: id })).answer).toEqual({ channel: brief, id });
  });

  test("a channel keeps only its last 4 MiB", async () => {
    const log = fresh("log");
    const socket = await join(a, log);
    for (const n of upTo(5)) await broadcast(log, `${n}`.repeat(900_000));
    await soon(() => ids(socket).length).toBe(5);
    expect((await join(a, log, { after: withId.parse(socket.answer).id })).answer).toMatchObject({
      gap: true,
    });
    const resumed = await join(a, log, { after: String(ids(socket)[0]) });
    await soon(() => ids(resumed)).toEqual(ids(socket).slice(1));
  });

  test("what the outbox hands over twice is kept and sent once", async () => {
    const log = fresh("log");
    const socket = await join(b, log);
    const sql = openPool(String(a.env["DATABASE_URL"]), { max: 1 });
    await sql.unsafe(`
      create table copies (like nuncio.outbox);
      create rule copy as on insert to nuncio.outbox do also insert into copies values (new.*)`);
    await a.api.db.transaction(() => broadcast(log, "once"));
    await sql`drop rule copy on nuncio.outbox`;
    expect((await sql`insert into nuncio.outbox select id, kind, items, now() from copies`).count).toBe(1);
    await soon(async () => (await sql`select from nuncio.outbox`).length).toBe(0);
    await sql.end();
    await broadcast(log, "last");
    const resumed = await join(a, log, { after: withId.parse(socket.answer).id });
    for (const each of [socket, resumed]) await soon(() => each.messages(log)).toEqual(["once", "last"]);
  });

  test("a node that is cut off loses its members, and on its return all is caught up or reported", async () => {
    const [room, log, brief, plain] = [fresh("room"), fresh("log"), fresh("brief"), fresh("plain")];
    const watcher = await join(a, room, { as: user(1) });
    const socket = await join(b, room, { as: user(2) });
    for (const channel of [log, brief, plain]) await socket.subscribe(channel);
    await soon(watcher.seen).toEqual([1, 2]);
    proxy.cut();
    for (const channel of [log, brief, plain]) await broadcast(channel, "missed");
    await join(a, room, { as: user(3) });
    await soon(watcher.seen).toEqual([1, 3]);
    expect(userIds(await members(room))).toEqual([1, 3]);
    await restored();
    await soon(() => [watcher.seen(), socket.seen()]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ]);
    const gaps = [{ channel: room }, { channel: plain }, { channel: brief, id: await startOf(brief) }];
    await soon(() => new Set(sent(socket, "gap"))).toEqual(new Set(gaps));
    for (const channel of [log, brief]) await broadcast(channel, "live");
    await soon(() => [socket.messages(log), socket.messages(brief)]).toEqual([["missed", "live"], ["live"]]);
  });

  test("after the store is flushed, members come back and old ids are a gap", async () => {
    const [room, log] = [fresh("room"), fresh("log")];
    await join(b, room, { as: user(1) });
    const socket = await join(b, log);
    await broadcast(log, "before");
    await soon(() => socket.messages(log)).toEqual(["before"]);
    if (name === "Redis") {
      const redis = new Redis(String(a.env["REDIS_URL"]));
      const all = await redis.keys(`${a.env["REDIS_PREFIX"]}:*`);
      const keys = all.filter((key) => /:(presence|replay)/.test(key));
      await redis.del(keys).finally(() => redis.disconnect());
    } else {
      const sql = openPool(String(a.env["DATABASE_URL"]), { max: 1 });
      await sql`delete from nuncio.presence_leases`;
      await sql`delete from nuncio.replay_logs`.finally(() => sql.end());
    }
    await broadcast(log, "after");
    await soon(() => socket.messages(log)).toEqual(["before", "after"]);
    expect(sent(socket, "gap")).toMatchObject([{ channel: log }]);
    expect((await join(a, log, { after: String(ids(socket)[0]) })).answer).toMatchObject({ gap: true });
    await soon(() => members(room)).toEqual([user(1)]);
  });

  test("a listening connection that has gone silent is replaced", async () => {
    const log = fresh("log");
    const socket = await join(b, log);
    proxy.pause({ onlyListeners: true });
    await broadcast(log, "missed");
    await soon(() => socket.messages(log)).toEqual(["missed"]);
  });
});
