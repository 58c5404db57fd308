import { describe, expect, onTestFinished, test } from "vitest";
import { onEachBackend, REDIS } from "../../../tests/backends.fixture.ts";
import { freePort } from "../../../tests/redis-server.fixture.ts";
import { proxyTo } from "../../../tests/tcp-proxy.fixture.ts";
import { send, serverWith } from "../../stores/state/backends/redis/servers.fixture.ts";
import { appsOn, appWith, nodeWith, sqlOf } from "../../transports/jobs/apps.fixture.ts";

const CONFIG = { plugins: [{ name: "news", channels: [{ name: "news" }] }] };
const WEB = { web: true, workers: false };

async function startNode(env, config = CONFIG) {
  const logs = [];
  const node = await nodeWith(
    { ...env, DATABASE_DIRECT_URL: env.DATABASE_URL, PORT: "0", LOG_LEVEL: "info" },
    [],
    config,
    logs,
  );
  await node.start(WEB);
  const status = async () => (await fetch(`${node.url}/readyz`)).status;
  expect(await status()).toBe(200);
  return { node, status, lastReason: () => logs.findLast((line) => line.includes("is not ready")) };
}

onEachBackend("readiness", ({ name, env: backend }) => {
  const variable = name === "Redis" ? "REDIS_URL" : "DATABASE_URL";

  test.each(["silent", "cut"])("fails while only the listening connection is %s", async (fault) => {
    const { env } = await appsOn(backend)([], {}, false);
    const proxy = proxyTo(env[variable]);
    const { node, status } = await startNode({ ...env, [variable]: proxy.url });
    const { pubsub } = node.infrastructure;
    const heard = [];
    await pubsub.subscribeToNodes("test", (text) => heard.push(text));

    if (fault === "cut") proxy.cutListeners();
    else proxy.listenerMode = fault;
    await expect.poll(status).toBe(503);
    proxy.restore();
    await expect.poll(status).toBe(200);
    await pubsub.publishToNodes("test", "again");
    await expect.poll(() => heard).toEqual(["again"]);
  });

  test("holds after a first attempt to listen has failed", async () => {
    const { env } = await appsOn(backend)([], {}, false);
    const proxy = proxyTo(env[variable]);
    const { node, status } = await startNode({ ...env, [variable]: proxy.url }, {});
    const subscribe = () => node.infrastructure.pubsub.subscribeToNodes("test", () => {});
    proxy.cutListeners();
    await expect(subscribe()).rejects.toThrow();
    proxy.restore();
    await subscribe();
    expect(await status()).toBe(200);
  });
});

test.skipIf(!REDIS)(
  "a node is not ready while Redis refuses its work, and the probe writes nothing",
  async () => {
    const { port } = await serverWith();
    const user = "acl setuser app on >p ~app:* &app:* +@all -@dangerous";
    await send(port, user);
    // The one write that a first start makes.
    await send(port, "set app:session-index:built 1");
    const { env } = await appWith([], {}, false);
    const { status, lastReason } = await startNode({
      ...env,
      REDIS_URL: `redis://app:p@127.0.0.1:${port}`,
      REDIS_PREFIX: "app",
    });
    for (const [fault, repair, reason] of [
      [`replicaof 127.0.0.1 ${freePort()}`, "replicaof no one", /read-only replica.*REDIS_URL/],
      ["config set maxmemory 1", "config set maxmemory 0", /out of memory.*maxmemory/],
      ["config set min-replicas-to-write 1", "config set min-replicas-to-write 0", /NOREPLICAS/],
      ["acl setuser app resetchannels", user, /PUBLISH, SUBSCRIBE.*&app:/],
      ["acl setuser app resetkeys", user, /NOPERM.*~app:/],
      ["acl setuser app -xadd", user, /run XADD/],
      ["acl setuser app -@scripting", user, /run EVAL/],
    ]) {
      await send(port, fault);
      expect(await status(), fault).toBe(503);
      expect(lastReason()).toMatch(reason);
      await send(port, repair);
      await expect.poll(status).toBe(200);
    }
    expect(await send(port, "info persistence")).toContain("rdb_changes_since_last_save:1\r");
  },
);

describe("a Postgres that refuses writes", () => {
  async function withRole() {
    const app = await appWith([]);
    const [admin, role] = [sqlOf(app), `role_${crypto.randomUUID().slice(0, 8)}`];
    await admin.unsafe(`create role ${role} login password 'p'; grant usage on schema nuncio to ${role};
                        grant all on all tables in schema nuncio to ${role};
                        grant usage on all sequences in schema nuncio to ${role}`);
    onTestFinished(() => admin.unsafe(`drop owned by ${role}; drop role ${role}`));
    const url = Object.assign(new URL(app.env.DATABASE_URL), { username: role, password: "p" });
    const run = (text) => admin.unsafe(text.replace("ROLE", role).replace("DB", url.pathname.slice(1)));
    return { env: { ...app.env, PORT: "0", DATABASE_URL: url.href, DATABASE_DIRECT_URL: url.href }, run };
  }
  const READ_ONLY = "default_transaction_read_only";

  test.each([
    [`alter role ROLE set ${READ_ONLY} = on`, "alter role ROLE reset all", READ_ONLY],
    [`alter database "DB" set ${READ_ONLY} = true`, `alter role ROLE set ${READ_ONLY} = off`, READ_ONLY],
    [
      "revoke usage on nuncio.job_seq from ROLE",
      "grant usage on nuncio.job_seq to ROLE",
      "use nuncio.job_seq",
    ],
    ["revoke insert on nuncio.job from ROLE", "grant insert on nuncio.job to ROLE", "into nuncio.job"],
  ])("after `%s`, a node is not ready and a new one is refused", async (fault, repair, cause) => {
    const { env, run } = await withRole();
    const { status, lastReason } = await startNode(env);
    await run(fault);
    expect(await status()).toBe(503);
    expect(lastReason()).toContain(cause);
    const late = await nodeWith(env, []);
    await expect(late.start(WEB)).rejects.toThrow(cause);
    expect(late.url).toBeUndefined();
    await run(repair);
    await expect.poll(status).toBe(200);
  });

  test("is ready if the URL turns the role's setting off", async () => {
    const { env, run } = await withRole();
    await run(`alter role ROLE set ${READ_ONLY} = on`);
    await startNode({ ...env, DATABASE_URL: `${env.DATABASE_URL}?options=-c%20${READ_ONLY}%3Doff` });
  });
});
