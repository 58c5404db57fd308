import { expect, onTestFinished, test } from "vitest";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { loadApp } from "../../../app/index.ts";
import { copyOf } from "../../../cli/spawn.fixture.ts";
import { currentTenant } from "../../../data/index.ts";
import { testApp } from "../../../testing/index.ts";
import { sqlOf } from "../../../transports/jobs/apps.fixture.ts";
import { signal, step, waitFor } from "../../../workflow/index.ts";

const FIRST = { "actions/none.ts": "", "migrations/1_notes.tenant.sql": "create table notes (id int);" };
/** A rollback does not undo the count. */
const SECOND = "select nextval('public.tries'); alter table notes add column body text;";
const PENDING = { type: "UNAVAILABLE", message: expect.stringContaining("pending migrations") };
const MANUAL = { autoMigrate: false };

const task = { attempts: 1 };
const actions = [
  { name: "whose", task, run: () => currentTenant() },
  {
    name: "review",
    task,
    run: async () => [await step("who", currentTenant), await waitFor("ok", { timeout: "1h" })],
  },
];

/** A node of the old code, and a way to start nodes that have one more tenant migration. */
async function deploy(env = {}, second = SECOND) {
  const oldRoot = copyOf(undefined, FIRST);
  const newRoot = copyOf(undefined, {
    ...FIRST,
    "migrations/2_body.tenant.sql": second,
    "migrations/2_body.tenant.down.sql": "alter table notes drop column body;",
  });
  const app = await testApp({ root: oldRoot, env, workers: false });
  onTestFinished(() => app.stop());
  const psql = sqlOf(app);
  await psql`create sequence tries`;
  const start = async (root, db = {}, workers = false) => {
    const logs = [];
    const config = { db, plugins: [{ name: "t", actions }] };
    const node = await loadApp({ root, env: app.env, config, logTo: (line) => logs.push(JSON.parse(line)) });
    onTestFinished(() => node.stop());
    await node.start({ web: false, workers });
    const { tenants, api } = node.infrastructure;
    const logged = (text) => logs.filter(({ msg }) => msg.includes(text));
    return { node, tenants, api, logged, enter: (name) => tenants.enter(name, currentTenant) };
  };
  return {
    old: await start(oldRoot),
    startOld: (...options) => start(oldRoot, ...options),
    startNew: (...options) => start(newRoot, ...options),
    tries: async () => (await psql`select last_value::int from tries where is_called`)[0]?.last_value ?? 0,
  };
}

test("running nodes migrate a tenant that old code has created, once, and serve it", async () => {
  const { old, startNew, tries } = await deploy();
  const nodes = [await startNew(), await startNew()];
  await old.tenants.create("late");
  const entered = [...nodes, ...nodes].map(({ enter }) => enter("late"));
  expect(await Promise.all(entered)).toEqual(["late", "late", "late", "late"]);
  expect(await tries()).toBe(1);
  expect(nodes.flatMap(({ logged }) => logged("Migrated a tenant"))).toMatchObject([{ tenant: "late" }]);
});

test("a transaction starts a tenant's migration, and does not wait for it", async () => {
  const { old, startNew } = await deploy();
  const { api, enter, logged } = await startNew();
  await old.tenants.create("late");
  await expect(api.db.transaction(() => enter("late"))).rejects.toMatchObject(PENDING);
  await expect.poll(() => logged("Migrated a tenant")).toHaveLength(1);
  expect(await api.db.transaction(() => enter("late"))).toBe("late");
});

test("a tenant that was rolled back is not migrated by a running node", async () => {
  const { startNew, tries } = await deploy();
  const { tenants, enter } = await startNew();
  await tenants.create("undone");
  const migrator = await tenants.migrator();
  await migrator.rollback(["undone"], 1);
  await expect(enter("undone")).rejects.toMatchObject(PENDING);
  expect(await tries()).toBe(1);
});

test("a tenant's failing migration is logged, and is not tried at each call", async () => {
  const { old, startNew, tries } = await deploy({}, `${SECOND} select 1 / 0;`);
  const { enter, logged } = await startNew();
  await old.tenants.create("late");
  for (let calls = 0; calls < 3; calls++) await expect(enter("late")).rejects.toMatchObject(PENDING);
  expect(await tries()).toBe(1);
  expect(logged("could not be migrated")).toMatchObject([
    { level: "error", tenant: "late", error: expect.stringContaining("division by zero") },
  ]);
});

test("without autoMigrate, a start warns once of tenants that are behind, and not of those that are ahead", async () => {
  const { old, startOld, startNew, tries } = await deploy();
  for (const name of ["a", "b"]) await old.tenants.create(name);
  const { tenants, enter, logged } = await startNew(MANUAL);
  expect(logged("--all-tenants")).toMatchObject([{ level: "warn" }]);
  await expect(enter("a")).rejects.toMatchObject(PENDING);
  expect(await tries()).toBe(0);

  await (await tenants.migrator()).migrate(["a", "b"]);
  for (const start of [startNew, startOld]) expect((await start(MANUAL)).logged("--all-tenants")).toEqual([]);
});

onEachBackend("a tenant with pending migrations", ({ env }) => {
  test("keeps its jobs, fan-outs and jobs in steps, which use no attempt", async () => {
    const { old, startNew } = await deploy(env);
    const { actions, jobs } = old.api;
    await old.tenants.create("late");
    const inLate = (work) => old.tenants.enter("late", work);
    const inSteps = await inLate(() => actions.enqueue("review"));
    await old.node.jobs.startWorkers();
    await expect.poll(async () => (await jobs.get(inSteps.id)).state).toBe("delayed");
    await old.node.jobs.stopWorkers();
    await inLate(() => signal(inSteps.id, "ok", true));
    const plain = await inLate(() => actions.enqueue("whose"));
    const fanOut = await inLate(() => actions.fanOut("whose", [{}]));

    const { node, tenants } = await startNew(MANUAL, true);
    const kept = { state: "delayed", attempts: 0, error: PENDING };
    await expect.poll(() => jobs.list()).toMatchObject([kept, kept, kept]);
    expect(await jobs.fanOutStatus(fanOut.id)).toMatchObject({ pending: 1, failed: 0 });

    await (await tenants.migrator()).migrate(["late"]);
    await node.jobs.promoteDelayed();
    expect(await jobs.wait(plain.id)).toMatchObject({ state: "completed", attempts: 1, result: "late" });
    await expect.poll(() => jobs.fanOutStatus(fanOut.id)).toMatchObject({ completed: 1, failed: 0 });
    expect(await jobs.wait(inSteps.id)).toMatchObject({
      state: "completed",
      attempts: 1,
      result: ["late", true],
    });
  });
});
