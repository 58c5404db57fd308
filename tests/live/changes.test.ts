import { sql } from "drizzle-orm";
import { describe, expect, test } from "vitest";
import { api, db } from "../../packages/app/public.ts";
import { TestSocket } from "../../packages/testing/socket.ts";
import { appWith, nodeWith, sqlOf } from "../../packages/transports/jobs/apps.fixture.ts";
import { throughPgBouncer } from "../production/pgbouncer.fixture.ts";
import { PGBOUNCER } from "../programs.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";
import { follow, Gate, liveAction, numbersIn, watch, watchRows, withTables } from "./live.fixture.ts";

describe.each([[true], [{ shared: true }]])("live = %j", (live) => {
  async function following(run, tables) {
    const action = liveAction("list", run, { live });
    const app = await appWith([action], {}, false);
    const psql = await withTables(app, tables);
    return { app, action, psql, list: follow(await app.socket(), "list") };
  }

  test("any commit counts, and a rollback or an equal result sends nothing", async () => {
    const { psql, list } = await following(
      () => numbersIn("child"),
      `create table child (n int references a on delete cascade); ${watch("child")}`,
    );
    await list.shows([]);
    await psql.unsafe("insert into a values (1), (2), (3); insert into child values (1), (2)");
    await list.shows([1, 2]);
    await psql.unsafe("begin; insert into child values (3); rollback; update child set n = n");
    await psql`delete from a where n = 1`;
    await list.shows([2]);
    await psql`truncate a cascade`;
    await list.shows([]);
    expect(list.results()).toEqual([[], [1, 2], [2], []]);
  });

  test("a writer that sends no notification is heard, while the one that would has not committed", async () => {
    const { app, psql, list } = await following(() => numbersIn("a"));
    await list.shows([]);
    await psql.unsafe("begin; insert into a values (1)");
    await sqlOf(app)`insert into a values (2)`;
    await list.shows([2]);
    await psql`rollback`;
    expect(await psql`select from nuncio.changes`).toHaveLength(0);
  });

  test("a run sees one snapshot, and a commit during it causes another", async () => {
    const gate = new Gate();
    gate.close();
    const { psql, list } = await following(async () => {
      const first = await numbersIn("a");
      await gate.pass();
      return [first, await numbersIn("b")];
    });
    await gate.reached();
    await psql.unsafe("insert into a values (1); insert into b values (1)");
    // Long enough for the notification to come before the run's tables are known.
    await Bun.sleep(100);
    gate.open();
    await list.shows([[1], [1]]);
    expect(list.results()[0]).toEqual([[], []]);
  });

  test("it follows the tables of its last run", async () => {
    const { app, psql, list } = await following(async () =>
      (await numbersIn("a")).length ? numbersIn("b") : "none",
    );
    await list.shows("none");
    await psql`insert into a values (1)`;
    await list.shows([]);
    await psql`insert into b values (7)`;
    await list.shows([7]);
    expect(app.logs.filter(({ msg }) => msg === "call")).toHaveLength(1);
  });

  test.each([
    ["a view", () => numbersIn("outer_view")],
    ["a function", () => numbersIn("from_function()")],
    ["the cache", () => api.cache.remember("key", () => numbersIn("a"))],
    [
      "a savepoint that rolls back",
      () => db.transaction(async () => Promise.reject(await numbersIn("a"))).catch((n) => n),
    ],
  ])("a table read through %s is followed", async (_, run) => {
    const { psql, list } = await following(
      run,
      `create view inner_view as select * from a; create view outer_view as select * from inner_view;
       create function from_function() returns setof a language plpgsql as 'begin return query execute ''table a''; end'`,
    );
    await list.shows([]);
    await psql`insert into a values (1)`;
    await list.shows([1]);
  });

  test("a savepoint whose query has failed is run again at any change", async () => {
    const share = () => db.transaction(() => db.execute(sql`select (6 / count(*))::int as n from a`));
    const { psql, list } = await following(() => share().catch(() => "none"));
    await list.shows("none");
    await psql`insert into a values (1), (2)`;
    await list.shows([{ n: 3 }]);
  });

  test.each([
    [
      "a load with the trigger turned off",
      "alter table a disable trigger user; insert into a values (1); alter table a enable trigger user",
    ],
    ["a table that takes the name of another", "alter table a rename to old; alter table b rename to a"],
  ])("%s is seen", async (_, statements) => {
    const { psql, list } = await following(() => numbersIn("a"), "insert into b values (1)");
    await list.shows([]);
    await psql.unsafe(statements);
    await list.shows([1]);
  });

  test.each(["whole", "low"])("partitions are followed when it reads %s", async (table) => {
    const { psql, list } = await following(
      () => numbersIn(table),
      `create table whole (n int) partition by range (n); ${watch("whole")} ${watchRows("whole")}
       create table low partition of whole for values from (0) to (10);`,
    );
    await list.shows([]);
    await psql`insert into low values (1)`;
    await list.shows([1]);
    await psql`insert into whole values (2)`;
    await list.shows([1, 2]);
    await psql`truncate low`;
    await list.shows([]);
  });

  test.each([
    [
      "plain",
      "create table plain (n int)",
      'read "plain", which is not watched. Add it to an exported watchTables',
    ],
    ["v", "create table under (n int); create view v as table under", 'read "under", which is not watched'],
    ["m", "create materialized view m as table a", 'the materialized view "m", which cannot be watched'],
    ["p", `create table p (n int) partition by range (n); ${watch("p")}`, 'read "p", which is not watched'],
  ])("reading %s is an error that names the table", async (table, definition, message) => {
    const { app, list } = await following(() => numbersIn(table), definition);
    expect((await list.failure()).message).toContain(message);
    expect(list.results()).toEqual([]);
    expect(await app.call("list")).toEqual([]);
  });

  test("a trigger that is turned off ends the subscription", async () => {
    const { psql, list } = await following(() => numbersIn("a"));
    await list.shows([]);
    await psql`alter table a disable trigger nuncio_watch`;
    expect((await list.failure()).message).toContain("not watched");
  });

  test.each([
    ["writes", () => db.execute(sql`insert into a values (1)`)],
    ["enqueues", () => api.actions.enqueue("list")],
  ])("a run that %s fails", async (_, run) => {
    const { app, psql, list } = await following(run);
    expect((await list.failure()).message).toContain("may not write");
    expect([[...(await psql`select from a`)], await app.api.jobs.list()]).toEqual([[], []]);
  });

  test("fast changes are merged, in order, and the last one arrives", async () => {
    const { psql, list } = await following(async () => (await numbersIn("a")).length);
    await list.shows(0);
    for (let n = 0; n < 300; n++) await psql`insert into a values (${n})`;
    await list.shows(300);
    expect(list.results()).toEqual(list.results().toSorted((x, y) => x - y));
    expect(list.results().length).toBeLessThan(200);
  });

  test("the app can ask for a re-run, from another node, and a rollback takes that back", async () => {
    let runs = 0;
    const { app, action, list } = await following(() => ++runs);
    await list.shows(1);
    const other = await nodeWith(app.env, [action]);
    await other.open();
    const { actions, db } = other.infrastructure.api;
    await db
      .transaction(() => actions.refresh("list").then(() => Promise.reject(new Error("no"))))
      .catch(() => {});
    await Bun.sleep(150);
    expect(runs).toBe(1);
    await db.transaction(() => actions.refresh("list"));
    await list.shows(2);
    await expect(actions.refresh("lisst")).rejects.toThrow('Did you mean "list"?');
  });

  async function followingOn(env, action) {
    const node = await nodeWith(env, [action]);
    const { url } = await node.start({ web: true, workers: false });
    return { node, list: follow(await TestSocket.open(url, {}), "list") };
  }

  test("a node that has lost Postgres catches up, and one that stops says so", async () => {
    const { app, action, psql } = await following(() => numbersIn("a"));
    const proxy = proxyTo(app.env.DATABASE_URL);
    const { node, list } = await followingOn(
      { ...app.env, DATABASE_URL: proxy.url, DATABASE_DIRECT_URL: proxy.url },
      action,
    );
    await list.shows([]);
    proxy.cut();
    await psql`insert into a values (1)`;
    proxy.restore();
    await list.shows([1]);
    await node.stop();
    expect((await list.failure()).type).toBe("UNAVAILABLE");
  });

  test.skipIf(!PGBOUNCER)("it works behind PgBouncer", async () => {
    const { app, action, psql } = await following(() => numbersIn("a"));
    const pooled = await throughPgBouncer(app.env.DATABASE_URL, "transaction", 2);
    const { list } = await followingOn({ ...app.env, DATABASE_URL: pooled }, action);
    await list.shows([]);
    await psql`insert into a values (1)`;
    await list.shows([1]);
  });
});

