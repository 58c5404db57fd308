import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { useDatabases } from "../../../stores/db/migrations/databases.fixture.ts";
import { catalog } from "../../../stores/db/migrations/generate.fixture.ts";
import { copyOf, nuncio, REPOSITORY, Spawned } from "../../spawn.fixture.ts";

const database = useDatabases();

const schemaWith = (columns = "") => `
  import { index, integer, pgEnum, pgTable, serial, text } from "drizzle-orm/pg-core";
  export const size = pgEnum("size", ["s", "m"]);
  export const products = pgTable(
    "products",
    { id: serial().primaryKey(), listPrice: integer().notNull(), stockCode: text().unique(), size: size(), ${columns} },
    (t) => [index().on(t.listPrice)],
  );
  export const reviews = pgTable("reviews", { productId: integer().references(() => products.id) });`;

const PRICES = `
  import { api } from "nuncio";
  import { products } from "../src/schema.ts";
  export class Prices {
    name = "prices";
    run() { return api.db.db.select({ listPrice: products.listPrice }).from(products); }
  }`;

/** A Drizzle project, with a function each to run the real drizzle-kit and Nuncio on a database. */
function project(config = {}, files = {}) {
  const settings = { dialect: "postgresql", schema: "./src/schema.ts", casing: "snake_case", ...config };
  const cwd = copyOf(undefined, {
    "src/schema.ts": schemaWith(),
    "drizzle.config.ts": `
      import { defineConfig } from "drizzle-kit";
      export default defineConfig({ ...${JSON.stringify(settings)}, dbCredentials: { url: process.env.DATABASE_URL } });`,
    ...files,
  });
  symlinkSync(join(REPOSITORY, "node_modules/drizzle-kit"), join(cwd, "node_modules/drizzle-kit"));
  const options = ({ url }) => ({
    cwd,
    env: { DATABASE_URL: url, TEST_DATABASE_URL: process.env.TEST_DATABASE_URL },
  });
  return {
    cwd,
    write: (path, text) => Bun.write(join(cwd, path), text),
    cli: (line, db) => nuncio(line.split(" "), options(db)),
    async kit(line, db) {
      const bin = join(cwd, "node_modules/drizzle-kit/bin.cjs");
      const { code, stdout, stderr } = await new Spawned(
        [process.execPath, bin, ...line.split(" ")],
        options(db),
      ).ended;
      expect(code, stdout + stderr).toBe(0);
    },
  };
}

/** Its second migration is one that must not run twice. */
async function migratedByKit(config) {
  const [app, db] = [project(config), await database()];
  await app.kit("generate --name start", db);
  await app.kit("migrate", db);
  await db.sql`insert into products (list_price) values (20)`;
  await app.kit("generate --custom --name cents", db);
  await app.write(`${config.out}/0001_cents.sql`, "UPDATE products SET list_price = list_price * 100;");
  await app.kit("migrate", db);
  return [app, db];
}

async function expectToBuildTheSame(app, { sql }) {
  const empty = await database();
  expect((await app.cli("db migrate", empty)).json).not.toEqual([]);
  // Postgres moves the casts of `varchar IN (…)` when it reads what it has printed.
  const read = async (each) => (await catalog(each)).map((line) => line.replace(/[()]|::text(\[\])?/g, ""));
  expect(await read(empty.sql)).toEqual(await read(sql));
}

const hasNuncioSchema = async ({ sql }) =>
  (await sql`select from pg_namespace where nspname = 'nuncio'`).count > 0;

