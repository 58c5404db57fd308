import { sql } from "drizzle-orm";
import { api, idempotent, transaction, transactionWith } from "nuncio";
import { testApp } from "nuncio/testing";
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { MARKS, mark, script, scriptedAction } from "../scripted.fixture.ts";

const ROLE = `reader_${crypto.randomUUID().slice(0, 8)}`;
const serializable = transactionWith({ isolationLevel: "serializable", retries: 5 });
const actions = [
  scriptedAction("plain", []),
  scriptedAction("atomic", [transaction]),
  scriptedAction("hasty", [transaction], 150),
  scriptedAction("hastyPlain", [], 150),
  scriptedAction("retried", [serializable]),
  scriptedAction("keyed", [idempotent(), transaction]),
];
const options = (defaults) => ({
  root: import.meta.dirname,
  config: {
    defaults,
    plugins: [{ name: "t", actions, channels: [{ name: "news" }], migrations: [{ name: "1", up: MARKS }] }],
  },
});
const app = await testApp(options("0.2"));
const { db } = app.api.db;
afterAll(app.stop);
beforeEach(() => db.execute("truncate marks"));

const marks = async () => (await db.execute("select name from marks order by 1")).map(({ name }) => name);
const call = (name, run) => api.actions.call(name, script(run));
const failing = (work) => async () => {
  await work();
  throw new Error("undo");
};
const twoQueries = async () => {
  await mark("reserved");
  await db.execute("select pg_sleep(0.02)");
};
const forever = () => new Promise(() => {});

describe("a write beside a savepoint that rolls back", () => {
  const place = async () => {
    for (const name of ["placed", "twice"]) await mark(name);
    await api.actions.enqueue(
      "plain",
      script(() => mark("job")),
    );
  };

  test.each([
    ["an action with `transaction`", () => call("atomic", failing(twoQueries))],
    ["api.db.transaction", () => api.db.transaction(failing(twoQueries))],
    ["Drizzle's transaction", () => db.transaction(failing(twoQueries))],
    ["a savepoint in a savepoint", () => db.transaction(() => db.transaction(failing(twoQueries)))],
    ["a failed query", () => db.transaction(() => twoQueries().then(() => mark(null)))],
    ["an action that times out between queries", () => call("hasty", () => twoQueries().then(forever))],
    ["an action that times out in a query", () => call("hasty", () => db.execute("select pg_sleep(600)"))],
    [
      "an action that times out in its own savepoint",
      () => call("hastyPlain", () => db.transaction(() => twoQueries().then(forever))),
    ],
  ])("is kept, where that is %s", async (_kind, reserve) => {
    const both = () => Promise.allSettled([reserve(), Bun.sleep(5).then(() => call("plain", place))]);
    const run = async () => (await both()).map(({ status }) => status);
    expect(await app.call("atomic", script(run), { via: "http" })).toEqual(["rejected", "fulfilled"]);
    await app.drainJobs();
    expect(await marks()).toEqual(["job", "placed", "twice"]);
  });

  test("and a read beside it does not see its rows", async () => {
    const written = Promise.withResolvers();
    const reserve = failing(() => mark("reserved").then(written.resolve).then(twoQueries));
    const run = () => Promise.all([db.transaction(reserve).catch(() => {}), written.promise.then(marks)]);
    expect((await api.db.transaction(run))[1]).toEqual([]);
  });
});

describe.concurrent("a savepoint that awaits a branch outside it", () => {
  const named = async (name) => (await db.execute(sql`select from marks where name = ${name}`)).length;
  const awaiting = (outside, inside) =>
    api.db.transaction(async () => {
      const started = Promise.withResolvers();
      const branch = started.promise.then(outside);
      const savepoint = db.transaction(async () => {
        await db.execute("select 1");
        started.resolve();
        return inside(await branch);
      });
      return savepoint.catch(() => "caught");
    });

  test("gets its result", async ({ expect }) => {
    const write = () => mark("outside").then(() => named("outside"));
    expect(await awaiting(write, (count) => count)).toBe(1);
  });

  test("may roll back if the branch only read", async ({ expect }) => {
    const read = () => Promise.all([named("a"), named("b")]);
    expect(
      await awaiting(
        read,
        failing(() => mark("inside")),
      ),
    ).toBe("caught");
    expect(await named("inside")).toBe(0);
  });

  test("fails the whole transaction rather than lose the branch's write", async ({ expect }) => {
    await expect(
      awaiting(
        () => mark("lost"),
        failing(() => {}),
      ),
    ).rejects.toThrow("parallel branch's write");
  });
});

