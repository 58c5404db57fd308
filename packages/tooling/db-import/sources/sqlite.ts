import { Database } from "bun:sqlite";
import { statSync } from "node:fs";
import { messageOf, SetupError } from "../../../core/index.ts";
import { quote } from "../names.ts";
import { type Cell, type Selection, type Source, type SourceTable, strictDecoder } from "./source.ts";

const ENCODINGS = { "UTF-8": "utf-8", "UTF-16le": "utf-16le", "UTF-16be": "utf-16be" } as const;

export async function openSqlite(path: string): Promise<Source> {
  let db: Database | undefined;
  try {
    await assertSqliteFile(path);
    db = new Database(path, { readonly: true, safeIntegers: true });
    db.run("pragma busy_timeout = 5000; begin");
    const [[verdict] = []] = db.query("pragma quick_check(1)").values();
    // The check also covers NOT NULL and CHECK, but only the app's own constraints matter here.
    if (!/^(ok$|NULL value|CHECK constraint)/.test(String(verdict))) throw new Error("it is malformed");
    return new SqliteSource(db);
  } catch (error) {
    db?.close();
    const reason = messageOf(error).replace(/.*malformed.*/s, "it is damaged or cut short. Copy it again");
    throw new SetupError(`Cannot import ${path}: ${reason}.`);
  }
}

async function assertSqliteFile(path: string): Promise<void> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error("there is no such file");
  if (!stats.isFile()) throw new Error("it is not a file");
  if (stats.size === 0) throw new Error("it is empty");
  const header = Buffer.from(await Bun.file(path).slice(0, 100).arrayBuffer());
  if (!header.toString("latin1").startsWith("SQLite format 3\0")) {
    throw new Error(
      "it is not an SQLite database. Unpack or decrypt it, or load an SQL dump into a database, and import that",
    );
  }
  // SQLite reads the missing end of a last page as zeros. A page size of 1 stands for 65,536.
  const pageSize = header.length < 100 ? 0 : header.readUInt16BE(16);
  if (stats.size % (pageSize === 1 ? 65_536 : pageSize) !== 0) throw new Error("it is malformed");
}

class SqliteSource implements Source {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  #values(query: string, ...parameters: string[]) {
    return this.#db.query(query).values(...parameters);
  }

  async tableNames(): Promise<string[]> {
    return this.#values(
      `select name from pragma_table_list
       where schema = 'main' and type in ('table', 'virtual') and name not glob 'sqlite_*' order by name`,
    ).map(([name]) => String(name));
  }

  async describe(name: string): Promise<SourceTable> {
    const names = (rest: string): string[] =>
      this.#values(`select name from pragma_table_xinfo(?) where ${rest}`, name).map(([each]) =>
        String(each),
      );
    const key = names("pk > 0 order by pk");
    const hasCounters = this.#values("select 1 from sqlite_schema where name = 'sqlite_sequence'").length > 0;
    const [[last] = []] = hasCounters
      ? this.#values("select seq from sqlite_sequence where name = ?", name)
      : [];
    return {
      name,
      columns: names("hidden <> 1 order by cid").map((column) => ({ name: column })),
      key,
      rows: Number(this.#values(`select count(*) from ${quote(name)}`)[0]?.[0]),
      lastId: key[0] && typeof last === "bigint" ? { column: key[0], value: last } : undefined,
    };
  }

  async absoluteRange(table: string, column: string): Promise<[number, number] | undefined> {
    const name = quote(column);
    const [[least, greatest] = []] = this.#values(
      `select min(size), max(size) from (
         select abs(cast(${name} as real)) as size from ${quote(table)}
         where typeof(${name}) in ('integer', 'real') or ltrim(${name}, '-') not glob '*[^0-9.]*'
       ) where size > 0`,
    );
    return typeof least === "number" ? [least, Number(greatest)] : undefined;
  }

  *read(table: SourceTable, columns: Selection[]): Iterable<Cell[]> {
    const encoding = this.#db
      .query<{ encoding: keyof typeof ENCODINGS }, []>("pragma encoding")
      .get()?.encoding;
    const decode = strictDecoder(ENCODINGS[encoding ?? "UTF-8"]);
    // Text is fetched as bytes, since the driver would replace those that are not valid.
    const fields = columns.map(({ name }, n) => ({
      name: `t.${quote(name)}`,
      text: `t${n}`,
      other: `v${n}`,
    }));
    const list = fields.map(
      ({ name, text, other }) =>
        `iif(typeof(${name}) = 'text', cast(${name} as blob), null) as ${text},
         iif(typeof(${name}) = 'text', null, ${name}) as ${other}`,
    );
    const order =
      table.key.length > 0 ? `order by ${table.key.map((name) => `t.${quote(name)}`)}` : "not indexed";
    using statement = this.#db.prepare<Record<string, Cell>, []>(
      `select ${list} from ${quote(table.name)} as t ${order}`,
    );
    for (const row of statement.iterate()) {
      yield fields.map(({ text, other }) => {
        const bytes = row[text];
        return bytes instanceof Uint8Array ? decode(bytes) : (row[other] ?? null);
      });
    }
  }

  close(): void {
    this.#db.close();
  }
}
