import { describe, expect, onTestFinished, test, vi } from "vitest";
import { REDIS } from "../../../../../tests/backends.fixture.ts";
import { freePort } from "../../../../../tests/redis-server.fixture.ts";
import { SetupError } from "../../../../core/index.ts";
import { deleteKeys } from "../../../../testing/redis.ts";
import { appsOn } from "../../../../transports/jobs/apps.fixture.ts";
import { RedisConnection } from "./connection.ts";
import { makeCertificates, send, sentinelWith, serverWith } from "./servers.fixture.ts";

const PASSWORD = "hunter2";
const RULES = "~app:* &app:* +@all -@dangerous";
const ping = { name: "ping", run: () => "pong" };

const open = (url) => RedisConnection.open(url, "app", { warn() {} });

async function refusalOf(url) {
  const error = await open(url).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SetupError);
  expect(Bun.inspect(error.cause) + error.stack).not.toContain(PASSWORD);
  expect(error.message).toContain("REDIS_URL");
  return error.message;
}

function startOn(url, actions = [], jobs = {}) {
  const config = { jobs, plugins: [{ name: "news", channels: [{ name: "news", replay: 60_000 }] }] };
  return appsOn({ TEST_REDIS_URL: url, REDIS_PREFIX: "app" })([ping, ...actions], config);
}

async function subscriberOf(app) {
  const socket = await app.socket();
  await socket.subscribe("news");
  return socket;
}

async function expectToWork({ api }, socket) {
  const mark = crypto.randomUUID();
  await api.cache.set("key", mark, { ttl: 60_000 });
  expect(await api.cache.get("key")).toBe(mark);
  expect((await api.jobs.wait((await api.actions.enqueue("ping")).id)).result).toBe("pong");
  await api.pubsub.broadcast("news", mark);
  await expect.poll(() => JSON.stringify(socket.frames)).toContain(mark);
}

