import { sql } from "drizzle-orm";
import { api, idempotent, type PluginHost, transaction } from "nuncio";
import { testApp } from "nuncio/testing";
import postgres from "postgres";
import { afterAll, afterEach, describe, expect, test } from "vitest";
import { MARKS, mark, script, scriptedAction } from "../scripted.fixture.ts";
import { isPlainRead } from "./read-batch.ts";

const POOL = 4;
let host: PluginHost;
const actions = [
  scriptedAction("plain", []),
  scriptedAction("atomic", [transaction]),
  scriptedAction("hasty", [], 150),
  scriptedAction("keyed", [idempotent()]),
];
const plugin = {
  name: "t",
  actions,
  migrations: [{ name: "1", up: MARKS }],
  setup(given) {
    host = given;
  },
};
const app = await testApp({ root: import.meta.dirname, config: { db: { pool: POOL }, plugins: [plugin] } });
const { db } = app.api.db;
const outside = postgres(app.env.DATABASE_URL, { max: 1 });
afterAll(() => outside.end().then(app.stop));

const pool = () => host.stats().pool;
afterEach(async () => {
  await expect.poll(pool).toMatchObject({ used: 0, waiting: 0 });
  await outside`truncate marks`;
});

const marks = async () => (await outside`select name from marks order by 1`).map(({ name }) => name);
const waitingOn = async (event) =>
  (await outside`select from pg_stat_activity where datname = current_database() and wait_event = ${event}`)
    .length;
const sleeping = () => waitingOn("PgSleep");
const sleep = () => db.execute("select pg_sleep(600)");

/** Takes connections, each until its function is called. */
async function hold(count) {
  const gates = Array.from({ length: count }, () => Promise.withResolvers());
  let begun = 0;
  const ends = gates.map(({ promise }) => api.db.transaction(() => ++begun && promise));
  await expect.poll(() => begun).toBe(count);
  return gates.map(({ resolve }, at) => () => {
    resolve();
    return ends[at];
  });
}

test("queries that wait spread over the connections as they come free", async () => {
  await outside`select pg_advisory_lock(1)`;
  const held = await hold(POOL - 1);
  const blocked = () => db.execute(sql`select pg_advisory_xact_lock_shared(${1})`);
  const queries = Array.from({ length: POOL }, () => app.call("plain", script(blocked)));
  await expect.poll(() => waitingOn("advisory")).toBe(1);
  for (const release of held) await release();
  await expect.poll(() => waitingOn("advisory")).toBe(POOL);
  await outside`select pg_advisory_unlock(1)`;
  await Promise.all(queries);
});

test("queries and transactions get a connection in the order that they asked", async () => {
  const [release, ...others] = await hold(POOL);
  const served = [];
  const asking = [];
  for (const at of [0, 1, 2, 3, 4, 5]) {
    const ask = () => db.execute("select").then(() => served.push(at));
    asking.push(at % 2 ? api.db.transaction(ask) : ask());
    await expect.poll(() => pool().waiting).toBe(at + 1);
  }
  await release();
  await Promise.all(asking);
  expect(served).toEqual([0, 1, 2, 3, 4, 5]);
  for (const other of others) await other();
});

test.each([
  ["in transactions", "atomic", (wait) => wait],
  [
    "in transactions of the calls they make",
    "plain",
    (wait) => () => api.actions.call("atomic", script(wait), { as: {} }),
  ],
])("jobs %s leave a quarter of the connections to requests", async (_where, action, wrap) => {
  const gate = Promise.withResolvers();
  const wait = () => gate.promise.then(() => mark("job"));
  for (let job = 0; job < 10; job++) await app.api.actions.enqueue(action, script(wrap(wait)));
  await expect.poll(pool).toMatchObject({ used: POOL - 1, waiting: 11 - POOL });
  await app.call(
    "atomic",
    script(() => mark("request")),
    { via: "http" },
  );
  expect(await marks()).toEqual(["request"]);
  gate.resolve();
  await app.drainJobs();
  expect(await marks()).toHaveLength(11);
});

