import { appendFileSync, chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { withTimeout } from "../../packages/core/index.ts";
import { refuseTransactionPooler } from "../../packages/stores/db/index.ts";
import { appWith, nodeWith, sqlOf } from "../../packages/transports/jobs/apps.fixture.ts";
import { PostgresServer } from "../faults/postgres-server.fixture.ts";
import { until } from "../faults/until.fixture.ts";
import { PGBOUNCER } from "../programs.fixture.ts";
import { proxyTo } from "../tcp-proxy.fixture.ts";
import { throughPgBouncer } from "./pgbouncer.fixture.ts";

const ping = { name: "ping", run: () => "pong" };
const envFor = (url, more = {}) => ({
  NODE_ENV: "test",
  APP_SECRET: "s",
  REDIS_URL: "none",
  PORT: "0",
  DATABASE_URL: url,
  ...more,
});
const rowsOf = (node, query) => node.infrastructure.api.db.db.execute(query);

/** Starts a node, and uses each of its clients: the app's pool, Nuncio's own, the queue's and the lease thread's. */
async function expectToWork(env, config = {}) {
  const logs = [];
  const node = await nodeWith(env, [ping], config, logs);
  await node.start({ web: true, workers: true });
  expect([...(await rowsOf(node, sql`select ${1}::int as n`))]).toEqual([{ n: 1 }]);
  const { id } = await node.jobs.enqueue("ping");
  expect((await node.jobs.records.wait(id)).result).toBe("pong");
  expect(logs.filter((line) => /"level":("(error|warn)"|[45]0)/.test(line))).toEqual([]);
  return node;
}

describe("a server with TLS from a private CA, and its standby", () => {
  const [primary, standby] = [new PostgresServer(), new PostgresServer()];
  const folder = mkdtempSync(join(tmpdir(), "nuncio-tls-"));
  const urlOf = (query, user = "secure") => `${primary.url.replace("postgres@", `${user}@`)}?${query}`;

  beforeAll(async () => {
    const newKey = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];
    for (const name of ["ca", "other"]) {
      await Bun.$`openssl ${newKey} -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`
        .cwd(folder)
        .quiet();
    }
    await primary.create(async (data) => {
      const names = ["-subj", "/CN=db.test", "-addext", "subjectAltName=DNS:db.test"];
      await Bun.$`openssl ${newKey} ${names} -CA ca.crt -CAkey ca.key -keyout ${data}/server.key -out ${data}/server.crt`
        .cwd(folder)
        .quiet();
      chmodSync(join(data, "server.key"), 0o600);
      appendFileSync(join(data, "postgresql.conf"), "ssl = on\nfsync = off\n");
      const rules = ["hostssl all secure", "host all postgres", "host replication postgres"];
      writeFileSync(join(data, "pg_hba.conf"), rules.map((rule) => `${rule} 127.0.0.1/32 trust\n`).join(""));
      await standby.createAsStandbyOf(primary);
    });
    await primary.sql`create role secure login superuser`;
    await until(
      "the standby has it",
      async () => (await standby.sql`select from pg_roles where rolname = 'secure'`).count,
    );
  });
  afterAll(async () => {
    await standby[Symbol.asyncDispose]();
    await primary[Symbol.asyncDispose]();
    rmSync(folder, { recursive: true });
  });

  test.each([
    ["no sslmode, for a role that needs TLS", ""],
    ["verify-ca", "sslmode=verify-ca&sslrootcert=$/ca.crt"],
    ["no-verify", "sslmode=no-verify"],
    [
      "Prisma's parameters",
      "schema=public&connection_limit=5&pool_timeout=9&pgbouncer=true&sslcert=$/ca.crt",
    ],
    [
      "those of hosts and of libpq",
      "sslmode=require&supa=base-pooler.x&uselibpqcompat=true&keepalives=1&keepalives_idle=30",
    ],
  ])("%s", async (_, query) => {
    await expectToWork(envFor(urlOf(query.replace("$", folder))));
  });

  test.each([
    ["another CA's certificate", "sslmode=verify-ca&sslrootcert=$/other.crt"],
    ["another host's certificate", "sslmode=verify-full&sslrootcert=$/ca.crt"],
    ["a CA's file that is missing", "sslmode=verify-ca&sslrootcert=$/none.crt"],
  ])("%s is refused, and the password is not printed", async (_, query) => {
    const node = await nodeWith(envFor(urlOf(query.replace("$", folder), "secure:p@s#s%w/d")), []);
    const { message } = await node.start({ web: true, workers: true }).catch((error) => error);
    expect(message).toMatch(/certificate|altnames|none\.crt/i);
    expect(message).not.toContain("s%w");
  });

  test.each(["target_session_attrs=read-write", ""])(
    "a list of hosts leads to the primary: %s",
    async (query) => {
      await expectToWork(envFor(urlOf(query).replace("@", `@${new URL(standby.url).host},`)));
    },
  );

  /** A web node and worker, with a function that says what of its work it can do. */
  async function nodeOn(url) {
    const node = await nodeWith(envFor(url), [ping]);
    await node.start({ web: true, workers: true });
    let onHeard = () => {};
    await node.infrastructure.stores.bus.listen(
      () => onHeard(),
      () => {},
    );
    const can = async (work) =>
      true ===
      (await withTimeout(
        3000,
        work().then(
          () => true,
          () => false,
        ),
      ));
    return async () => ({
      write: await can(() => rowsOf(node, sql`create temp table if not exists mine ()`)),
      job: await can(async () =>
        node.jobs.records.wait((await node.jobs.enqueue("ping")).id, { timeout: 3000 }),
      ),
      broadcast: await can(async () => {
        const heard = new Promise((resolve) => (onHeard = resolve));
        await node.infrastructure.stores.bus.publish("{}\nnews");
        await heard;
      }),
      ready: (await fetch(`${node.url}/readyz`)).ok,
    });
  }
  const all = (value) => ({ write: value, job: value, broadcast: value, ready: value });

  test("a node whose address leads to a standby for a while is not ready, and then resumes", async () => {
    const proxy = proxyTo(urlOf(""));
    const works = await nodeOn(proxy.url);
    expect(await works()).toEqual(all(true));
    proxy.redirectTo(standby.url);
    proxy.cut();
    proxy.restore();
    // Twice, since the first queries may meet the connections that were cut.
    await works();
    expect(await works()).toEqual(all(false));
    proxy.redirectTo(primary.url);
    await expect.poll(works, { timeout: 30_000 }).toEqual(all(true));
  });

  // Last, since it ends the primary.
  test("a node with a list of hosts follows a promotion", async () => {
    const works = await nodeOn(urlOf("").replace("@", `@${new URL(standby.url).host},`));
    expect(await works()).toEqual(all(true));
    await primary.stop();
    expect((await works()).ready).toBe(false);
    await standby.sql`select pg_promote()`;
    await expect.poll(works, { timeout: 30_000 }).toEqual(all(true));
  });
});

