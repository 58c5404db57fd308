import { Database } from "bun:sqlite";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { follow } from "../../../../tests/live/live.fixture.ts";
import { copyOf, nuncio, Spawned } from "../../../cli/spawn.fixture.ts";
import { TestSocket } from "../../../testing/socket.ts";
import { useDatabases } from "./databases.fixture.ts";

const database = useDatabases();

const APP = {
  "schema/tables.ts": `
    import { integer, pgTable } from "drizzle-orm/pg-core";
    import { tenantSchema } from "nuncio/data";
    export const posts = pgTable("posts", { n: integer().primaryKey() });
    export const notes = tenantSchema.table("notes", { n: integer() });`,
  "actions/list.ts": `
    import { db } from "nuncio";
    import { tenant } from "nuncio/data";
    export class List {
      name = "list";
      websocket = true;
      live = true;
      middleware = [tenant((_, headers) => headers.get("x-tenant"))];
      async run() {
        return [...(await db.query.posts.findMany()), ...(await db.query.notes.findMany())].map(({ n }) => n);
      }
    }`,
};

test("from watchTables through generate, migrate, import and a build to a live result, in old and new tenants", async () => {
  const { sql, url } = await database();
  const cwd = copyOf(undefined, APP);
  const env = { DATABASE_URL: url, TEST_DATABASE_URL: process.env.TEST_DATABASE_URL };
  const cli = async (line) => (await nuncio(line.split(" "), { cwd, env })).json;
  await cli("db generate");
  await cli("tenants create old");

  appendFileSync(
    join(cwd, "schema/tables.ts"),
    `import { watchTables } from "nuncio/data";
     export const watched = watchTables(posts, notes);`,
  );
  await cli("db generate");
  await cli("db migrate --all-tenants");
  await cli("tenants create new");
  expect(await cli("db generate")).toBeNull();
  expect((await nuncio(["types"], { cwd, env })).code).toBe(0);
  expect(readFileSync(join(cwd, "nuncio.gen.ts"), "utf8")).not.toContain("watched");
  using source = new Database(join(cwd, "old.db"));
  source.run("create table posts (n integer primary key); insert into posts values (1)");
  expect(await cli("db import old.db")).toMatchObject({ verified: true });

  const { entry } = await cli("build");
  const server = new Spawned([process.execPath, entry, "start"], {
    cwd,
    env: { ...env, APP_SECRET: crypto.randomUUID() },
  });
  await server.says("listening on");
  const address = /listening on (http[^\s"]+)/.exec(server.stdout + server.stderr)[1];
  const lists = [];
  for (const name of ["old", "new"]) {
    lists.push(follow(await TestSocket.open(address, { "x-tenant": name }), "list"));
    await lists.at(-1).shows([1]);
  }
  await sql`insert into posts values (2)`;
  await Promise.all(lists.map((list) => list.shows([1, 2])));
  await sql.unsafe("insert into tenant_old.notes values (3); insert into tenant_new.notes values (4)");
  await Promise.all([lists[0].shows([1, 2, 3]), lists[1].shows([1, 2, 4])]);

  await sql.unsafe(
    "drop trigger nuncio_watch on posts; alter table tenant_old.notes disable trigger nuncio_watch",
  );
  const { stdout } = await nuncio(["doctor"], { cwd, env });
  expect(stdout).toContain("posts.nuncio_watch is in the migrations, and not in the database");
  expect(stdout).toContain("tenant_old.notes.nuncio_watch is disabled");
});