test("a savepoint that was not awaited ends before the commit, and makes no query after a rollback", async () => {
  const late = [];
  const leave = async (name) =>
    void late.push(Promise.allSettled([db.transaction(() => twoQueries().then(() => mark(name)))]));
  await api.db.transaction(() => leave("kept"));
  await expect(api.db.transaction(failing(() => leave("undone").then(() => Bun.sleep(5))))).rejects.toThrow();
  expect((await Promise.all(late)).flat().map(({ status }) => status)).toEqual(["fulfilled", "rejected"]);
  expect(await marks()).toEqual(["kept", "reserved"]);
});

test("a query that was not awaited fails its savepoint, and the transaction goes on", async () => {
  const leave = async () => {
    await mark("undone");
    db.execute("do $$ begin perform pg_sleep(0.05); raise sqlstate '23505'; end $$").catch(() => {});
    await new Promise(setImmediate);
  };
  await api.db.transaction(async () => {
    await expect(api.db.transaction(leave)).rejects.toMatchObject({ type: "CONFLICT" });
    await mark("after");
  });
  expect(await marks()).toEqual(["after"]);
});

test("a throw cancels the query that another branch is running", async () => {
  const sleeping = () =>
    db.execute("select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'");
  const gate = Promise.withResolvers();
  const outcome = api.db
    .transaction(() => Promise.all([db.execute("select pg_sleep(600)"), failing(() => gate.promise)()]))
    .catch(({ message }) => message);
  await expect.poll(sleeping).toHaveLength(1);
  gate.resolve();
  await expect.poll(sleeping).toHaveLength(0);
  expect(await outcome).toBe("undo");
});

describe("the options of a transaction inside another", () => {
  const level = async (on = db) => (await on.execute("show transaction_isolation"))[0].transaction_isolation;
  const strict = { isolationLevel: "serializable" };

  test("may not ask for a stricter level than it has", async () => {
    await expect(
      app.call(
        "atomic",
        script(() => db.transaction(() => level(), strict)),
      ),
    ).rejects.toMatchObject({
      cause: { message: expect.stringContaining('transactionWith({ isolationLevel: "serializable" })') },
    });
    expect(
      await app.call(
        "retried",
        script(() => db.transaction(() => level(), strict)),
      ),
    ).toBe("serializable");
    const byHand = async () => {
      await db.execute("set transaction isolation level serializable");
      return db.transaction(() => level(), strict);
    };
    expect(await api.db.transaction(byHand)).toBe("serializable");
  });

  test("make it read-only for as long as it lasts", async () => {
    await api.db.transaction(async () => {
      const readOnly = { accessMode: "read only" };
      await expect(db.transaction(() => mark("refused"), readOnly)).rejects.toMatchObject({ code: "25006" });
      await db.transaction(marks, readOnly);
      await mark("after");
    });
    expect(await marks()).toEqual(["after"]);
  });

  test("are ignored under the defaults of 0.1", async () => {
    await using old = await testApp({ ...options("0.1"), workers: false });
    const nested = () => old.api.db.transaction(() => level(old.api.db.db), strict);
    expect(await old.api.db.transaction(nested)).toBe("read committed");
  });
});

