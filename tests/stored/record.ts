// Writes a new fixture with today's code: `bun tests/stored/record.ts NAME`. It needs redis-server, and
// Postgres 15 with its pg_dump, since what the oldest supported version dumps loads into all the others.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { stepsOn } from "../../packages/plugins/mcp/oauth/flow.fixture.ts";
import type { TestApp } from "../../packages/testing/index.ts";
import { signal } from "../../packages/workflow/index.ts";
import { PostgresServer } from "../faults/postgres-server.fixture.ts";
import { RedisServer } from "../redis-server.fixture.ts";
import { CACHED, CHARGE, openApp, PREFIX, placeOrder } from "./app.fixture.ts";
import { dumpRedis } from "./redis-dump.fixture.ts";

const [name] = process.argv.slice(2);
const folder = join(import.meta.dirname, "fixtures", name ?? "");
if (!name || existsSync(folder))
  throw new Error("Name a new fixture. One that was released is never written again.");

await using postgres = new PostgresServer();
await postgres.create();
await using redis = await RedisServer.open();

const recordedAt = new Date();
const tickets = { recordedAt, Postgres: await recordPostgres(), Redis: await recordRedis() };
await Bun.write(join(folder, "tickets.json"), `${JSON.stringify(tickets, null, 2)}\n`);

/** What lives in Redis when there is one. Gives what a user would hold to get at it again. */
async function writeState(app: TestApp) {
  await app.drainJobs(); // Workers store the schedule.
  const schedule = (await app.api.jobs.schedules()).find(({ action }) => action === "tick");
  const cookie = await app.cookie({ userName: "by cookie" });
  await app.api.cache.set("rates", CACHED, { ttl: 86_400_000 });
  await placeOrder(app, cookie);
  const job = await app.api.actions.enqueue("charge", CHARGE, { as: { userName: "by job" } });
  await app.call("receipt:mail");
  return { cookie, job: job.id, nextRun: schedule?.nextRun };
}

/** A job that has done one step, waits for a signal, and holds another signal that came early. */
async function suspendJob(app: TestApp) {
  const { id } = await app.api.actions.enqueue("fulfil", { card: CHARGE.card });
  await app.drainJobs();
  await signal(id, "packed", "early");
  return { id, paidBy: Date.now() };
}

async function recordRedis() {
  await using app = await openApp({ TEST_DATABASE_URL: postgres.url, TEST_REDIS_URL: redis.url });
  const state = await writeState(app);
  const commands = app.api.redis ? await dumpRedis(app.api.redis, PREFIX) : [];
  await Bun.write(join(folder, "redis.jsonl"), commands.map((each) => `${JSON.stringify(each)}\n`).join(""));
  return state;
}

async function recordPostgres() {
  const { sql, url } = postgres;
  const FILES_URL = join(folder, "files");
  const app = await openApp({ TEST_DATABASE_URL: url, DATABASE_URL: url, TEST_REDIS_URL: "", FILES_URL });
  const workflow = await suspendJob(app);
  const state = await writeState(app);
  await app.call("order:create", { email: "two@example.com", total: { amount: 2n ** 62n, currency: "EUR" } });
  const { pagination } = await app.call<{ pagination: { next: string } }>("orders:list");
  const { key } = await app.call<{ key: string }>("key:create");
  const tenantJob = await app.call<{ id: string }>("tenant:create");
  const fileLink = await app.call<string>("receipt:store");
  await app.api.jobs.pauseSchedule("remind");
  const oauth = stepsOn(app);
  const client = (await oauth.newClient()) ?? "";
  const tokens = await oauth.signIn(client, {}, { userName: "by grant" });

  // A row stays in the outbox when the queue refuses its job.
  await sql`alter table nuncio.job add constraint closed check (false) not valid`;
  const outboxJob = await app.api.db.transaction(() => app.api.actions.enqueue("charge", CHARGE));
  await app.stop();
  await sql`alter table nuncio.job drop constraint closed`;

  const dump = await Bun.$`pg_dump --inserts --no-owner --no-privileges ${url}`.text();
  // Only psql knows the lines that start with a backslash.
  await Bun.write(join(folder, "postgres.sql"), dump.replace(/^(?:--.*|\\(?:un)?restrict .*|)\n/gm, ""));
  return {
    ...state,
    cursor: pagination.next,
    key,
    client,
    tokens,
    tenantJob: tenantJob.id,
    outboxJob: outboxJob.id,
    workflow,
    fileLink,
  };
}
