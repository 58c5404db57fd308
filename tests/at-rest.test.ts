import { Redis } from "ioredis";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../packages/app/index.ts";
import { idempotent, TypedError, transaction } from "../packages/app/public.ts";
import { type TestApp, testApp } from "../packages/testing/index.ts";
import { sqlOf } from "../packages/transports/jobs/apps.fixture.ts";
import { onEachBackend } from "./backends.fixture.ts";
import { dumpRedis } from "./stored/redis-dump.fixture.ts";

const PLAIN = "allergic-to-penicillin";
const root = `${import.meta.dirname}/fixtures/at-rest`;
/** An app with no schema, which therefore stores plain text. */
const PLAIN_APP = `${import.meta.dirname}/..`;

const actions = [
  {
    name: "chart",
    task: { attempts: 2, backoff: 0 },
    inputs: z.object({ chart: z.string(), fail: z.boolean().optional() }),
    async run({ chart, fail }, { job }) {
      await job.progress({ chart });
      if (fail) throw new TypedError({ type: "UNAVAILABLE", message: `No ${chart}`, details: { chart } });
      return { chart };
    },
  },
  {
    name: "keyed",
    web: { route: "/keyed", method: "POST" },
    middleware: [idempotent(), transaction],
    run: () => PLAIN,
  },
  {
    name: "chunks",
    async *run() {
      yield PLAIN;
    },
  },
  {
    name: "endless",
    run: (_, { signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
  },
];
const channels = [
  { name: "kept:*", replay: 60_000 },
  { name: "ward", presence: ({ session }) => `${session.data.half}penicillin` },
];
const config = { plugins: [{ name: "t", actions, channels }] };

/** Every row of Nuncio's own tables, and every key in Redis. */
async function dump(app: TestApp): Promise<string> {
  const sql = sqlOf(app);
  const all: unknown[] = [];
  for (const { name } of await sql`select tablename as name from pg_tables where schemaname = 'nuncio'`) {
    all.push(await sql`select t::text from nuncio.${sql(name)} t`);
  }
  const { REDIS_URL = "none", REDIS_PREFIX = "" } = app.env;
  if (REDIS_URL !== "none") {
    const redis = new Redis(REDIS_URL);
    all.push(await dumpRedis(redis, REDIS_PREFIX).finally(() => redis.disconnect()));
  }
  return JSON.stringify(all);
}

onEachBackend("an app with an encrypted column", async ({ env }) => {
  const app = await testApp({ root, env, config });
  afterAll(() => app.stop());
  const { jobs, actions, pubsub } = app.api;
  const run = async (name, params = {}) => jobs.wait((await actions.enqueue(name, params)).id);

  /** Another node on the same stores. */
  async function nodeWith(more: Record<string, string>, folder = root) {
    const node = await loadApp({ root: folder, env: { ...app.env, ...more }, config, logTo() {} });
    onTestFinished(() => node.stop());
    await node.openStores();
    return node.infrastructure.api;
  }

  test("stores nothing of a job as plain text, and gives all of it back", async () => {
    const value = { chart: PLAIN };
    const done = await run("chart", { ...value });
    expect(await jobs.inspect(done.id)).toMatchObject({ params: value, result: value, progress: value });
    expect(await run("chart", { ...value, fail: true })).toMatchObject({
      attempts: 2,
      error: { message: `No ${PLAIN}`, details: value },
    });
    expect((await run("chunks")).result).toEqual([PLAIN]);
    await actions.enqueue("chart", value, { delay: 3_600_000, dedupeKey: PLAIN, as: value });
    const { id } = await actions.fanOut("chart", [value, { ...value, fail: true }]);
    await expect.poll(() => jobs.fanOutStatus(id)).toMatchObject({ completed: 1, failed: 1 });
    const stored = await dump(app);
    expect(stored).toContain(done.id);
    expect(stored).not.toContain(PLAIN);
  });

  test("stores the cache, idempotent results and the outbox encrypted", async () => {
    const { cache, db } = app.api;
    await cache.set("set", PLAIN);
    await cache.remember("remembered", () => PLAIN);
    await (await nodeWith({}, PLAIN_APP)).cache.set("older", "plain");
    await fetch(`${app.url}/api/keyed`, { method: "POST", headers: { "idempotency-key": "k" } });
    const sql = sqlOf(app);
    await sql.unsafe(`create table nuncio.seen (like nuncio.outbox);
      create rule keep as on insert to nuncio.outbox do also insert into nuncio.seen values (new.*)`);
    const socket = await app.socket();
    await socket.subscribe("kept:c");
    await db.transaction(() => pubsub.broadcast("kept:c", PLAIN));
    expect(await dump(app)).not.toContain(PLAIN);

    const keys = ["set", "remembered", "older"];
    expect(await Promise.all(keys.map((key) => cache.get(key)))).toEqual([PLAIN, PLAIN, "plain"]);
    expect(await (await nodeWith({ APP_SECRET: crypto.randomUUID() })).cache.get("set")).toBeUndefined();
    await sql.unsafe(`drop rule keep on nuncio.outbox;
      insert into nuncio.outbox select id, kind, items, now() from nuncio.seen`);
    await expect.poll(() => sql`select from nuncio.outbox`).toHaveLength(0);
    expect(socket.messages("kept:c")).toEqual([PLAIN]);
  });

  test("still tells a cancelled job from a failed one", async () => {
    const { id } = await actions.enqueue("endless");
    await expect.poll(async () => (await jobs.get(id)).state).toBe("active");
    await jobs.cancel(id);
    expect((await jobs.wait(id)).state).toBe("cancelled");
  });

  test("replays broadcasts that it stores encrypted, after those stored without encryption", async () => {
    const live = await app.socket();
    const { id: after } = await live.subscribe("kept:a");
    await (await nodeWith({}, PLAIN_APP)).pubsub.broadcast("kept:a", "before");
    const long = PLAIN.repeat(1000);
    await pubsub.broadcast("kept:a", long);
    const late = await app.socket();
    await late.subscribe("kept:a", { after });
    for (const socket of [live, late])
      await expect.poll(() => socket.messages("kept:a")).toEqual(["before", long]);
    const stored = await dump(app);
    expect(stored).toContain("before");
    expect(stored).not.toContain(PLAIN);
  });

  test("stores presence members encrypted, and removes them when they leave", async () => {
    // A session's data is not encrypted, so the member is made of it here.
    const socket = await app.socket({ as: { half: "allergic-to-" } });
    await socket.subscribe("ward");
    const other = await nodeWith({});
    expect(await other.pubsub.members("ward")).toEqual([PLAIN]);
    expect(await dump(app)).not.toContain(PLAIN);
    expect(await (await nodeWith({ APP_SECRET: crypto.randomUUID() })).pubsub.members("ward")).toEqual([]);
    await socket.close();
    await expect.poll(() => other.pubsub.members("ward")).toEqual([]);
  });

  test("says what another APP_SECRET cannot open, and opens it with the old one listed", async () => {
    const [done, failed] = [
      await run("chart", { chart: PLAIN }),
      await run("chart", { chart: PLAIN, fail: true }),
    ];
    const secret = crypto.randomUUID();
    const stranger = await nodeWith({ APP_SECRET: secret });
    const unreadable = ({ id, state }, part) => ({
      id,
      state,
      action: "chart",
      attempts: expect.any(Number),
      error: expect.objectContaining({
        message: expect.stringMatching(`${part} cannot be decrypted.*APP_SECRET`),
      }),
    });
    expect(await stranger.jobs.list({ limit: 2 })).toEqual([
      unreadable(failed, "error"),
      unreadable(done, "result"),
    ]);
    expect((await stranger.jobs.inspect(done.id)).params).toBe("[[secret]]");
    const rotated = await nodeWith({ APP_SECRET: `${secret},${app.env["APP_SECRET"]}` });
    expect(await rotated.jobs.get(done.id)).toEqual(done);

    const first = await app.socket();
    const { id: after } = await first.subscribe("kept:b");
    await stranger.pubsub.broadcast("kept:b", PLAIN);
    expect(await (await app.socket()).subscribe("kept:b", { after })).toMatchObject({ gap: true });
    expect(JSON.stringify(app.logs)).toContain("A stored broadcast cannot be decrypted");
  });
});