describe.skipIf(!REDIS)("Redis in production", () => {
  test("a user with the manual's ACL rules can do everything, and nothing is printed", async () => {
    const { port } = await serverWith();
    await send(port, `acl setuser app on >${PASSWORD} ${RULES}`);
    const warn = vi.spyOn(console, "warn");
    onTestFinished(() => warn.mockRestore());
    const hourly = { name: "hourly", task: { frequency: 3_600_000 }, run() {} };
    const app = await startOn(`redis://app:${PASSWORD}@127.0.0.1:${port}/3`, [hourly]);
    await expectToWork(app, await subscriberOf(app));
    await app.api.actions.fanOut("ping", Array(6).fill({}));
    await app.drainJobs();
    expect(await app.api.jobs.queues()).toMatchObject([{ completed: 7, delayed: 1 }]);
    await app.stop();
    expect(warn).not.toHaveBeenCalled();
    expect(await send(port, "info keyspace")).not.toContain("keys=");
  });

  test("a user that lacks a right is refused, with the command and the rules", async () => {
    const { port } = await serverWith();
    const url = `redis://app:${PASSWORD}@127.0.0.1:${port}`;
    for (const [change, cause] of [
      ["resetchannels", /PUBLISH, SUBSCRIBE: NOPERM.*channel/],
      ["resetchannels &other:*", /PUBLISH, SUBSCRIBE/],
      ["resetkeys ~other:*", /NOPERM.*key/],
      ["-@scripting", /EVAL, EVALSHA/],
      ["-@blocking", /BZPOPMIN/],
      ["-@write", /DEL/],
      ["-@transaction", /MULTI/],
      ["-subscribe", /run SUBSCRIBE/],
    ]) {
      await send(port, `acl setuser app reset on >${PASSWORD} ${RULES} ${change}`);
      const message = await refusalOf(url);
      expect(message).toMatch(cause);
      expect(message).toContain(RULES);
    }
    await expect(startOn(url)).rejects.toThrow(RULES);
    expect(await send(port, "dbsize")).toBe(0);
  });

  test("a Cluster and a replica are refused, and a full server is not", async () => {
    const cluster = await serverWith("--cluster-enabled", "yes", "--cluster-port", `${freePort()}`);
    expect(await refusalOf(cluster.url)).toContain("is a Cluster");
    await send(cluster.port, "cluster addslotsrange 0 16383");
    for (const url of [cluster.url, `${cluster.url}/6`, `${cluster.url},127.0.0.1:${cluster.port}`])
      expect(await refusalOf(url)).toContain("Cluster");

    const server = await serverWith("--maxmemory", "1");
    (await open(server.url)).close();
    await send(server.port, "config set maxmemory 0");
    await send(server.port, `replicaof 127.0.0.1 ${freePort()}`);
    expect(await refusalOf(server.url)).toContain("read-only replica");
  });

  test("the password is not shown by a server that quotes it, nor by the tests' clean-up", async () => {
    const { port } = await serverWith(..."--rename-command HELLO a --rename-command AUTH b".split(" "));
    expect(await refusalOf(`redis://:${PASSWORD}@127.0.0.1:${port}`)).toContain("unknown command");
    const error = await deleteKeys(`redis://:${PASSWORD}/x@127.0.0.1:${port}`, "app").catch(
      (thrown) => thrown,
    );
    expect(`${error.message} ${error.input}`).toMatch(/^Expected a valid URL(?!.*hunter)/);
  });

  test("TLS is verified against a private CA, and each mistake names its parameter", async () => {
    const { ca, cert, key, flags } = makeCertificates();
    const port = freePort();
    await serverWith("--tls-port", `${port}`, "--requirepass", PASSWORD, ...flags);
    const url = `rediss://:${PASSWORD}@127.0.0.1:${port}?ssl_certfile=${cert}&ssl_keyfile=${key}`;
    for (const query of [`ssl_ca_certs=${ca}`, "ssl_cert_reqs=none"]) (await open(`${url}&${query}`)).close();
    expect(await refusalOf(url)).toContain("ssl_ca_certs=");
    expect(await refusalOf(`${url}&ssl_ca_certs=${makeCertificates().ca}`)).toContain("certificate");
    expect(await refusalOf(`${url}&ssl_ca_certs=${ca}.missing`)).toMatch(/Cannot read.*ssl_ca_certs/);
    expect(await refusalOf(`${url.replace("127.0.0.1", "localhost")}&family=4&ssl_ca_certs=${ca}`)).toMatch(
      /does not match/,
    );
    expect(await refusalOf(`rediss://127.0.0.1:${port}?ssl_ca_certs=${ca}`)).toContain("ssl_certfile");
    expect(await refusalOf(`redis://:${PASSWORD}@127.0.0.1:${port}`)).toContain("rediss://");
  });

  test("a blocking job keeps its lease behind a Sentinel, with TLS, an ACL user and ?db=", async () => {
    const { ca, cert, key, flags } = makeCertificates();
    const [primaryPort, port] = [freePort(), freePort()];
    const primary = await serverWith("--tls-port", `${primaryPort}`, ...flags);
    await send(primary.port, `acl setuser app on >${PASSWORD} ${RULES}`);
    const monitor = `sentinel monitor main 127.0.0.1 ${primaryPort} 1`;
    await sentinelWith([monitor, `tls-port ${port}`, "tls-replication yes"], ...flags);
    const query = `db=6&ssl_ca_certs=${ca}&ssl_certfile=${cert}&ssl_keyfile=${key}`;
    const block = {
      name: "block",
      run(_, { job }) {
        Bun.sleepSync(2000);
        return app.api.redis.exists(`app:jobs:default:${job.id}:lock`);
      },
    };
    const app = await startOn(`rediss://app:${PASSWORD}@127.0.0.1:${port}?${query}`, [block], {
      lease: 1500,
    });
    const { id } = await app.api.actions.enqueue("block");
    expect(await app.api.jobs.wait(id)).toMatchObject({ result: 1, attempts: 1 });
    await expectToWork(app, await subscriberOf(app));
    expect(await send(primary.port, "info keyspace")).toMatch(/Keyspace\s+db6:\S+\s*$/);
  });

  test("a Sentinel needs a name if it has several, and may have a password of its own", async () => {
    const primary = await serverWith("--requirepass", PASSWORD);
    const lines = [
      `sentinel monitor a 127.0.0.1 ${primary.port} 1`,
      `sentinel monitor b 127.0.0.1 ${freePort()} 1`,
    ];
    const same = await sentinelWith([...lines, `requirepass ${PASSWORD}`]);
    const own = await sentinelWith([...lines, `requirepass own-${PASSWORD}`]);
    const url = ({ port }, query) => `redis://:${PASSWORD}@127.0.0.1:${port}?${query}`;
    for (const query of ["", "name=c"]) expect(await refusalOf(url(same, query))).toMatch(/a, b.*\?name=/);
    expect(await refusalOf(url(own, "name=a"))).toContain("sentinelPassword");
    expect(await refusalOf(url(same, "name=b"))).toContain("ECONNREFUSED");
    const firstIsDown = url(same, "name=a").replace("@", `@127.0.0.1:${freePort()},`);
    for (const each of [firstIsDown, url(own, `name=a&sentinelPassword=own-${PASSWORD}`)]) {
      const redis = await open(each);
      expect(redis.client.stream.remotePort).toBe(primary.port);
      redis.close();
    }
  });

  test.each(["is killed", "stays up"])(
    "calls, jobs and broadcasts follow a Sentinel's failover when the old primary %s",
    async (fate) => {
      // Sentinel cannot make this one a replica or close its connections, so the app must leave it by itself.
      const primary = await serverWith("--repl-diskless-sync-delay", "0", "--rename-command", "SLAVEOF", "");
      const replica = await serverWith("--replicaof", "127.0.0.1", `${primary.port}`);
      await expect.poll(() => send(replica.port, "info replication")).toContain("master_link_status:up");
      const sentinel = await sentinelWith([`sentinel monitor main 127.0.0.1 ${primary.port} 1`]);
      const app = await startOn(`redis://127.0.0.1:${sentinel.port}`);
      const socket = await subscriberOf(app);
      await expectToWork(app, socket);
      const waiting = await app.api.actions.enqueue("ping", {}, { delay: 3_600_000 });
      await expect.poll(() => send(replica.port, `exists app:jobs:default:${waiting.id}`)).toBe(1);
      await expect
        .poll(() => send(sentinel.port, "sentinel replicas main").then(String))
        .toContain("status,ok");

      if (fate === "is killed") await primary.stop();
      await send(
        sentinel.port,
        fate === "is killed" ? "sentinel set main down-after-milliseconds 500" : "sentinel failover main",
      );
      await expect.poll(() => send(replica.port, "pubsub numsub app:bus:0")).toEqual(["app:bus:0", 1]);
      await expect.poll(() => app.api.redis.info()).toContain(`tcp_port:${replica.port}`);
      await expect.poll(() => app.api.jobs.get(waiting.id)).toMatchObject({ state: "delayed" });
      // Each of the app's connections moves in its own time, and a call is UNAVAILABLE until they all have.
      await expect.poll(() => expectToWork(app, socket).then(() => "works")).toBe("works");
    },
  );
});