test("connect_timeout gives a database the time to wake", async () => {
  const { hostname, port, href } = new URL((await appWith([], {}, false)).env.DATABASE_URL);
  let awake = Promise.resolve();
  const proxy = createServer(async (near) => {
    near.on("error", () => {}).pause();
    await awake;
    near.pipe(connect(Number(port), hostname).on("error", () => {})).pipe(near);
  });
  await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void proxy.close());
  const url = Object.assign(new URL(href), { port: proxy.address().port, search: "connect_timeout=30" });
  const node = await nodeWith(envFor(url.href), []);
  // Longer than Nuncio waits by itself.
  awake = Bun.sleep(4500);
  await node.open();
  expect(await rowsOf(node, sql`select`)).toHaveLength(1);
});

describe("a role", () => {
  async function roleWith(setUp) {
    const app = await appWith([], {}, false);
    const [admin, role] = [sqlOf(app), `role_${crypto.randomUUID().slice(0, 8)}`];
    await admin.unsafe(
      `create role ${role} login password 'p'; drop schema nuncio cascade; create schema nuncio authorization ${role}`,
    );
    await admin.unsafe(setUp(role));
    onTestFinished(() => admin.unsafe(`drop owned by ${role} cascade; drop role ${role}`));
    return envFor(Object.assign(new URL(app.env.DATABASE_URL), { username: role, password: "p" }).href);
  }

  test("that owns the schema nuncio needs no right to the database", async () => {
    await expectToWork(await roleWith(() => "select"));
  });

  test("that may have fewer connections than a node opens is warned", async () => {
    const env = await roleWith((role) => `alter role ${role} connection limit 20`);
    await expectToWork({ ...env, DATABASE_MAX_CONNECTIONS: "20" });
    const logs = [];
    await (await nodeWith(env, [], {}, logs)).start({ web: true, workers: false });
    expect(logs.join()).toContain("may open 24 connections, and Postgres allows 20");
  });

  test("changes no date by its DateStyle, and its time-outs are TIMEOUT", async () => {
    const settings = [
      "DateStyle = 'German'",
      "statement_timeout = '2s'",
      "idle_in_transaction_session_timeout = '2s'",
    ];
    const node = await expectToWork(
      await roleWith((role) => settings.map((each) => `alter role ${role} set ${each}`).join(";")),
    );
    expect([...(await rowsOf(node, sql`select date '2020-02-03' as day`))]).toEqual([{ day: "2020-02-03" }]);
    const idle = node.infrastructure.api.db.transaction(async () => {
      await rowsOf(node, sql`select`);
      await Bun.sleep(2500);
      await rowsOf(node, sql`select`);
    });
    const outcomes = await Promise.allSettled([rowsOf(node, sql`select pg_sleep(60)`), idle]);
    expect(outcomes.map(({ reason }) => reason?.type)).toEqual(["TIMEOUT", "TIMEOUT"]);
  });
});