test("a serializable call is run again after a conflict, so there is no write skew and one job", async () => {
  const bothRead = Promise.withResolvers();
  let runs = 0;
  const takeIfFree = async () => {
    const isFree = !(await marks()).includes("taken");
    if (++runs === 2) bothRead.resolve();
    await bothRead.promise;
    if (!isFree) return false;
    await mark("taken");
    await api.actions.enqueue(
      "plain",
      script(() => mark("job")),
    );
    return true;
  };
  const results = await Promise.all(
    [1, 2].map(() => app.call("retried", script(takeIfFree), { via: "http" })),
  );
  await app.drainJobs();
  expect([results.sort(), await marks()]).toEqual([
    [false, true],
    ["job", "taken"],
  ]);
});

test("a transaction gives up after its retries, and is not run again for another failure", async () => {
  for (const [code, expected] of [
    ["40001", 3],
    ["40P01", 3],
    ["23505", 1],
  ]) {
    let runs = 0;
    const fail = () => ++runs && db.execute(`do $$ begin raise sqlstate '${code}'; end $$`);
    await expect(api.db.transaction(fail, { retries: 2 })).rejects.toHaveProperty("type");
    expect(runs).toBe(expected);
  }
  expect(() => transactionWith({ isolation: "serializable" })).toThrow("isolationLevel");
});

test("under a role for row-level security, jobs and keys work, and a refused write is FORBIDDEN", async () => {
  await db.execute(`
    create role ${ROLE}; create table owned (owner text); grant all on owned to ${ROLE};
    alter table owned enable row level security; create policy own on owned using (owner = 'ada')`);
  onTestFinished(() => db.execute(`drop table owned; drop role ${ROLE}`));
  const socket = await app.socket();
  await socket.subscribe("news");
  const write = (owner) => async () => {
    await db.execute(`set local role ${ROLE}`);
    const job = (name) => script(() => mark(name));
    await api.actions.enqueue("plain", job("job"));
    await api.actions.enqueue("plain", job("deduped"), { dedupeKey: "k" });
    await api.actions.fanOut("plain", [job("fanned")]);
    await api.pubsub.broadcast("news", owner);
    await db.execute(sql`insert into owned values (${owner})`);
  };
  const post = (owner) =>
    fetch(`${app.url}/api/keyed`, {
      method: "POST",
      headers: { "content-type": "application/json", "idempotency-key": owner },
      body: JSON.stringify(script(write(owner))),
    });
  expect([(await post("bo")).status, (await post("ada")).status]).toEqual([403, 204]);
  await app.drainJobs();
  expect(await marks()).toEqual(["deduped", "fanned", "job"]);
  await expect.poll(() => socket.messages("news")).toEqual(["ada"]);
});

test("a query does not outlive the role of its transaction", async () => {
  const rows = async function* () {
    yield `${await marks().catch(({ message }) => message)}`;
  };
  const run = () => db.execute("set local role pg_read_all_data").then(() => new Response(rows()));
  const response = await app.call("atomic", script(run), { via: "http" });
  expect(await response.text()).toContain("outlived a transaction that had taken a role");
});

test("a file that is missing rolls the call back", async () => {
  const run = () => mark("undone").then(() => Bun.file(`${import.meta.dirname}/none.txt`));
  await expect(app.call("atomic", script(run), { via: "http" })).rejects.toMatchObject({ type: "INTERNAL" });
  expect(await marks()).toEqual([]);
});

test("connections and migrations use UTC whatever the server's time zone, but not under 0.1", async () => {
  const name = new URL(app.env.DATABASE_URL).pathname.slice(1);
  await db.execute(`alter database "${name}" set timezone = 'Europe/Berlin'`);
  const zones = [];
  for (const defaults of ["0.1", "0.2"]) {
    const { root, config } = options(defaults);
    const up = `create table "${defaults}" as select current_setting('timezone') as migrated`;
    const plugins = [{ name: defaults.replace("0.", "zone"), migrations: [{ name: "1", up }] }];
    await using node = await testApp({ root, config: { ...config, plugins }, env: app.env, workers: false });
    zones.push(...(await node.api.db.db.execute(`select *, current_setting('timezone') from "${defaults}"`)));
  }
  expect(zones.map(Object.values)).toEqual([
    ["Europe/Berlin", "Europe/Berlin"],
    ["UTC", "UTC"],
  ]);
});