describe("a database that drizzle-kit migrated", () => {
  test("from Nuncio's own folder runs nothing again, before or after it is adopted", async () => {
    const [app, db] = await migratedByKit({
      out: "migrations",
      migrations: { schema: "public", table: "journal" },
    });
    await app.write("actions/prices.ts", PRICES);
    for (const line of ["prices", "db migrate"]) {
      expect(await app.cli(line, db)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("nuncio db adopt"),
      });
    }
    const files = readdirSync(app.cwd, { recursive: false }).filter((name) => name !== ".nuncio");
    const dry = (await app.cli("db adopt --dry-run", db)).json;
    expect(readdirSync(app.cwd).filter((name) => name !== ".nuncio")).toEqual(files);
    expect(existsSync(join(app.cwd, "migrations/0001_cents_adopted.sql"))).toBe(false);
    expect(await hasNuncioSchema(db)).toBe(false);

    expect((await app.cli("db adopt", db)).json).toEqual(dry);
    expect(dry).toMatchObject({
      adopted: ["0000_start", "0001_cents", "0001_cents_adopted"],
      differences: [],
      warnings: [],
    });
    expect((await app.cli("db adopt", db)).json).toMatchObject({ adopted: [], written: [] });
    expect((await app.cli("prices", db)).json).toEqual([{ listPrice: 2000 }]);
    expect((await app.cli("db generate", db)).json).toBeNull();
    expect((await app.cli("db status", db)).stderr).toBe("");
    expect(await app.cli("db rollback", db)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("when it was adopted"),
    });
  });

  test("keeps what was added by hand and what is pending, and a copy that is behind follows", async () => {
    const [app, db] = await migratedByKit({ out: "db/history" });
    const production = await database();
    await app.kit("migrate", production);
    await production.sql`delete from drizzle.__drizzle_migrations where id = 2`;
    await production.sql`insert into products (list_price) values (3)`;
    await db.sql`create index by_hand on products (size)`;
    await app.write("src/schema.ts", schemaWith("note: text(),"));
    await app.kit("generate --name note", db);
    await app.write("src/schema.ts", schemaWith("note: text(), shelfName: text(),"));

    expect((await app.cli("db adopt", db)).json).toMatchObject({
      pending: ["0002_note"],
      differences: [
        expect.stringMatching(/products\.shelf_name is in the schema files/),
        expect.stringMatching(/by_hand is in the database/),
      ],
    });
    const { up } = (await app.cli("db generate", db)).json;
    expect(readFileSync(up, "utf8")).toBe('ALTER TABLE "products" ADD COLUMN "shelf_name" text;\n');
    expect((await app.cli("db migrate", db)).json.filter(({ source }) => source === "app")).toHaveLength(2);
    await expectToBuildTheSame(app, db);

    for (const path of ["db", "drizzle.config.ts"]) rmSync(join(app.cwd, path), { recursive: true });
    expect((await app.cli("db migrate", production)).stderr).toContain("nuncio db adopt");
    expect((await app.cli("db adopt", production)).stderr).toMatch(
      /by_hand is in the migrations, and not in the database/,
    );
    expect((await app.cli("db migrate", production)).code).toBe(0);
    const prices = await Promise.all(
      [db, production].map(({ sql }) => sql`select list_price, shelf_name from products`.values()),
    );
    expect(prices).toEqual([[[2000, null]], [[300, null]]]);
  });

  test("with files that build no database gets one file in their place", async () => {
    const [app, db] = await migratedByKit({ out: "drizzle" });
    await app.write("drizzle/0000_start.sql", "/* as `drizzle-kit pull` leaves it */");
    expect((await app.cli("db adopt", db)).json).toMatchObject({
      adopted: ["0001_cents_adopted"],
      warnings: [expect.stringContaining('relation "products" does not exist')],
    });
    await expectToBuildTheSame(app, db);
  });
});

test("a database that `push` made gets no first migration until it is adopted", async () => {
  const [app, db] = [project({}, { "schema/all.ts": 'export * from "../src/schema.ts";' }), await database()];
  await app.write(
    "nuncio.config.ts",
    'import { defineConfig } from "nuncio";\nexport default defineConfig({});',
  );
  await app.kit("push", db);
  expect(await app.cli("db generate", db)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nuncio db adopt"),
  });
  expect((await app.cli("db adopt", db)).json).toMatchObject({
    written: ["nuncio.config.ts", "migrations/0000_adopted.sql"],
    differences: [],
  });
  await expectToBuildTheSame(app, db);
  await app.write("src/schema.ts", schemaWith().replace(/export const reviews.*/, ""));
  expect(readFileSync((await app.cli("db generate", db)).json.up, "utf8")).toContain('DROP TABLE "reviews"');
});

