import { expect, onTestFinished, test } from "vitest";
import { proxyTo } from "../../../../../tests/tcp-proxy.fixture.ts";
import { Migrator } from "../../../../stores/db/index.ts";
import { useDatabases } from "../../../../stores/db/migrations/databases.fixture.ts";
import { appWith, heldAction, nodeWith, sqlOf, workerWith } from "../../apps.fixture.ts";
import { QueuePool } from "./pool.ts";
import { PRUNE } from "./store.ts";
import { CHANGES_PER_VACUUM } from "./vacuum.ts";

const database = useDatabases();
const ping = { name: "ping", run: () => "pong" };

test("an outage is UNAVAILABLE to callers, costs a finished job nothing, and workers resume", async () => {
  const { action, runs, finish } = heldAction({ task: { attempts: 1 } });
  const app = await appWith([action, ping], {}, false);
  const proxy = proxyTo(app.env.DATABASE_URL);
  const logs = [];
  const node = await workerWith({ ...app.env, DATABASE_DIRECT_URL: proxy.url }, [action, ping], {}, logs);
  const { id } = await node.jobs.enqueue("held");
  await expect.poll(() => runs).toHaveLength(1);
  proxy.cut();
  finish();
  const error = await node.jobs.enqueue("ping").catch((thrown) => thrown);
  expect(error.type).toBe("UNAVAILABLE");
  await expect.poll(() => logs.join()).toContain("Workers cannot reach the job queue");
  const meanwhile = await app.api.actions.enqueue("ping", {}, { delay: 1000 });
  await expect.poll(async () => (await app.api.jobs.get(meanwhile.id)).state).toBe("waiting");
  // A worker that did not pause between tries would have made thousands.
  expect(proxy.connects).toBeLessThan(200);

  proxy.restore();
  await expect.poll(() => node.jobs.records.wait(id)).toMatchObject({ state: "completed", attempts: 1 });
  expect((await node.jobs.records.wait(meanwhile.id)).result).toBe("pong");
  expect(runs).toHaveLength(1);
  expect(logs.join() + Bun.inspect(error)).not.toContain(`:${new URL(proxy.url).password}@`);
});

test("a database that is silent, at first use or later, is UNAVAILABLE until it is back", async () => {
  const app = await appWith([ping], {}, false);
  const proxy = proxyTo(app.env.DATABASE_URL);
  const nodes = await Promise.all(
    [1, 2].map(() => nodeWith({ ...app.env, DATABASE_DIRECT_URL: proxy.url }, [ping])),
  );
  for (const node of nodes) await node.open();
  await nodes[0].jobs.migrate();
  proxy.mode = "silent";
  const outcomes = await Promise.allSettled(nodes.map(({ jobs }) => jobs.records.list()));
  expect(outcomes.map(({ reason }) => reason?.type)).toEqual(["UNAVAILABLE", "UNAVAILABLE"]);
  proxy.restore();
  await expect.poll(() => Promise.all(nodes.map(({ jobs }) => jobs.records.list()))).toEqual([[], []]);
});

test("once the tables are made, a role that cannot change the schema runs jobs", async () => {
  const { sql, url: ownerUrl } = await database();
  const envOf = (url) => ({
    NODE_ENV: "test",
    REDIS_URL: "none",
    DATABASE_URL: url,
    DATABASE_DIRECT_URL: url,
  });
  await new Migrator(ownerUrl).migrate([]);
  const role = `jobs_${crypto.randomUUID().replaceAll("-", "")}`;
  await sql.unsafe(`
    create role ${role} login password 'secret';
    grant usage on schema nuncio to ${role};
    grant all on all tables in schema nuncio to ${role};
    alter default privileges in schema nuncio grant all on tables to ${role};
    alter default privileges in schema nuncio grant all on sequences to ${role}`);
  onTestFinished(() => sql.unsafe(`drop owned by ${role}; drop role ${role}`));
  const url = Object.assign(new URL(ownerUrl), { username: role, password: "secret" }).href;
  const limited = await nodeWith(envOf(url), [ping]);
  await limited.open();
  await expect(limited.jobs.records.list()).rejects.toThrow("nuncio db migrate");

  await (await nodeWith(envOf(ownerUrl), [ping])).migrations.migrate();
  await sql`drop index nuncio.job_stalled_marked_idx`; // As in tables that 0.1 made.
  await limited.jobs.startWorkers();
  const jobs = await Promise.all(Array.from({ length: 10 }, () => limited.jobs.enqueue("ping")));
  for (const { id } of jobs) expect((await limited.jobs.records.wait(id)).result).toBe("pong");
});

