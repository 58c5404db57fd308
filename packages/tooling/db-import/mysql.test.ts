import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MARIADBD } from "../../../tests/programs.fixture.ts";
import { useImports } from "./import.fixture.ts";
import { type Mariadb, startMariadb } from "./mariadb.fixture.ts";
import { openSource } from "./sources/open.ts";

describe.skipIf(!MARIADBD)("importing from MySQL", () => {
  const { rows, run, tables } = useImports();
  let server: Mariadb;
  beforeAll(async () => {
    server = await startMariadb();
  });
  afterAll(() => server?.[Symbol.asyncDispose]());

  async function mysql(script) {
    await server.admin.query(`drop database if exists old; create database old charset utf8mb4; use old;
      set sql_mode = ''; ${script}`);
    return `${server.url}old`;
  }

  /** One row, with a column for each case. */
  async function oneRow(cases) {
    await tables(`create type mood as enum ('ok', 'sad');
      create table t (id int primary key, ${cases.map(([, , type], n) => `c${n} ${type}`)})`);
    return mysql(`create table t (id int primary key, ${cases.map(([type], n) => `c${n} ${type}`)});
      insert into t values (7, ${cases.map(([, value]) => value)})`);
  }

  test("every column type arrives exactly", async () => {
    const cases = [
      ["tinyint(1)", "1", "bool", "true"],
      ["tinyint unsigned", "255", "int2", "255"],
      ["smallint", "-32768", "int2", "-32768"],
      ["mediumint(8) zerofill", "42", "int4", "42"],
      ["int unsigned", "4294967295", "int8", "4294967295"],
      ["int", "1700000000", "timestamptz", "2023-11-14 22:13:20+00"],
      ["bigint", "-9223372036854775808", "int8", "-9223372036854775808"],
      ["bigint unsigned", "18446744073709551615", "numeric(20)", "18446744073709551615"],
      [
        "decimal(65, 30)",
        `${"9".repeat(35)}.${"1".repeat(30)}`,
        "numeric",
        `${"9".repeat(35)}.${"1".repeat(30)}`,
      ],
      ["decimal(6, 2) zerofill", "0.5", "numeric(6, 2)", "0.50"],
      ["float", "1.2345678", "real", "1.2345678"],
      ["float(5, 2)", "0.1", "float8", "0.1"],
      ["double", "0.30000000000000004e0", "float8", "0.30000000000000004"],
      ["bit(1)", "0", "bool", "false"],
      ["bit(10)", "5", "bit(10)", "0000000101"],
      ["bit(64)", "18446744073709551615", "numeric", "18446744073709551615"],
      ["year", "2024", "int2", "2024"],
      ["date", "'1000-01-01'", "date", "1000-01-01"],
      ["date", "'0000-00-00'", "date", null],
      ["datetime(6)", "'2024-01-01 12:00:00.000001'", "timestamp", "2024-01-01 12:00:00.000001"],
      ["datetime(3)", "0", "timestamptz", null],
      ["timestamp", "'2024-01-01 05:00:00'", "timestamptz", "2024-01-01 00:00:00+00"],
      ["time(3)", "'23:59:59.5'", "time", "23:59:59.5"],
      ["time", "'-838:59:59'", "interval", "-838:59:59"],
      ["char(4)", "'ab'", "char(4)", "ab"],
      ["varchar(9) charset latin1", "'café €'", "text", "café €"],
      ["varchar(9) charset utf16", "'😀'", "varchar(1)", "😀"],
      ["tinytext charset sjis", "'日本'", "text", "日本"],
      ["text", "''", "text", ""],
      ["mediumtext", "null", "text", null],
      ["longtext", "'😀\\\\'", "text", "😀\\"],
      ["binary(16)", "unhex(repeat('ab', 16))", "uuid", "abababab-abab-abab-abab-abababababab"],
      ["varbinary(4)", "x'00ff'", "bytea", "\\x00ff"],
      ["tinyblob", "''", "bytea", "\\x"],
      ["blob", "'é'", "text", "é"],
      ["mediumblob", "x'80'", "bytea", "\\x80"],
      ["longblob", "x'00'", "bytea", "\\x00"],
      ["enum('ok', 'sad')", "'sad'", "mood", "sad"],
      ["set('ok', 'sad')", "'sad,ok'", "mood[]", "{ok,sad}"],
      ["set('a')", "''", "jsonb", "[]"],
      ["set('a', 'b')", "'a,b'", "text", "a,b"],
      ["json", `'{"n":1e2,"m":9007199254740993}'`, "jsonb", '{"m": 9007199254740993, "n": 100}'],
      ["uuid", "'123e4567-e89b-12d3-a456-426614174000'", "uuid", "123e4567-e89b-12d3-a456-426614174000"],
      ["inet6", "'::1'", "inet", "::1/128"],
      ["point", "point(1.5, -2)", "point", "(1.5,-2)"],
      ["geometry", "st_geomfromtext('LINESTRING(0 0,1 1)', 4326)", "text", "SRID=4326;LINESTRING(0 0,1 1)"],
      ["point", "point(0, 0)", "bytea", `\\x000000000101000000${"0".repeat(32)}`],
    ];
    const result = await run(await oneRow(cases));
    expect(result).toMatchObject({ verified: true, misfits: [] });
    expect(result.notes).toContain("t.c18: zero dates are read as null (1 of them).");
    expect(await rows(`select ${cases.map((_, n) => `c${n}::text`)} from t`)).toEqual([
      cases.map((each) => each[3]),
    ]);
  });

  test("each value that does not fit is reported", async () => {
    const cases = [
      ["bigint unsigned", "9223372036854775808", "int8"],
      ["tinyint(1)", "2", "bool"],
      ["decimal(30, 20)", "0.12345678901234567891", "float8"],
      ["datetime", "0", "timestamp not null"],
      ["date", "'2024-00-10'", "date"],
      ["time", "'24:00:01'", "time"],
      ["enum('ok')", "'unlisted'", "mood"],
      ["text", "'a\\0'", "text"],
      ["blob", "x'e9'", "text"],
      ["text charset cp1250", "x'81'", "text"],
    ];
    const { misfits } = await run(await oneRow(cases));
    expect(misfits).toMatchObject(cases.map((_, n) => ({ table: "t", key: { id: "7" }, column: `c${n}` })));
  });

  test("an interrupted import goes on, and the sequence follows AUTO_INCREMENT", async () => {
    await tables("create table t (id serial primary key)");
    const source = await mysql(`create table t (id int auto_increment primary key) auto_increment = 9000;
      insert into t select seq from seq_1_to_4500`);
    await expect(run(source, {}, { onLine: (_, interrupt) => interrupt() })).rejects.toThrow("Run it again");
    expect(await run(source)).toMatchObject({ verified: true, tables: [{ target: { rows: 4500 } }] });
    expect(await rows("select nextval('t_id_seq')::int")).toEqual([[9000]]);
  });

  test("a connection that is lost in the middle of a table is an error, not its end", async () => {
    const source = await openSource(
      await mysql("create table t (body text); insert into t select repeat('x', 4000) from seq_1_to_5000"),
      import.meta.dirname,
    );
    const reading = source.read(await source.describe("t"), [{ name: "body", asBytes: false }]);
    await reading.next();
    await server.admin.query("kill user reader");
    await expect(Array.fromAsync(reading)).rejects.toThrow("Cannot read the MySQL database");
    source.close();
  });

  test("a refused password is not printed", async () => {
    const { message } = await run(`${server.url.replace("s3cr3t", "wr0ng")}old`).catch((error) => error);
    expect(message).toMatch(/127\.0\.0\.1:\d+\/old: Access denied/);
    expect(message).not.toContain("wr0ng");
  });
});
