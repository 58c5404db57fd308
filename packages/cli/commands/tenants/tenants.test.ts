import { Database } from "bun:sqlite";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm";
import { expect, onTestFinished, test } from "vitest";
import { createTenant } from "../../../data/index.ts";
import { testApp } from "../../../testing/index.ts";
import { sqlOf } from "../../../transports/jobs/apps.fixture.ts";
import { copyOf, nuncio, REPOSITORY } from "../../spawn.fixture.ts";

const root = join(REPOSITORY, "tests/fixtures/tenants");

test("tenants are created, migrated with one failing, rolled back and dropped", async () => {
  await using app = await testApp({ root, workers: false });
  const cwd = copyOf("tenants");
  const cli = (line) => nuncio(line.split(" "), { cwd, env: app.env });
  const run = (text) => app.api.db.db.execute(sql.raw(text));
  const ledger = async (name) => (await run(`select name from tenant_${name}.nuncio_ledger`)).length;

  expect((await cli("tenants create a")).json).toEqual({ created: "a" });
  await Promise.all([createTenant("b"), createTenant("c")]);
  await run("insert into tenant_b.projects (title) values ('twice'), ('twice')");
  using source = new Database(join(cwd, "old.db"));
  source.run(
    "create table projects (id integer primary key, title text); insert into projects values (7, 'old')",
  );
  expect((await cli("db import old.db --tenant c")).json).toMatchObject({ verified: true });
  expect(await run("select id from tenant_c.projects union all select -id from projects")).toEqual([
    { id: 7 },
  ]);

  const name = "29990101000000_unique.tenant";
  const file = join(cwd, "migrations", name);
  writeFileSync(
    `${file}.sql`,
    'create table tags (id int);\ncreate unique index once on "$tenant".projects (title);',
  );
  writeFileSync(`${file}.down.sql`, 'drop table "$tenant".tags; drop index "$tenant".once;');

  expect((await cli("db migrate --schema a,public")).error).toMatchObject({ type: "NOT_FOUND" });
  const migrated = await cli("db migrate --all-tenants");
  expect(migrated.code).toBe(1);
  expect(migrated.stderr).toContain(`[3/3] c: applied ${name}`);
  expect(JSON.parse(migrated.stdout).tenants).toEqual([
    { tenant: "a", applied: [name] },
    { tenant: "b", error: expect.stringContaining(`${name}.sql failed at line 2`) },
    { tenant: "c", applied: [name] },
  ]);
  const withTags = await run("select schemaname from pg_tables where tablename = 'tags' order by 1");
  expect(withTags.map(({ schemaname }) => schemaname)).toEqual(["tenant_a", "tenant_c"]);

  expect((await cli("--tenant b projects:list")).error).toMatchObject({ type: "UNAVAILABLE" });
  await run("delete from tenant_b.projects where id = 2");
  // Starting applies what is pending.
  expect((await cli("--tenant b projects:list")).json).toEqual(["twice"]);

  expect((await cli("db rollback --schema a")).json).toEqual({ tenants: [{ tenant: "a", undone: [name] }] });
  expect(await Promise.all(["a", "b", "c"].map(ledger))).toEqual([1, 2, 2]);
  const [status, unconfirmed] = await Promise.all([cli("db status --schema a"), cli("tenants drop c")]);
  expect(status.json.tenants[0].migrations.map(({ state }) => state)).toEqual(["applied", "pending"]);
  expect(unconfirmed).toMatchObject({ code: 2, error: { message: expect.stringContaining("--yes") } });
  expect((await cli("tenants drop c --yes")).json).toEqual({ dropped: "c" });

  writeFileSync(join(cwd, "migrations/29990101000001_bad.tenant.sql"), "select nothing;");
  expect((await cli("tenants create d")).stderr).toContain("bad.tenant.sql failed");
  expect((await cli("tenants list")).json).toEqual(["a", "b"]);
  expect(await run("select from pg_namespace where nspname in ('tenant_c', 'tenant_d')")).toHaveLength(0);
});

test("a role that may not create schemas is told the grant, also by doctor", async () => {
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": "export default { db: { autoMigrate: false } };",
    "migrations/1_first.tenant.sql": "select 1;",
    "actions/none.ts": "",
  });
  const app = await testApp({ root: cwd, workers: false });
  onTestFinished(() => app.stop());
  const [admin, role] = [sqlOf(app), `role_${crypto.randomUUID().slice(0, 8)}`];
  await admin.unsafe(`create role ${role} login password 'p'; grant usage on schema nuncio to ${role};
    grant select, insert, update, delete on all tables in schema nuncio to ${role};
    grant usage on all sequences in schema nuncio to ${role}`);
  onTestFinished(() => admin.unsafe(`drop owned by ${role}; drop role ${role}`));
  const url = Object.assign(new URL(app.env.DATABASE_URL), { username: role, password: "p" });
  const cli = (line) => nuncio(line.split(" "), { cwd, env: { DATABASE_URL: url.href } });
  const grant = `GRANT CREATE ON DATABASE ${url.pathname.slice(1)} TO ${role}`;

  expect((await cli("tenants create a")).stderr).toContain(grant);
  expect((await cli("doctor")).stdout).toMatch(new RegExp(`^warn +tenants .*${grant}`, "m"));
  await admin.unsafe(grant);
  expect((await cli("tenants create a")).json).toEqual({ created: "a" });
  expect((await cli("doctor")).stdout).toMatch(/^ok +tenants /m);
});

test("a change to a tenant's enum is generated for tenants alone, and nothing shared may refer to it", async () => {
  const cwd = copyOf("tenants");
  const file = join(cwd, "schema/tables.ts");
  writeFileSync(file, readFileSync(file, "utf8").replace('"done"', '"done", "lost"'));
  const { up, tenant } = (await nuncio(["db", "generate"], { cwd })).json;
  expect([up.endsWith(".tenant.sql"), tenant]).toEqual([true, undefined]);
  expect(readFileSync(up, "utf8")).toBe(`ALTER TYPE "$tenant"."stage" ADD VALUE IF NOT EXISTS 'lost';\n`);

  appendFileSync(file, 'export const pins = pgTable("pins", { id: integer().references(() => tasks.id) });');
  expect((await nuncio(["db", "generate"], { cwd })).stderr).toContain('Something shared refers to "tasks"');
});
