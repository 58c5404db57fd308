import { createDecipheriv, createHmac, hkdfSync } from "node:crypto";
import { inspect } from "node:util";
import { desc, eq, gt, inArray, isNull, like, sql } from "drizzle-orm";
import { alias, pgTable, serial } from "drizzle-orm/pg-core";
import * as fc from "fast-check";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { loadApp } from "../../../app/index.ts";
import { nuncio, spawnNuncio } from "../../../cli/spawn.fixture.ts";
import { isSecret } from "../../../core/index.ts";
import { rotateEncryption } from "../../../stores/encryption/index.ts";
import { createTenant, encrypted, encryptedEquals, schemaOf, withTenant } from "../../index.ts";
import { appWithSchema, exampleIn } from "../app.fixture.ts";

const bytesOf = (fill) => Buffer.alloc(32, fill);
const [OLD, NEW, WRONG] = [
  ["k1", 1],
  ["k2", 2],
  ["k1", 3],
].map(([id, fill]) => `${id}:${bytesOf(fill).toString("base64")}`);

const { app, root, schema } = await appWithSchema(
  `${exampleIn("encryption.md")}
  import { index, integer } from "drizzle-orm/pg-core";
  import { tenantSchema } from "nuncio/data";
  export const kinds = pgTable("kinds", {
    n: integer(),
    whole: encrypted("whole", "integer", { blindIndex: "whole" }),
    real: encrypted("real", "number"),
    flag: encrypted("flag", "boolean").default(false),
    text: encrypted("text", "text"),
    short: encrypted("short", "varchar", { length: 3 }),
    json: encrypted("json", "json", { blindIndex: true }),
    date: encrypted("date", "date"),
  }, (table) => [index("kinds_n").on(table.n)]);
  export const notes = tenantSchema.table("notes", { body: encrypted("body", "text", { blindIndex: true }) });`,
  { ENCRYPTION_KEYS: OLD },
);
const { db } = app.api.db;
const { patients, kinds, notes, patientsWithEmail } = schema;
const add = (...emails) => db.insert(patients).values(emails.map((email) => ({ email })));
const storedEmails = async () =>
  (await db.execute(sql`select email from patients order by id`)).map(({ email }) => email);
const storeEmail = (id, value) =>
  db.execute(sql`update patients set email = ${JSON.stringify(value)}::text::json where id = ${id}`);

/** Another node on the same database, with these keys. */
async function nodeWith(keys) {
  const node = await loadApp({ root, env: { ...app.env, ENCRYPTION_KEYS: keys } });
  onTestFinished(() => node.stop());
  await node.openStores();
  return (work) => node.inScope(async () => await work(node.infrastructure.api.db.db));
}

beforeEach(() => db.execute(sql`truncate patients, kinds restart identity`));