describe.each([
  ["a query", sleep],
  ["parallel queries", () => Promise.all([sleep(), sleep()])],
  ["a query in api.db.transaction", () => api.db.transaction(() => mark("undone").then(sleep))],
  ["a query of a call that it made", () => api.actions.call("plain", script(sleep))],
  ["a query in cache.remember", () => api.cache.remember(crypto.randomUUID(), sleep)],
])("%s is cancelled", (_what, run) => {
  const expectCancelled = async (end) => {
    await expect.poll(sleeping).toBeGreaterThan(0);
    await end();
    await expect.poll(sleeping).toBe(0);
    expect(await marks()).toEqual([]);
  };

  test("at a time-out", async () => {
    await expect(app.call("hasty", script(run))).rejects.toMatchObject({ type: "TIMEOUT" });
    await expect.poll(pool).toMatchObject({ used: 0 });
    expect([await sleeping(), await marks()]).toEqual([0, []]);
  });

  test("when an HTTP caller disconnects", async () => {
    const leaving = new AbortController();
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      signal: leaving.signal,
    };
    fetch(`${app.url}/api/plain`, { ...request, body: JSON.stringify(script(run)) }).catch(() => {});
    await expectCancelled(() => leaving.abort());
  });

  test("when a socket closes", async () => {
    const socket = await app.socket();
    socket.call("plain", script(run)).catch(() => {});
    await expectCancelled(() => socket.close());
  });

  test("with its job", async () => {
    const { id } = await app.api.actions.enqueue("plain", script(run));
    await expectCancelled(() => app.api.jobs.cancel(id));
  });
});

test("a write whose call times out while it waits for a connection is never sent", async () => {
  const held = await hold(POOL);
  await expect(
    app.call(
      "hasty",
      script(() => mark("late")),
    ),
  ).rejects.toMatchObject({ type: "TIMEOUT" });
  for (const release of held) await release();
  await expect.poll(pool).toMatchObject({ used: 0 });
  expect(await marks()).toEqual([]);
});

test("after a time-out, quick cleanup runs, and a slow query or an idle transaction does not last", async () => {
  const ended = Promise.withResolvers();
  const cleanUp = () =>
    sleep()
      .catch(() => mark("cleaned").then(sleep))
      .catch(ended.resolve);
  const idle = () => api.db.transaction(() => mark("undone").then(() => new Promise(() => {})));
  for (const run of [cleanUp, idle])
    await expect(app.call("hasty", script(run))).rejects.toMatchObject({ type: "TIMEOUT" });
  expect(await ended.promise).toMatchObject({ type: "UNAVAILABLE", cause: { type: "TIMEOUT" } });
  await expect.poll(pool).toMatchObject({ used: 0 });
  expect(await marks()).toEqual(["cleaned"]);
});

describe("when the caller disconnects, the writes around a slow query are all made", () => {
  const slow = () => db.execute("select pg_sleep(0.5)");
  async function disconnectFrom(action, run) {
    const leaving = new AbortController();
    const headers = { "content-type": "application/json", "idempotency-key": crypto.randomUUID() };
    const request = { method: "POST", headers, body: JSON.stringify(script(run)) };
    fetch(`${app.url}/api/${action}`, { ...request, signal: leaving.signal }).catch(() => {});
    await expect.poll(sleeping).toBe(1);
    leaving.abort();
    return () => fetch(`${app.url}/api/${action}`, request);
  }

  test("if the call has written already", async () => {
    await disconnectFrom("plain", () =>
      mark("debit")
        .then(slow)
        .then(() => mark("credit")),
    );
    await expect.poll(marks).toEqual(["credit", "debit"]);
  });

  test.each(["plain", "atomic"])(
    "once, if it has an idempotency key and calls the action %s",
    async (inner) => {
      let runs = 0;
      const repeat = await disconnectFrom("keyed", async () => {
        runs++;
        await api.actions.call(inner, script(slow));
        await api.actions.call(
          inner,
          script(() => mark("charged")),
        );
      });
      expect([(await repeat()).status, runs, await marks()]).toEqual([204, 1, ["charged"]]);
    },
  );
});

