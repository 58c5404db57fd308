import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { copyOf } from "../../packages/cli/spawn.fixture.ts";
import { createClient } from "../../packages/client/index.ts";
import { TypedError } from "../../packages/core/index.ts";
import { TestSocket } from "../../packages/testing/socket.ts";
import { appWith, nodeWith } from "../../packages/transports/jobs/apps.fixture.ts";
import { Node } from "../faults/node.fixture.ts";
import { PostgresServer } from "../faults/postgres-server.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";
import { follow, liveAction, numbersIn, watch, withTables } from "./live.fixture.ts";

const ACTIONS = `
  import { sql } from "drizzle-orm";
  import { db } from "nuncio";
  const run = async () => (await db.execute(sql\`select count(*)::int from a\`))[0].count;
  export const all = [
    { name: "own", live: true, websocket: true, run },
    { name: "shared", live: { shared: true }, websocket: true, run },
  ];`;

const postgres = new PostgresServer();
const { sql } = postgres;
beforeAll(() => postgres.create());
afterAll(() => postgres[Symbol.asyncDispose]());

/** Real processes on an empty watched table `a`. */
async function startNodes(count) {
  const root = copyOf(undefined, { "actions/count.ts": ACTIONS });
  const nodes = Array.from({ length: count }, () => new Node({ DATABASE_URL: postgres.url }, root));
  onTestFinished(() => Promise.all(nodes.map((node) => node.stop("SIGKILL"))));
  await Promise.all(nodes.map((node) => node.start()));
  await sql.unsafe(`drop table if exists a; create table a (); ${watch("a")}`);
  return nodes;
}

/** A typed client that follows the number of rows, as a personal and as a shared action. */
function followCount(url) {
  const client = createClient({ routes: {}, url });
  onTestFinished(client.close);
  const errors = [];
  const counts = ["own", "shared"].map((name) => {
    const results = [];
    client.live(name, {}, { onResult: (n) => results.push(n), onError: ({ type }) => errors.push(type) });
    return results;
  });
  const latest = () => counts.map((results) => results.at(-1));
  return { counts, errors, latest, shows: (count) => expect.poll(latest).toEqual([count, count]) };
}

const insert = () => sql`insert into a default values`;

/** While this transaction is open, other writers of `a` send no NOTIFY, and leave rows in nuncio.changes. */
async function holdNotifyLock() {
  const holder = postgres.connect();
  onTestFinished(() => holder.end({ timeout: 0 }));
  await holder.unsafe("begin; insert into a default values");
}

test("a client ends at the fresh result though nodes are killed while writes go on", async () => {
  const [first, second] = await startNodes(2);
  const balancer = proxyTo(first.url);
  const [moving, staying] = [followCount(balancer.url), followCount(second.url)];
  await holdNotifyLock();
  let written = 0;
  async function writingDuring(work) {
    let isDone = false;
    const done = work().finally(() => {
      isDone = true;
    });
    for (; !isDone; written++) await insert().then(() => Bun.sleep(10));
    await done;
    await moving.shows(written);
  }
  const movesOn = () => {
    const before = written;
    return expect.poll(() => Math.min(...moving.latest())).toBeGreaterThan(before + 1);
  };

  await writingDuring(async () => {
    await movesOn();
    balancer.redirectTo(second.url);
    await first.stop("SIGKILL");
    await movesOn();
  });
  await staying.shows(written);
  expect([moving.errors, staying.errors]).toEqual([["NETWORK", "NETWORK"], []]);

  await writingDuring(async () => {
    await second.stop("SIGKILL");
    await expect.poll(async () => (await sql`select from nuncio.changes`).length).toBeGreaterThan(1);
    await first.start();
    balancer.redirectTo(first.url);
    await movesOn();
  });
  await expect.poll(() => sql`select from nuncio.changes`).toHaveLength(0);
  for (const results of moving.counts) expect(results).toEqual(results.toSorted((x, y) => x - y));
});

test("subscriptions outlast a restart of Postgres, and a crash that loses a change's row", async () => {
  const [node] = await startNodes(1);
  const { shows, errors } = followCount(node.url);
  await shows(0);
  await postgres.stop("cleanly");
  await postgres.start();
  await expect.poll(() => sql`select`.then(Boolean, () => false)).toBe(true);
  await insert();
  await shows(1);

  // The node is held until after the crash, so it cannot relay the row.
  node.process.kill("SIGSTOP");
  await holdNotifyLock();
  await insert();
  expect(await sql`select from nuncio.changes`).toHaveLength(1);
  await postgres.stop();
  await postgres.start();
  await expect.poll(() => sql`select from nuncio.changes`.catch(() => "down")).toHaveLength(0);
  node.process.kill("SIGCONT");
  await shows(2);
  await insert();
  await shows(3);
  expect(errors).toEqual([]);
});

/** Returns a function that moves `performance.now()` forward. Timers keep their pace. */
function fakeClock() {
  const now = performance.now.bind(performance);
  let skipped = 0;
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now() + skipped);
  onTestFinished(() => spy.mockRestore());
  return (milliseconds) => {
    skipped += milliseconds;
  };
}

test("after 30 seconds without Postgres subscriptions end, and new ones work once it is back", async () => {
  const actions = [true, { shared: true }].map((live, n) =>
    liveAction(`list${n}`, () => numbersIn("a"), { live }),
  );
  const app = await appWith([], {}, false);
  const psql = await withTables(app);
  const proxy = proxyTo(app.env.DATABASE_URL);
  const node = await nodeWith(
    { ...app.env, DATABASE_URL: proxy.url, DATABASE_DIRECT_URL: proxy.url },
    actions,
  );
  const socket = await TestSocket.open((await node.start({ web: true, workers: false })).url, {});
  const followAll = () => actions.map(({ name }) => follow(socket, name));
  const skip = fakeClock();
  const lists = followAll();
  for (const list of lists) await list.shows([]);

  proxy.cut();
  // Repeated, since an answer that was already on its way starts the count again.
  const skipping = setInterval(() => skip(30_000), 100);
  await Promise.all(lists.map((list) => list.failure())).finally(() => clearInterval(skipping));
  for (const list of lists) {
    expect(await list.failure()).toMatchObject({
      type: "UNAVAILABLE",
      message: expect.stringContaining("may be out of date"),
    });
  }

  await psql`insert into a values (2)`;
  proxy.restore();
  await expect.poll(() => socket.call("list0").catch(() => "down")).toEqual([2]);
  const later = followAll();
  for (const list of later) await list.shows([2]);
  await psql`insert into a values (3)`;
  for (const list of later) await list.shows([2, 3]);
});

test.each([[true], [{ shared: true }]])(
  "live = %j: a run that is unavailable is retried for 30 seconds",
  async (live) => {
    let runs = 0;
    const run = () =>
      ++runs === 1 ? "first" : Promise.reject(new TypedError({ type: "UNAVAILABLE", message: "Down." }));
    const app = await appWith([liveAction("flaky", run, { live })], {}, false);
    const skip = fakeClock();
    const flaky = follow(await app.socket(), "flaky");
    await flaky.shows("first");
    await app.api.actions.refresh("flaky");
    await expect.poll(() => runs).toBeGreaterThan(2);
    skip(30_000);
    expect(await flaky.failure()).toMatchObject({ type: "UNAVAILABLE", message: "Down." });
  },
);