describe("an encrypted column", () => {
  test("gives back every type exactly", async () => {
    const row = fc.record(
      {
        whole: fc.maxSafeInteger(),
        real: fc.double({ noNaN: true, noDefaultInfinity: true }).map((real) => real + 0),
        flag: fc.boolean(),
        text: fc.string({ unit: "binary" }).map((text) => `\0${text}\ud800 `),
        short: fc.string({ maxLength: 3 }),
        json: fc.json().map((text) => JSON.parse(text)),
        date: fc.date({ noInvalidDate: true }),
      },
      { noNullPrototype: true },
    );
    const rows = (await fc.sample(row, { seed: 1, numRuns: 100 })).map((each, n) => ({ ...each, n }));
    expect(await db.insert(kinds).values(rows).returning()).toEqual(rows);
  });

  test("keeps null, applies its default, and does not show a boolean by its length", async () => {
    expect(
      await db
        .insert(kinds)
        .values([{}, { flag: true }])
        .returning(),
    ).toMatchObject([{ flag: false, text: null }, { flag: true }]);
    expect(await db.$count(kinds, isNull(kinds.text))).toBe(2);
    expect(await db.execute(sql`select distinct length(flag::text) from kinds`)).toHaveLength(1);
  });

  test.each([
    { whole: 1.5 },
    { real: Number.NaN },
    { short: "hush" },
    { date: "hush" },
    { json: { hush: 1n } },
  ])("refuses %o without quoting it", async (row) => {
    const error = await Promise.try(() => db.insert(kinds).values(row)).catch((thrown) => thrown);
    expect(error).toMatchObject({ type: "VALIDATION", key: Object.keys(row)[0] });
    expect(JSON.stringify([error.message, error.issues])).not.toContain("hush");
  });

  test("is stored as the docs specify", async () => {
    await add("é@example.com");
    const [{ data, ...header }] = await storedEmails();
    const subkey = (use) => Buffer.from(hkdfSync("sha256", bytesOf(1), "", `nuncio.encrypted.v1.${use}`, 32));
    const hash = createHmac("sha256", subkey("index")).update(':"é@example.com"').digest();
    const index = `:${hash.subarray(0, 16).toString("base64url")}`;
    expect(header).toEqual({ v: 1, key: "k1", column: "patients.email", index });
    const bytes = Buffer.from(data, "base64url");
    const decipher = createDecipheriv("aes-256-gcm", subkey("cipher"), bytes.subarray(0, 12))
      .setAAD(Buffer.from(`[1,"k1","patients.email","${index}"]`))
      .setAuthTag(bytes.subarray(-16));
    const plaintext = Buffer.concat([decipher.update(bytes.subarray(12, -16)), decipher.final()]);
    expect(plaintext.toString()).toBe('"é@example.com"'.padEnd(31));
  });

  test("is found by its blind index after an insert, an update and an upsert", async () => {
    await add("a", "b");
    await db.update(patients).set({ email: "c" }).where(eq(patients.id, 1));
    await db
      .insert(patients)
      .values({ id: 2, email: "d" })
      .onConflictDoUpdate({ target: patients.id, set: { email: sql`excluded.email` } });
    const found = await Promise.all([..."abcd"].map(patientsWithEmail));
    expect(found.map((rows) => rows.map(({ id }) => id))).toEqual([[], [], [1], [2]]);
    await expect(add("c")).rejects.toMatchObject({ type: "CONFLICT", key: "email" });

    await db.insert(kinds).values({ json: { a: 1, b: 2 } });
    const other = alias(kinds, "other");
    expect(
      await db
        .select()
        .from(other)
        .where(encryptedEquals(other.json, { b: 2, a: 1 })),
    ).toHaveLength(1);
    expect(() => encryptedEquals(kinds.text, "a")).toThrow("kinds.text has no blind index");
  });

  test("has a Postgres index that look-ups use, beside the table's own", async () => {
    const indexes = await db.execute(
      sql`select indexname from pg_indexes where tablename = 'kinds' order by 1`,
    );
    expect(indexes.map(({ indexname }) => indexname)).toEqual([
      "kinds_json_blind",
      "kinds_n",
      "kinds_whole_blind",
    ]);
    const plan = await db.transaction(async () => {
      await db.execute(sql`set local enable_seqscan = off`);
      return db.execute(sql`explain select from ${patients} where ${encryptedEquals(patients.email, "a")}`);
    });
    expect(JSON.stringify(plan)).toContain("patients_email_blind");
  });

  test.each([
    ["eq", (query) => query.where(eq(patients.email, "hush"))],
    ["gt", (query) => query.where(gt(patients.email, "hush"))],
    ["like", (query) => query.where(like(patients.email, "hush%"))],
    ["inArray", (query) => query.where(inArray(patients.email, ["hush", "b"]))],
    ["orderBy", (query) => query.orderBy(desc(patients.email))],
  ])("makes %s an error that names it", async (_, misuse) => {
    const error = await misuse(db.select().from(patients)).catch((thrown) => thrown);
    expect(error.message).toContain('"patients"."email" is encrypted');
    expect(error.message).not.toContain("hush");
  });

  test("takes no plaintext from SQL", () =>
    expect(db.execute(sql`insert into patients (email) values ('"a"')`)).rejects.toThrow(
      "must_be_encrypted",
    ));

  test("says which column is altered, or under a wrong or missing key", async () => {
    await add("a");
    const read = (node) => node((db) => db.select().from(patients));
    await expect(read(await nodeWith(WRONG))).rejects.toThrow(
      /patients\.email: it was altered, or the key "k1"/,
    );
    await expect(read(await nodeWith(NEW))).rejects.toThrow(/patients\.email: its key "k1" is not in/);
    const [stored] = await storedEmails();
    const { data } = stored;
    const flipped = data.slice(0, 20) + (data[20] === "A" ? "B" : "A") + data.slice(21);
    const changes = [
      { data: flipped },
      { data: data.slice(0, -4) },
      { data: `${data}!` },
      { data: "" },
      { index: ":x" },
      { column: "x.y" },
      { v: 2 },
    ];
    for (const change of changes) {
      await storeEmail(1, { ...stored, ...change });
      await expect(db.select().from(patients)).rejects.toThrow("Cannot decrypt a value of patients.email");
    }
  });

  test("refuses a value from another column, and reads one from before a rename", async () => {
    await add("a");
    await db.execute(sql`insert into kinds (text) select email from patients`);
    await expect(db.select().from(kinds)).rejects.toThrow("kinds.text: it was written for patients.email");

    const before = pgTable("people", { mail: encrypted("mail", "text", { blindIndex: true }) });
    await storeEmail(1, JSON.parse(before.mail.mapToDriverValue("b")));
    expect(await patientsWithEmail("b")).toMatchObject([{ email: "b" }]);
  });

  test("is secret as an input, and refuses what it cannot be", () => {
    expect(isSecret(schemaOf(patients.email))).toBe(true);
    const table = (column) => () => pgTable("t", { id: serial(), a: column() });
    expect(table(() => encrypted("a", "text").unique())).toThrow("unique only with");
    expect(table(() => encrypted("a", "text").primaryKey())).toThrow("cannot be a primary key");
    expect(table(() => encrypted("a", "text").array())).toThrow("cannot be an array");
    expect(table(() => encrypted("a", "uuid"))).toThrow("one of these types");
  });
});