test("the check for stalled jobs does not read the delayed ones", async () => {
  const app = await appWith([ping], {}, false);
  await app.api.actions.enqueue("ping", {}, { delay: "1d" });
  const sql = sqlOf(app);
  await sql.unsafe(`
    insert into nuncio.job
    select (jsonb_populate_record(job, jsonb_build_object('id', n))).* from nuncio.job, generate_series(1, 2000) as n;
    analyze nuncio.job`);
  const counts = `select seq_tup_read + idx_tup_fetch as rows from pg_stat_xact_user_tables where relname = 'job'`;
  const [[before], , [after]] = await sql.unsafe(
    `${counts}; select nuncio.move_stalled_jobs_to_wait('default', 1, 0, 0); ${counts}`,
  );
  expect(after.rows - before.rows).toBe(0);
});

test("pruning reads each job once, also when the statistics know of no ended job", async () => {
  const app = await appWith([ping], {}, false);
  await app.api.actions.enqueue("ping", {}, { delay: "1d" });
  await sqlOf(app).begin(async (sql) => {
    await sql.unsafe(`
      set local search_path = nuncio;
      insert into job (queue, id, seq, name, state, added_at_ms)
      select queue, n, n, name, state, added_at_ms from job, generate_series(1, 2000) as n;
      analyze job;
      update job set state = 'completed', finished_at_ms = seq where process_at_ms is null`);
    const counts = `select seq_tup_read + idx_tup_fetch as rows from pg_stat_xact_user_tables where relname = 'job'`;
    const [before] = await sql.unsafe(counts);
    const removed = await sql.unsafe(PRUNE, ["completed", 0, 1500]);
    const [after] = await sql.unsafe(counts);
    expect(removed).toHaveLength(500);
    expect(Math.max(...removed.map(({ id }) => id))).toBe(500);
    expect(after.rows - before.rows).toBeLessThan(5000);
  });
});

test("the queue's tables are vacuumed after many jobs were added or taken", async () => {
  const app = await appWith([ping], {}, false);
  const sql = sqlOf(app);
  const enqueue = (length) => Promise.all(Array.from({ length }, () => app.api.actions.enqueue("ping")));
  const vacuumed = async () =>
    (await sql`select relname from pg_stat_user_tables where vacuum_count > 0 order by 1`.values()).flat();
  await enqueue(CHANGES_PER_VACUUM);
  await expect.poll(vacuumed).toEqual(["event", "job"]);

  await sql`select pg_stat_reset()`;
  const node = await nodeWith(app.env, [ping]);
  await node.open();
  await Promise.all(Array.from({ length: CHANGES_PER_VACUUM - 1 }, () => node.jobs.enqueue("ping")));
  expect(await vacuumed()).toEqual([]);
  await node.jobs.startWorkers();
  await expect.poll(vacuumed).toEqual(["event", "job"]);
});

test("a URL's own options and parameters hold, apart from its search path", async () => {
  const app = await appWith([], {}, false);
  const url = new URL(app.env.DATABASE_URL);
  url.searchParams.set("options", "-c work_mem=7MB -c search_path=mine");
  url.searchParams.set("DateStyle", "ISO, DMY");
  url.searchParams.set("schema", "other");
  const node = await nodeWith({ ...app.env, DATABASE_DIRECT_URL: url.href }, []);
  await node.open();
  const pool = new QueuePool(node.infrastructure.database);
  onTestFinished(() => pool.close());
  const { rows } = await pool.query(
    "select current_setting(name) as value from unnest(array['work_mem', 'DateStyle', 'search_path']) as name",
  );
  expect(rows.map(({ value }) => value)).toEqual(["7MB", "ISO, DMY", "nuncio"]);
});

test("sslmode=prefer connects with or without TLS, and a host that is down is passed over", async () => {
  const app = await appWith([], {}, false);
  const down = proxyTo(app.env.DATABASE_URL);
  down.cut();
  const url = new URL(app.env.DATABASE_URL);
  url.searchParams.set("sslmode", "prefer");
  const directUrl = url.href.replace(url.host, `${new URL(down.url).host},${url.host}`);
  const node = await nodeWith({ ...app.env, DATABASE_DIRECT_URL: directUrl }, []);
  await node.open();
  expect(await node.jobs.records.list()).toEqual([]);
});
