import { createHash } from "node:crypto";
import type { Session } from "../catalog/read-catalog.ts";
import { qualifiedName } from "../catalog/sql-text.ts";

export interface JournalTable {
  schema: string;
  name: string;
}

/** What drizzle-kit has applied to a database. */
export class KitJournal {
  readonly #hashes: Set<string>;
  readonly #times: number[];

  private constructor(rows: { hash: string; at: string | null }[]) {
    this.#hashes = new Set(rows.map(({ hash }) => hash));
    this.#times = rows.map(({ at }) => Number(at));
  }

  /** Reads the `preferred` table if there is one, and otherwise every journal. */
  static async read(sql: Session, preferred?: JournalTable): Promise<KitJournal> {
    const found = await findJournalTables(sql);
    const exact = found.filter(({ schema, name }) => schema === preferred?.schema && name === preferred.name);
    const reads = (exact.length > 0 ? exact : found).map(({ schema, name }) =>
      sql.unsafe<{ hash: string; at: string | null }[]>(
        `select hash, created_at::text as at from ${qualifiedName(schema, name)}`,
      ),
    );
    return new KitJournal((await Promise.all(reads)).flat());
  }

  get isEmpty(): boolean {
    return this.#times.length === 0;
  }

  /** Whether it has run this text, with either line ending. */
  hasRun(text: string): boolean {
    const hashOf = (each: string): string => createHash("sha256").update(each).digest("hex");
    return [text, text.replaceAll("\n", "\r\n")].some((each) => this.#hashes.has(hashOf(each)));
  }

  hasTime(when: number): boolean {
    return this.#times.includes(when);
  }

  /** drizzle-kit runs only what is newer than the last that it ran. */
  isPast(when: number): boolean {
    return this.#times.some((time) => when <= time);
  }
}

/** Its name is a setting, so it is known by its columns. */
export function findJournalTables(sql: Session): Promise<JournalTable[]> {
  return sql.unsafe<JournalTable[]>(`
    select nspname as schema, relname as name from pg_class c join pg_namespace n on n.oid = relnamespace
    where relkind = 'r' and relnatts = 3 and has_schema_privilege(n.oid, 'usage') and has_table_privilege(c.oid, 'select')
      and (select string_agg(attname || ' ' || atttypid::regtype, ', ' order by attnum) from pg_attribute
           where attrelid = c.oid and attnum > 0) = 'id integer, hash text, created_at bigint'`);
}
