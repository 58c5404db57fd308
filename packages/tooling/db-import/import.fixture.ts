import { Database } from "bun:sqlite";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pgTable } from "drizzle-orm/pg-core";
import postgres from "postgres";
import { afterAll, beforeAll } from "vitest";
import { Migrator } from "../../stores/db/index.ts";
import { type ImportFlags, importDatabase } from "./index.ts";

interface Extras {
  /** Drizzle tables, where the test needs more of them than their names. */
  schema?: Record<string, unknown>;
  onLine?(line: string, interrupt: () => void): void;
}

/** One database for a whole file. Each test begins with `tables`, which replaces all that it has. */
export function useImports() {
  const server = process.env["TEST_DATABASE_URL"] ?? "";
  const name = `import_${crypto.randomUUID().replaceAll("-", "")}`;
  const url = Object.assign(new URL(server), { pathname: name }).href;
  const admin = postgres(server, { max: 1 });
  const sql = postgres(url, { max: 1, onnotice() {}, connection: { TimeZone: "UTC" } });
  const folder = mkdtempSync(join(tmpdir(), "nuncio-import-"));

  beforeAll(async () => {
    await admin`create database ${admin(name)}`;
    await new Migrator(url).migrate([]);
  });
  afterAll(async () => {
    await sql.end();
    await admin`drop database ${admin(name)} with (force)`;
    await admin.end();
    rmSync(folder, { recursive: true });
  });

  return {
    url,
    folder,
    rows: async (query: string) => [...(await sql.unsafe(query).values())],
    tables: (ddl: string) =>
      sql.unsafe(`drop schema public cascade; create schema public; delete from nuncio.imports; ${ddl}`),
    /** Runs the script on a new SQLite file, or on the one given. */
    sqlite(script: string, path = join(folder, `${crypto.randomUUID()}.db`)): string {
      using db = new Database(path);
      db.run(`pragma synchronous = off; ${script}`);
      return path;
    },
    async run(source: string, flags: ImportFlags = {}, { schema, onLine }: Extras = {}) {
      const found =
        await sql`select tablename from pg_tables where schemaname = 'public' order by 1`.values();
      const controller = new AbortController();
      return importDatabase(source, flags, {
        root: import.meta.dirname,
        schema: schema ?? Object.fromEntries(found.map(([table]) => [table, pgTable(table, {})])),
        openDatabase: async () => url,
        terminal: { write: (line) => onLine?.(line, () => controller.abort()) },
        signal: controller.signal,
      });
    },
  };
}

/** SQLite's way to a table `n` whose column `i` counts from 1. */
export const upTo = (last: number): string =>
  `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${last})`;
