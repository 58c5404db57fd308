import { expect, test } from "vitest";
import { copyOf, nuncio } from "../../cli/spawn.fixture.ts";
import { COLUMN_TYPES, ENCRYPTED_TYPE, MONEY_TYPE } from "../../stores/db/columns/column-types.ts";
import { useImports } from "./import.fixture.ts";

const { rows, sqlite, tables, url } = useImports();

test("the command migrates, exits 1 for a misfit, and 0 once it is fixed", async () => {
  const cwd = copyOf("cli-notes", {
    "migrations/1_notes.sql": "CREATE TABLE notes (id serial PRIMARY KEY, body text NOT NULL);",
  });
  const source = sqlite(
    "create table notes (id integer primary key, words); insert into notes values (4, null)",
  );
  const cli = (...flags) =>
    nuncio(["db", "import", source, "--map", "notes.words=body", ...flags], {
      cwd,
      env: { DATABASE_URL: url },
    });

  expect(await cli("--dry-run")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nuncio db migrate"),
  });
  expect(await cli()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('notes {"id":"4"} words: is null'),
  });
  sqlite("update notes set words = 'hello'", source);
  expect((await cli()).json).toMatchObject({ verified: true });
  expect(await rows("select * from notes")).toEqual([[4, "hello"]]);
});

test("encrypted, money and typedJson columns get their values through their own encoding", async () => {
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": "export default { db: { autoMigrate: false } };",
    "schema/orders.ts": `
      import { integer, pgTable } from "drizzle-orm/pg-core";
      import { encrypted, money, tenantSchema, typedJson } from "nuncio/data";
      import { z } from "zod";
      export const perTenant = tenantSchema.table("orders", { id: integer() });
      export const orders = pgTable("orders", {
        id: integer().primaryKey(),
        card: encrypted("card", "text"),
        born: encrypted("born", "date"),
        price: money("price"),
        retry: typedJson("retry", z.object({ at: z.date(), count: z.int().default(0) })),
      });`,
  });
  await tables(`${COLUMN_TYPES.map(({ name, keyword = "TYPE", definition }) => `create ${keyword} ${name} ${definition}`).join(";")};
    create table orders (id int primary key, card ${ENCRYPTED_TYPE}, born ${ENCRYPTED_TYPE},
    price ${MONEY_TYPE}, retry jsonb)`);
  const source =
    sqlite(`create table orders (id integer primary key, card, born, priceAmount, price_currency, retry);
    insert into orders values (1, '4242 4242', 1700000000, 9007199254740993, 'EUR', '{"at":"2024-01-01T00:00:00Z"}'),
      (2, null, null, 1.5, 'EUR', '{"at":"2024-01-01T00:00:00Z","unknown":1}')`);
  const env = { DATABASE_URL: url, ENCRYPTION_KEYS: `k1:${Buffer.alloc(32, 1).toString("base64")}` };
  const cli = () => nuncio(["db", "import", source], { cwd, env });

  const { stdout, stderr } = await cli();
  expect(JSON.parse(stdout || "{}").misfits, stderr).toMatchObject([
    { column: "priceAmount, price_currency" },
    { column: "retry", reason: expect.stringContaining("would drop") },
  ]);
  sqlite("delete from orders where id = 2", source);
  expect((await cli()).json).toMatchObject({ verified: true });
  expect(await rows("select card::text, price::text, retry from orders")).toEqual([
    [
      expect.not.stringContaining("4242 4242"),
      "(EUR,9007199254740993)",
      { at: "2024-01-01T00:00:00.000Z", count: 0 },
    ],
  ]);
});

test("MySQL without its driver gives the command that installs it", async () => {
  const { code, stderr } = await nuncio(["db", "import", "mysql://me@127.0.0.1/old"], {
    cwd: copyOf("cli-notes"),
  });
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("bun add mysql2") });
});
