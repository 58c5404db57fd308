import type * as Mysql from "mysql2";
import { messageOf, SetupError } from "../../../core/index.ts";
import { peerEntry } from "../../../support/package-resolution/index.ts";
import { backtick, columnReaderFor, type MysqlColumn } from "./mysql-columns.ts";
import type { Cell, Selection, Source, SourceTable } from "./source.ts";

type RawRow = (Buffer | null)[];

const SESSION = [
  "set names utf8mb4",
  // The server waits on this reader while Postgres works, which may be for long.
  "set time_zone = '+00:00', sql_mode = '', net_write_timeout = 86400, wait_timeout = 86400",
  "set session transaction isolation level repeatable read",
  "start transaction with consistent snapshot, read only",
];

export async function openMysql(given: string, root: string): Promise<Source> {
  const url = URL.parse(given);
  // An "@" further on means that part of the password was taken for the host.
  if (!url?.hostname || url.pathname.length < 2 || url.hash || (url.pathname + url.search).includes("@")) {
    throw new SetupError(
      "Expected a URL such as mysql://user:password@host:3306/database. Percent-encode any / ? # or % in the password.",
    );
  }
  const driver = await loadDriver(root);
  const address = url.host + url.pathname;
  let source: MysqlSource | undefined;
  try {
    const password = url.password ? undefined : process.env["MYSQL_PWD"];
    source = new MysqlSource(
      driver.createConnection({ uri: url.href, ...(password && { password }) }),
      address,
    );
    for (const statement of SESSION) await source.query(statement);
    return source;
  } catch (error) {
    source?.close();
    throw error instanceof SetupError ? error : cannotReadError(address, error);
  }
}

async function loadDriver(root: string): Promise<typeof Mysql> {
  const path = peerEntry(root, "mysql2");
  if (path) return import(path);
  throw new SetupError(
    "Importing from MySQL needs its driver. Install it in the app's folder: bun add mysql2",
  );
}

function cannotReadError(address: string, error: unknown): SetupError {
  const reason = messageOf(error) || Reflect.get(Object(error), "code");
  return new SetupError(`Cannot read the MySQL database at ${address}: ${reason}`);
}

class MysqlSource implements Source {
  readonly #connection: Mysql.Connection;
  readonly #address: string;
  #lost: Error | undefined;

  constructor(connection: Mysql.Connection, address: string) {
    this.#connection = connection;
    this.#address = address;
    connection.on("error", (error) => {
      this.#lost ??= error;
    });
  }

  /** Rows as bytes, so that the driver converts nothing. The socket is paused while they are not taken. */
  async *#stream(sql: string, values?: string[]): AsyncIterable<RawRow> {
    if (this.#lost) throw cannotReadError(this.#address, this.#lost);
    const rows = this.#connection
      .query({ sql, rowsAsArray: true, typeCast: false, ...(values && { values }) })
      .stream({ highWaterMark: 16 });
    // The driver reports a lost connection only on the connection object, so the stream would wait for ever.
    const fail = (error: Error): unknown => rows.destroy(error);
    this.#connection.once("error", fail);
    try {
      yield* rows;
    } catch (error) {
      throw cannotReadError(this.#address, error);
    } finally {
      this.#connection.off("error", fail);
    }
  }

  async query(sql: string, values?: string[]): Promise<(string | undefined)[][]> {
    const rows = await Array.fromAsync(this.#stream(sql, values));
    return rows.filter(Array.isArray).map((row: RawRow) => row.map((bytes) => bytes?.toString()));
  }

  #about(table: string, fields: string, view: string, rest = "") {
    return this.query(
      `select ${fields} from information_schema.${view} where table_schema = database() and table_name = ? ${rest}`,
      [table],
    );
  }

  async #columns(table: string) {
    const fields = "column_name, data_type, character_set_name, extra";
    const rows = await this.#about(table, fields, "columns", "order by ordinal_position");
    return rows.map(([name = "", type = "", charset, extra = ""]) => ({ name, type, charset, extra }));
  }

  async tableNames(): Promise<string[]> {
    const rows = await this.query(
      `select table_name from information_schema.tables
       where table_schema = database() and table_type in ('BASE TABLE', 'SYSTEM VERSIONED') order by 1`,
    );
    return rows.map(([name = ""]) => name);
  }

  async describe(name: string): Promise<SourceTable> {
    const columns = await this.#columns(name);
    const primary = "and index_name = 'PRIMARY' order by seq_in_index";
    const key = await this.#about(name, "column_name", "statistics", primary);
    const [[next] = []] = await this.#about(name, "auto_increment", "tables");
    const [[rows] = []] = await this.query(`select count(*) from ${backtick(name)}`);
    const counted = columns.find(({ extra }) => extra.includes("auto_increment"));
    return {
      name,
      columns,
      // A system-versioned table's key has a hidden column too.
      key: key.map(([column = ""]) => column).filter((column) => columns.some(({ name }) => name === column)),
      rows: Number(rows),
      lastId: counted && next ? { column: counted.name, value: BigInt(next) - 1n } : undefined,
    };
  }

  async absoluteRange(table: string, column: string): Promise<[number, number] | undefined> {
    const name = backtick(column);
    const [[least, greatest] = []] = await this.query(
      `select min(abs(${name})), max(abs(${name})) from ${backtick(table)}
       where convert(${name} using utf8mb4) regexp '^-?[0-9.]+$' and abs(${name}) > 0`,
    );
    return least === undefined ? undefined : [Number(least), Number(greatest)];
  }

  async *read(table: SourceTable, selected: Selection[]): AsyncIterable<Cell[]> {
    const columns: MysqlColumn[] = await this.#columns(table.name);
    const readers = selected.flatMap(({ name, asBytes }) =>
      columns.filter((column) => column.name === name).map((column) => columnReaderFor(column, asBytes)),
    );
    const list = readers.map(({ expression }) => expression);
    const order = table.key.length > 0 ? `order by ${table.key.map(backtick)}` : "";
    for await (const row of this.#stream(`select ${list} from ${backtick(table.name)} ${order}`)) {
      yield readers.map(({ parse }, n) => (row[n] ? parse(row[n]) : null));
    }
  }

  close(): void {
    this.#connection.destroy();
  }
}