describe.skipIf(!PGBOUNCER)("behind PgBouncer", () => {
  test("each new node answers its first query, also in a transaction on the only server connection", async () => {
    const app = await appWith([], {}, false);
    const { env } = app;
    await sqlOf(app)`create type mood as enum ('ok')`;
    const pooled = envFor(await throughPgBouncer(env.DATABASE_URL, "transaction", 1), {
      DATABASE_DIRECT_URL: env.DATABASE_URL,
    });
    for (let start = 0; start < 16; start++) {
      const node = await nodeWith(pooled, []);
      await node.open();
      const first = () => rowsOf(node, sql`select ${start}::int as n, array['ok'::mood]`);
      const rows = await (start % 4 === 3 ? node.infrastructure.api.db.transaction(first) : first());
      expect(rows[0].n).toBe(start);
      await node.stop();
    }
    const node = await expectToWork(pooled);
    expect((await fetch(`${node.url}/readyz`)).status).toBe(200);
    // Prepared, the statement would clash with itself on the one server connection.
    const same = () => rowsOf(node, sql`select ${1}::int, pg_sleep(0.01)`);
    expect(await Promise.all(Array.from({ length: 10 }, same))).toHaveLength(10);
  });

  test.each([
    ["a database that is missing", (url) => `${url}_gone`, "Cannot use the database at DATABASE_URL"],
    ["a setting", (url) => `${url}?statement_timeout=5s`, "unsupported startup parameter"],
    ["another database", (url) => new URL("/postgres", url).href, "lead to different databases"],
  ])("a pooled URL with %s fails the start", async (_, change, message) => {
    const direct = (await appWith([], {}, false)).env.DATABASE_URL;
    const url = change(await throughPgBouncer(direct, "transaction", 1));
    const node = await nodeWith(envFor(url, { DATABASE_DIRECT_URL: direct }), []);
    await expect(node.start({ web: true, workers: false })).rejects.toThrow(message);
  });

  test("a node with only the pooled URL is refused before it listens, and one in session mode is not", async () => {
    const { env } = await appWith([], {}, false);
    const node = await nodeWith(envFor(await throughPgBouncer(env.DATABASE_URL, "transaction", 5)), []);
    await expect(node.start({ web: true, workers: false })).rejects.toThrow("DATABASE_DIRECT_URL");
    expect(node.url).toBeUndefined();
    await expect(
      refuseTransactionPooler(await throughPgBouncer(env.DATABASE_URL, "session", 5)),
    ).resolves.toBeUndefined();
  });
});