test("a database that was built by hand is rebuilt whole, without the schemas of others", async () => {
  const [app, db] = [project({}, { "migrations/.gitkeep": "" }), await database()];
  rmSync(join(app.cwd, "drizzle.config.ts"));
  expect((await app.cli("db adopt", db)).stderr).toContain("nothing to adopt");
  await db.sql.unsafe(`
    create extension citext;
    create schema auth; create table auth.users (id uuid primary key);
    create domain cents as integer check (value >= 0);
    create function total() returns bigint language sql as 'select 1::bigint';
    create table "Orders" (
      id bigint generated always as identity (start with 5) primary key, owner uuid references auth.users deferrable,
      email citext not null default 'it''s', price cents, state varchar(9) collate "C" check (state in ('a', 'b')), parent bigint references "Orders");
    create or replace function total() returns bigint language sql as 'select sum(price) from "Orders"';
    create table events (at date not null) partition by range (at);
    create table events_2020 partition of events for values from ('2020-01-01') to ('2021-01-01');
    create index on events (at);
    create function touch() returns trigger language plpgsql as $$ begin return new; end $$;
    create trigger touched before update on "Orders" for each row execute function touch();
    create view z as select id from "Orders"; create materialized view a as select id from z; create unique index on a (id);
    alter table "Orders" enable row level security; create policy mine on "Orders" using (price > total());
    create schema hosting; create table hosting.logs ()`);
  expect((await app.cli("db adopt", db)).json.warnings).toEqual([]);
  expect((await app.cli("db status", db)).stderr).toBe("");
  await db.sql`drop schema hosting cascade`;
  await expectToBuildTheSame(app, db);
});

test("migrations that Nuncio generated for tables that were there are taken as applied, and later ones are not", async () => {
  const [app, db] = [
    project({ casing: undefined }, { "schema/all.ts": 'export * from "../src/schema.ts";' }),
    await database(),
  ];
  await app.kit("push", db);
  const elsewhere = await database();
  await app.cli("db generate first", elsewhere);
  await app.write("src/schema.ts", schemaWith("note: text(),"));
  await app.cli("db generate second", elsewhere);
  expect((await app.cli("db migrate", db)).stderr).toContain("nuncio db adopt");
  expect((await app.cli("db adopt", db)).json.pending).toEqual([expect.stringMatching(/_second$/)]);
  expect((await app.cli("db migrate", db)).code).toBe(0);
  expect((await app.cli("db rollback --steps 3", db)).stderr).toContain("Nothing was rolled back");
  expect((await app.cli("db generate", db)).json).toBeNull();
  await expectToBuildTheSame(app, db);
});

test("status and doctor write nothing and report drift, and a broken action stops no migration", async () => {
  const app = project(
    {},
    { "schema/all.ts": 'export * from "../src/schema.ts";', "actions/broken.ts": "throw new Error('oops');" },
  );
  const db = await database();
  for (const line of ["db status", "db status --all-tenants", "db generate"]) {
    expect(await app.cli(line, db)).toMatchObject({ code: 0, stderr: expect.stringContaining("oops") });
  }
  expect(await hasNuncioSchema(db)).toBe(false);
  expect((await app.cli("db migrate", db)).code).toBe(0);
  writeFileSync(join(app.cwd, "actions/broken.ts"), PRICES);
  expect((await app.cli("db adopt", db)).json).toMatchObject({ adopted: [], written: [] });
  expect((await app.cli("doctor", db)).stdout).toMatch(/^ok +drift/m);
  await db.sql`alter table products alter "listPrice" set default 1`;
  const drift =
    /column products\.listPrice is `integer DEFAULT 1 NOT NULL` in the database, and `integer NOT NULL` in the migrations/;
  expect(await app.cli("db status", db)).toMatchObject({ code: 0, stderr: expect.stringMatching(drift) });
  expect((await app.cli("doctor", db)).stdout).toMatch(drift);
});