test("a request does not wait for a value that a job is computing", async () => {
  const [started, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  const remember = (compute) => script(() => api.cache.remember("of a job", compute));
  await app.api.actions.enqueue(
    "plain",
    remember(() => Promise.all([started.resolve(), gate.promise])),
  );
  await started.promise;
  expect(
    await app.call(
      "hasty",
      remember(() => "own"),
      { via: "http" },
    ),
  ).toBe("own");
  gate.resolve();
  await app.drainJobs();
});

test("a query that a finished call left running is not cancelled when the caller leaves", async () => {
  const left = Promise.withResolvers();
  const leave = () => void left.resolve(db.execute("select pg_sleep(0.6)").then(() => "finished"));
  const request = { method: "POST", headers: { "content-type": "application/json" }, keepalive: false };
  await fetch(`${app.url}/api/plain`, { ...request, body: JSON.stringify(script(leave)) });
  expect(await left.promise).toBe("finished");
});

test("a call that times out inside its caller's transaction does not fail that", async () => {
  const slow = () => db.execute("select pg_sleep(0.4)");
  const run = () => api.actions.call("hasty", script(slow)).catch(({ type }) => mark(type));
  await app.call("atomic", script(run));
  expect(await marks()).toEqual(["TIMEOUT"]);
});

describe("plain reads of one call that wait together", () => {
  const ratio = (n) =>
    db.execute(sql`select 6 / ${n}::int as n`).then(
      ([row]) => row.n,
      (error) => error.type,
    );

  test("take one place in the queue, apart from other calls, and each fails alone", async () => {
    const held = await hold(POOL);
    const reads = (numbers) => script(() => Promise.all(numbers.map(ratio)));
    const calls = [app.call("plain", reads([1, 0, 2, 0, 3])), app.call("plain", reads([6, 3]))];
    await expect.poll(pool).toMatchObject({ waiting: 2 });
    for (const release of held) await release();
    const failed = expect.any(String);
    expect(await Promise.all(calls)).toEqual([
      [6, failed, 3, failed, 2],
      [1, 2],
    ]);
  });

  test.each(["waiting", "running"])("are cancelled with their call while %s", async (state) => {
    const held = await hold(POOL);
    await outside.unsafe("begin; lock marks");
    const outcomes = [];
    const reads = () => [
      ratio(1),
      db.execute(sql`select count(*) from marks`).catch(({ type }) => type),
      ratio(2),
    ];
    const call = app.call(
      "hasty",
      script(() => Promise.all(reads()).then((all) => outcomes.push(...all))),
    );
    const timedOut = expect(call).rejects.toMatchObject({ type: "TIMEOUT" });
    await expect.poll(() => pool().waiting + outcomes.length, { interval: 5 }).toBeGreaterThan(0);
    if (state === "running") await held[0]();
    await timedOut;
    await expect.poll(() => outcomes).toEqual(Array(3).fill("UNAVAILABLE"));
    await outside`rollback`;
    for (const release of held) await release();
  });
});

test.each([
  ['select count(*) as count from "for" where ("a" = $1 and lower("b") in ($2, $3));', true],
  ["select 'nextval(1); for' from t", true],
  ["select * from t for update", false],
  ["select * into u from t", false],
  ["select now()", false],
  ['select "count"(1)', false],
  ["select écount(1)", false],
  ["select other.count(1)", false],
  ["select 1; select 2", false],
  ["select f /* */ (1)", false],
  ["select $a$'$a$, f(1), ''", false],
  ["select e'\\'', f(1), ''''", false],
  ["with gone as (delete from t returning 1) select 1", false],
])("%s is a plain read: %s", (statement, expected) => {
  expect(isPlainRead(statement)).toBe(expected);
});

describe("BEGIN goes with the first query", () => {
  test("and if it fails, no query commits by itself", async () => {
    const work = () => Promise.allSettled([mark("first"), mark("parallel")]).then(() => mark("later"));
    await mark("prepared");
    await expect(api.db.transaction(work, { isolationLevel: "unknown" })).rejects.toThrow("syntax error");
    expect(await marks()).toEqual(["prepared"]);
  });

  test("nor if that query cannot be sent", async () => {
    const unsendable = () => db.execute(sql`select ${Symbol("no value")}::text`).catch(() => {});
    await expect(api.db.transaction(() => unsendable().then(() => mark("later")))).rejects.toThrow();
    expect(await marks()).toEqual([]);
  });

  test("with its options, also for a statement that is new, and parallel queries keep their order", async () => {
    const level = () =>
      db.execute(sql`select current_setting(${"transaction_isolation"}) as level from pg_class limit 1`);
    const work = () =>
      Promise.all([
        level(),
        mark("a"),
        (async () => void (await db.execute("update marks set name = name || 'b'")))(),
        mark("c"),
      ]);
    const [[row]] = await api.db.transaction(work, { isolationLevel: "serializable" });
    expect([row.level, await marks()]).toEqual(["serializable", ["ab", "c"]]);
  });
});
