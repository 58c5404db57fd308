import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withEmbeddedData } from "../../../../tests/embedded-data.fixture.ts";
import { useDatabases } from "../../../stores/db/migrations/databases.fixture.ts";
import { testApp } from "../../../testing/index.ts";
import { copyOf, nuncio, postgresOf } from "../../spawn.fixture.ts";

const newDatabase = useDatabases();

async function doctor(cwd, env = {}) {
  const { code, stdout } = await nuncio(["doctor"], { cwd, env });
  const lines = [...stdout.matchAll(/^(\w+) +(\S+)/gm)];
  const notOk = Object.fromEntries(lines.filter(([, is]) => is !== "ok").map(([, is, name]) => [name, is]));
  return { code, stdout, notOk };
}

test("it follows migrations from unwritten to edited, and changes nothing", async () => {
  const cwd = copyOf("cli-notes");
  expect(await doctor(cwd)).toEqual({
    code: 1,
    notOk: { migrations: "skip", schema: "FAIL" },
    stdout: expect.stringContaining("nuncio db generate"),
  });
  expect([".nuncio", "migrations"].filter((name) => existsSync(join(cwd, name)))).toEqual([]);

  const { up } = (await nuncio(["db", "generate", "notes"], { cwd })).json;
  await nuncio(["jobs", "list"], { cwd: await withEmbeddedData(cwd) });
  expect(await doctor(cwd)).toEqual({
    code: 0,
    notOk: { migrations: "warn" },
    stdout: expect.stringMatching(/Postgres \d+.*Pending: \d+_notes.*nuncio db migrate/s),
  });
  expect((await nuncio(["db", "migrate"], { cwd })).json).toHaveLength(1);
  expect(await doctor(cwd)).toMatchObject({ code: 0, stdout: expect.stringContaining("All are applied") });

  writeFileSync(up, "create table other (id int);");
  expect(await doctor(cwd)).toEqual({
    code: 1,
    notOk: { migrations: "FAIL", drift: "skip" },
    stdout: expect.stringMatching(/Edited.*_notes.*Restore/s),
  });
  expect(postgresOf(cwd)).toBe("stopped");
});

test("it names a tenant that is behind, and an encrypted column with no key", async () => {
  const cwd = copyOf(undefined, { "migrations/1_first.tenant.sql": "select 1;", "actions/none.ts": "" });
  await nuncio(["tenants", "create", "acme"], { cwd: await withEmbeddedData(cwd) });
  await Bun.write(join(cwd, "migrations/2_second.tenant.sql"), "select 2;");
  await Bun.write(
    join(cwd, "schema/cards.ts"),
    `import { pgTable } from "drizzle-orm/pg-core";
     import { encrypted } from "nuncio/data";
     export const cards = pgTable("cards", { pin: encrypted("pin", "text") });`,
  );
  expect(await doctor(cwd, { ENCRYPTION_KEYS: "" })).toMatchObject({
    notOk: { settings: "FAIL", tenants: "warn" },
    stdout: expect.stringMatching(/cards\.pin is encrypted.*Behind: acme\..*--all-tenants/s),
  });
});

test("it lists what the defaults of 0.2 would change, and the start warns of what is unsafe", async () => {
  const { sql, url } = await newDatabase();
  await sql.unsafe(`alter database "${new URL(url).pathname.slice(1)}" set timezone = 'Europe/Berlin'`);
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": 'export default { plugins: [{ name: "p", actions: [{ name: "ping", run() {} }] }] };',
    "schema/tags.ts": `import { pgTable, serial, timestamp } from "drizzle-orm/pg-core";
      export const tags = pgTable("tags", {
        id: serial().primaryKey(), at: timestamp().defaultNow(), exact: timestamp({ withTimezone: true }).defaultNow(),
      });`,
    "actions/tags.ts": `import { crudActions } from "nuncio/data";
      import { tags } from "../schema/tags.ts";
      export const all = crudActions(tags, { readable: ["id"], middleware: { list: [] } });`,
  });
  expect(await doctor(cwd, { DATABASE_URL: url })).toMatchObject({
    notOk: { defaults: "warn" },
    stdout: expect.stringMatching(
      /"tags:view" \(actions\/tags.ts\).*not Europe\/Berlin.* of tags\.at\.\n +Check these yourself.*typePluginActions: .*plugins will be typed.*`nuncio types` will check/s,
    ),
  });
  await using app = await testApp({ root: cwd, workers: false });
  expect(app.logs.filter(({ rule }) => rule)).toMatchObject([
    { level: "warn", rule: "crudNeedsEveryGuard", msg: expect.stringContaining('"tags:view"') },
  ]);

  const upgraded = copyOf(undefined, { "nuncio.config.ts": 'export default { defaults: "0.2" };' });
  expect((await doctor(upgraded, { DATABASE_URL: url })).stdout).toMatch(/^ok +defaults +0\.2$/m);
});

test.each([
  [{}, ["will be compressed"]],
  [{ compress: false, trustProxy: true }, ["X-Request-Id"]],
])("with the web settings %j, the changes of 0.2 include %j", async (web, expected) => {
  const cwd = copyOf(undefined, { "nuncio.config.ts": `export default ${JSON.stringify({ web })};` });
  expect((await doctor(cwd)).stdout.match(/will be compressed|X-Request-Id/g)).toEqual(expected);
});

test("it goes on after a bad setting, and finds a second copy of zod", async () => {
  const cwd = copyOf(undefined, { "nuncio.config.ts": "export default { web: { prot: 1 } };" });
  rmSync(join(cwd, "node_modules/zod"));
  await Bun.write(join(cwd, "node_modules/zod/package.json"), '{ "version": "4.0.1" }');
  expect(await doctor(cwd)).toEqual({
    code: 1,
    notOk: {
      settings: "FAIL",
      database: "skip",
      Redis: "skip",
      migrations: "skip",
      schema: "skip",
      zod: "FAIL",
    },
    stdout: expect.stringMatching(/prot.*port.*4\.0\.1 for the app.*for Nuncio.*overrides/s),
  });
});

test("it names a route that would stop the start for want of a guard", async () => {
  const config = 'import { dashboard } from "nuncio/dashboard"; export default { plugins: [dashboard()] };';
  expect(await doctor(copyOf(undefined, { "nuncio.config.ts": config }), { HOST: "0.0.0.0" })).toMatchObject({
    notOk: { settings: "FAIL" },
    stdout: expect.stringContaining('GET /admin of plugin "dashboard": It needs a guard'),
  });
});

test("it names what production lacks, and stores that do not answer, without their passwords", async () => {
  using closing = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const address = `127.0.0.1:${closing.port}/app`;
  closing.stop(true);
  const env = {
    NODE_ENV: "production",
    DATABASE_URL: `postgres://me:hunter2@${address}`,
    REDIS_URL: `redis://:hunter2@${address.replace("app", "0")}`,
  };
  const { code, notOk, stdout } = await doctor(copyOf(undefined, { "actions/none.ts": "" }), env);
  expect({ code, notOk }).toEqual({
    code: 1,
    notOk: { settings: "FAIL", database: "FAIL", Redis: "FAIL", migrations: "skip" },
  });
  expect(stdout).toMatch(/APP_SECRET.*Check DATABASE_URL.*Check REDIS_URL/s);
  expect(stdout).toContain(address);
  expect(stdout).not.toContain("hunter2");
});