test("the trigger takes no function, type or operator from a writer's search path", async () => {
  const app = await appWith([liveAction("list", () => numbersIn("a"))], {}, false);
  const failing = "language plpgsql as $$ begin raise 'replaced'; end $$";
  const psql = await withTables(
    app,
    `${watchRows("a")} create schema own;
     create function own.pg_partition_root(regclass) returns regclass ${failing};
     create function own.pg_try_advisory_xact_lock(int, int) returns bool ${failing};
     create function own.pg_notify(text, text) returns void ${failing};
     create function own.current_setting(text, bool) returns text ${failing};
     create function own.set_config(text, text, bool) returns text ${failing};
     create function own.equal(text, text) returns bool ${failing};
     create operator own.= (leftarg = text, rightarg = text, function = own.equal);
     create domain own.oid as oid check (false); create domain own.text as text check (false);
     create domain own.int4 as int4 check (false);`,
  );
  const list = follow(await app.socket(), "list");
  await list.shows([]);
  const insert = (n) =>
    `begin; set local search_path = own, pg_catalog, public; insert into a values (${n});`;
  await psql.unsafe(insert(1));
  await sqlOf(app).unsafe(`${insert(2)} commit`);
  await list.shows([2]);
  await psql`commit`;
  await list.shows([1, 2]);
});
