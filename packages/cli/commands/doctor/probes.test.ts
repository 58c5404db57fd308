import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { onEachBackend, REDIS } from "../../../../tests/backends.fixture.ts";
import { throughPgBouncer } from "../../../../tests/production/pgbouncer.fixture.ts";
import { PGBOUNCER } from "../../../../tests/programs.fixture.ts";
import { useDatabases } from "../../../stores/db/migrations/databases.fixture.ts";
import { send, serverWith } from "../../../stores/state/backends/redis/servers.fixture.ts";
import { appsOn, appWith, redisOf, sqlOf, storedText } from "../../../transports/jobs/apps.fixture.ts";
import { copyOf, nuncio } from "../../spawn.fixture.ts";

const newDatabase = useDatabases();
const ALL_OK = { query: "ok", job: "ok", broadcast: "ok" };

async function doctor(env) {
  const cwd = copyOf(undefined, { "actions/none.ts": "" });
  const { stdout } = await nuncio(["doctor"], { cwd, env });
  expect(existsSync(join(cwd, ".nuncio"))).toBe(false);
  const lines = stdout.matchAll(/^(\w+) +(query|job|broadcast) /gm);
  return { stdout, probes: Object.fromEntries([...lines].map(([, is, name]) => [name, is])) };
}

onEachBackend("doctor", ({ env }) => {
  test("runs a job and a broadcast beside a running app, and leaves nothing behind", async () => {
    const app = await appsOn(env)([{ name: "ping", run: () => "pong" }]);
    await app.api.actions.enqueue("ping", {}, { delay: 3_600_000 });
    const [sql, redis] = [sqlOf(app), redisOf(app)];
    const stored = async () => [
      await app.api.jobs.list(),
      (await storedText(app)).length,
      [...(await sql`select relname from pg_class where relnamespace = 'nuncio'::regnamespace order by 1`)],
      redis
        ? [
            await redis.keys(`${app.env.REDIS_PREFIX}:*probe*`),
            await redis.smembers(`${app.env.REDIS_PREFIX}:job-queues`),
          ]
        : [...(await sql`select from nuncio.meta where queue <> 'default'`)],
    ];
    const before = await stored();
    const { probes, stdout } = await doctor(app.env);
    expect(probes, stdout).toEqual(ALL_OK);
    expect(await stored()).toEqual(before);
    expect(app.logs.filter(({ level }) => ["warn", "error"].includes(level))).toEqual([]);
  });
});

test("it does not change a database that has never been started on", async () => {
  const { sql, url } = await newDatabase();
  expect((await doctor({ DATABASE_URL: url })).probes).toEqual({ ...ALL_OK, job: "skip" });
  expect(await sql`select from pg_namespace where nspname = 'nuncio'`).toHaveLength(0);
});

test("a role that may only use the tables passes, and each missing right is named", async () => {
  const app = await appWith([]);
  const [admin, role] = [sqlOf(app), `role_${crypto.randomUUID().slice(0, 8)}`];
  await admin.unsafe(`create role ${role} login password 'p'; grant usage on schema nuncio to ${role};
    grant select, insert, update, delete on all tables in schema nuncio to ${role};
    grant usage on all sequences in schema nuncio to ${role}`);
  onTestFinished(() => admin.unsafe(`drop owned by ${role}; drop role ${role}`));
  const env = {
    DATABASE_URL: Object.assign(new URL(app.env.DATABASE_URL), { username: role, password: "p" }).href,
  };
  const { probes, stdout } = await doctor(env);
  expect(probes, stdout).toEqual(ALL_OK);

  await admin.unsafe(`revoke insert on nuncio.event from ${role}`);
  expect(await doctor(env)).toEqual({
    probes: { ...ALL_OK, job: "FAIL" },
    stdout: expect.stringMatching(/permission denied for table event.*\n.*DATABASE_URL/),
  });
  await admin.unsafe(`alter role ${role} set default_transaction_read_only = on`);
  expect(await doctor(env)).toMatchObject({
    probes: { query: "FAIL", job: "FAIL" },
    stdout: expect.stringContaining("default_transaction_read_only is on"),
  });
});

test.skipIf(!PGBOUNCER)(
  "behind PgBouncer it passes with the direct URL, and names that setting otherwise",
  async () => {
    const direct = (await appWith([])).env.DATABASE_URL;
    const DATABASE_URL = await throughPgBouncer(direct, "transaction", 1);
    const { probes, stdout } = await doctor({
      DATABASE_URL: `${DATABASE_URL}?prepare=false`,
      DATABASE_DIRECT_URL: direct,
    });
    expect(probes, stdout).toEqual(ALL_OK);
    for (const DATABASE_DIRECT_URL of [undefined, `${direct}_gone`]) {
      expect((await doctor({ DATABASE_URL, DATABASE_DIRECT_URL })).stdout).toMatch(
        /^FAIL +database .*DATABASE_DIRECT_URL/m,
      );
    }
  },
);

test.skipIf(!REDIS)("an unused Redis stays empty, and a full one fails", async () => {
  const { port } = await serverWith();
  await send(port, "acl setuser app on >p ~nuncio:* &nuncio:* +@all -@dangerous");
  const env = { DATABASE_URL: (await newDatabase()).url, REDIS_URL: `redis://app:p@127.0.0.1:${port}` };
  expect((await doctor(env)).probes).toEqual(ALL_OK);
  expect(await send(port, "keys *")).toEqual([]);
  await send(port, "config set maxmemory 1");
  expect((await doctor(env)).stdout).toMatch(/^FAIL +Redis .*out of memory.*maxmemory/m);
});