describe("ENCRYPTION_KEYS", () => {
  test.each([OLD.slice(3), OLD.slice(0, -4), `${OLD},${WRONG}`, `${OLD},`])(
    "is checked, and never quoted: %#",
    async (keys) => {
      const error = await loadApp({ root, env: { ENCRYPTION_KEYS: keys } }).catch((thrown) => thrown);
      expect(error.message).toMatch(/^ENCRYPTION_KEYS: Key \d/);
      expect(error.message).not.toContain(OLD.slice(3, 12));
    },
  );

  test("must be set for the app to open, and does not show in its settings", async () => {
    const keyless = await loadApp({ root, env: { ...app.env, ENCRYPTION_KEYS: "" } });
    await expect(keyless.open()).rejects.toThrow("is encrypted, but ENCRYPTION_KEYS has no key");
    const { encryption } = app.api.config;
    expect(inspect(encryption, { depth: 9 }) + JSON.stringify(encryption)).not.toMatch(/AQEB|01 01|1,\s*1,/);
  });
});

describe("rotation", () => {
  const BOTH = `${NEW},${OLD}`;
  const rotate = (node, batch = 2) => node(() => rotateEncryption(batch, () => {}));
  const withEmail = (email) => (db) =>
    db.select().from(patients).where(encryptedEquals(patients.email, email));

  test("reaches tables without a primary key and every tenant, and rows are found throughout", async () => {
    await add("a", "b", "c");
    await db.insert(kinds).values({ whole: 1 });
    for (const name of ["acme", "globex"]) {
      await createTenant(name);
      await withTenant(name, () => db.insert(notes).values({ body: name }));
    }
    const [during, after] = [await nodeWith(BOTH), await nodeWith(NEW)];
    expect(await during(withEmail("b"))).toHaveLength(1);
    expect(await rotate(during)).toMatchObject({ complete: true, rotated: 7 });
    expect(await rotate(during)).toEqual({ complete: true, rotated: 0, columns: [] });
    expect(await after(withEmail("b"))).toMatchObject([{ id: 2, email: "b" }]);
    const ofGlobex = (db) =>
      withTenant("globex", () => db.select().from(notes).where(encryptedEquals(notes.body, "globex")));
    expect(await after(ofGlobex)).toEqual([{ body: "globex" }]);
  });

  test("reaches each partition", async () => {
    await db.execute(sql`
      alter table kinds rename to plain_kinds;
      create table kinds (like plain_kinds) partition by hash (n);
      create table "Kinds 0" partition of kinds for values with (modulus 2, remainder 0);
      create table "Kinds 1" partition of kinds for values with (modulus 2, remainder 1)`);
    onTestFinished(() => db.execute(sql`drop table kinds; alter table plain_kinds rename to kinds`));
    const rows = Array.from({ length: 9 }, (_, n) => ({ n, whole: n }));
    await db.insert(kinds).values(rows);
    await rotate(await nodeWith(BOTH));
    expect(await (await nodeWith(NEW))((db) => db.select().from(kinds).orderBy(kinds.n))).toMatchObject(rows);
  });

  test("adds a blind index that older values lack, and a renamed column's name", async () => {
    await add("a");
    const before = pgTable("people", { mail: encrypted("mail", "text") });
    await storeEmail(1, JSON.parse(before.mail.mapToDriverValue("b")));
    await rotate(await nodeWith(`${OLD},${NEW}`));
    expect(await patientsWithEmail("b")).toHaveLength(1);
    expect(await storedEmails()).toMatchObject([{ column: "patients.email" }]);
  });

  test("waits for no locked row, and loses no write to one", async () => {
    await add("a", "b");
    const node = await nodeWith(BOTH);
    const { rotating } = await db.transaction(async () => {
      await db.update(patients).set({ email: "written meanwhile" }).where(eq(patients.id, 1));
      const rotating = rotate(node);
      await expect.poll(async () => (await storedEmails())[1].key).toBe("k2");
      return { rotating };
    });
    expect(await rotating).toMatchObject({ complete: true });
    expect(await (await nodeWith(NEW))(withEmail("written meanwhile"))).toMatchObject([{ id: 1 }]);
  });

  test("goes on after a kill, and lists what it cannot read or would duplicate", async () => {
    await add(...Array.from({ length: 400 }, (_, n) => `hush ${n + 1}`));
    await storeEmail(7, { ...(await storedEmails())[6], data: "" });
    await (await nodeWith(BOTH))((db) => db.insert(patients).values({ email: "hush 300" }));
    const options = { cwd: root, env: { ...app.env, ENCRYPTION_KEYS: BOTH, LOG_LEVEL: "debug" } };
    const renewed = () => db.$count(patients, sql`email ->> 'key' = 'k2'`);

    const killed = spawnNuncio(["encryption", "rotate", "--batch", "1"], options);
    await expect.poll(renewed, { interval: 5 }).toBeGreaterThan(5);
    killed.process.kill("SIGKILL");
    await killed.ended;
    expect(await renewed()).toBeLessThan(399);

    const { code, stdout, stderr } = await nuncio(["encryption", "rotate"], options);
    expect(code).toBe(1);
    expect(await renewed()).toBe(399);
    expect(JSON.parse(stdout).columns).toMatchObject([
      {
        column: "patients.email",
        remaining: 2,
        failures: [
          { row: { id: "7" }, reason: expect.stringContaining("altered") },
          { row: { id: "300" }, reason: expect.stringContaining("unique") },
        ],
      },
    ]);
    expect(stdout + stderr).not.toMatch(/hush|AQEB|AgIC/);
  });
});
