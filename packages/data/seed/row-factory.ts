import { getTableColumns, getTableName, is, sql } from "drizzle-orm";
import { PgTable } from "drizzle-orm/pg-core";
import { didYouMean, SetupError, TypedError } from "../../core/index.ts";
import type { Database } from "../../stores/db/index.ts";
import type { Row } from "./fake-rows.ts";
import { fieldNamed } from "./foreign-keys.ts";
import { type Filling, RowDraft } from "./row-draft.ts";

const CHECK_VIOLATION = "23514";
/** Of a unique and of an exclusion constraint. */
const CONFLICTS = ["23505", "23P01"];
/** After this many conflicts the step doubles each time, to get past rows that were added by other means. */
const SINGLE_STEPS = 25;
const MAX_CONFLICTS = 50;

/** Stores rows for tests. The same calls in the same order give the same values. */
export class RowFactory {
  readonly db: Database["db"];
  readonly #lastNumbers = new Map<PgTable, number>();

  constructor(db: Database["db"]) {
    this.db = db;
  }

  /** Stores a row and the parents that it requires, all or nothing. */
  async create(table: PgTable, given: Row): Promise<Row> {
    if (!is(table, PgTable))
      throw new TypeError("Pass a table of the app's schema, as in create(users, { … }).");
    const fields = Object.keys(getTableColumns(table));
    const unknown = Object.keys(given).find((key) => !fields.includes(key));
    if (unknown !== undefined) {
      throw new TypeError(`${getTableName(table)} has no field "${unknown}".${didYouMean(unknown, fields)}`);
    }
    return this.#store(table, given, []);
  }

  async createParent(table: PgTable, given: Row, needed: string[]): Promise<Row> {
    try {
      return await this.#store(table, given, needed);
    } catch (cause) {
      if (!(cause instanceof SetupError)) throw cause;
      throw new SetupError(`${cause.message} Create that row first, and pass its key to this one.`, {
        cause,
      });
    }
  }

  nextNumber(table: PgTable): number {
    const number = (this.#lastNumbers.get(table) ?? 0) + 1;
    this.#lastNumbers.set(table, number);
    return number;
  }

  /** Only Postgres can tell which values break a constraint, so each attempt runs in a savepoint. */
  async #store(table: PgTable, given: Row, needed: readonly string[]): Promise<Row> {
    let filling: Filling = { number: this.nextNumber(table), choice: 0, needed };
    const remedies = new Map<string, Partial<Filling>[]>();
    const checkedWith = new Map<string | undefined, string[]>();
    for (let conflicts = 0; ; ) {
      try {
        const row = await this.db.transaction(() => new RowDraft(this, table, given, filling).insert());
        this.#lastNumbers.set(table, Math.max(filling.number, this.#lastNumbers.get(table) ?? 0));
        return row;
      } catch (error) {
        if (!(error instanceof TypedError)) throw error;
        const code = String(Object(error.cause).code);
        if (CONFLICTS.includes(code) && ++conflicts < MAX_CONFLICTS && !isGivenKey(table, given, error.key)) {
          filling = afterConflict(filling, conflicts, checkedWith.get(error.key) ?? []);
          continue;
        }
        if (code !== CHECK_VIOLATION) throw error;
        const check = /"(.*)"/s.exec(error.message)?.[1] ?? "";
        const checked = await this.#fieldsOfCheck(table, check);
        const open = checked.filter((key) => given[key] === undefined);
        // The test's own values break it, which may be what it is testing.
        if (checked.length > 0 && open.length === 0) throw error;
        for (const key of open) checkedWith.set(key, open);
        if (!remedies.has(check)) remedies.set(check, remediesFor(open, filling));
        const remedy = remedies.get(check)?.shift();
        if (!remedy) throw unsatisfiedCheck(table, check, open, error);
        filling = { ...filling, ...remedy };
      }
    }
  }

  /** From the catalogue, which also has the checks that only a migration declares. */
  async #fieldsOfCheck(table: PgTable, check: string): Promise<string[]> {
    const columns = await this.db.execute<{ name: string }>(sql`
      select distinct a.attname as name, a.attnum from pg_constraint c
      join pg_class t on t.oid = c.conrelid or c.contypid <> 0
      join pg_attribute a on a.attrelid = t.oid and (a.attnum = any (c.conkey) or a.atttypid = c.contypid)
      where c.conname = ${check} and t.relname = ${getTableName(table)} and a.attnum > 0 and not a.attisdropped
      order by a.attnum`);
    return [...new Set(columns.flatMap(({ name }) => fieldNamed(table, name)?.[0] ?? []))];
  }
}

/** `checked` are the fields that share a check with the one in conflict. They move together, which keeps their order. */
function afterConflict(filling: Filling, conflicts: number, checked: string[]): Filling {
  const step = 2 ** Math.max(0, conflicts - SINGLE_STEPS);
  const numbers = Object.entries(filling.numbers ?? {}).map(([key, number]) => [
    key,
    checked.includes(key) ? number + step : number,
  ]);
  return {
    ...filling,
    number: filling.number + step,
    numbers: Object.fromEntries(numbers),
    choice: conflicts,
  };
}

function isGivenKey(table: PgTable, given: Row, key = ""): boolean {
  const column = getTableColumns(table)[key];
  return given[key] !== undefined && (column?.isUnique === true || column?.primary === true);
}

/** Small rising numbers pass a range or `start < end`. One more field passes "exactly one of", as in `polymorphic`. */
function remediesFor(fields: string[], { needed, numbers }: Filling): Partial<Filling>[] {
  const small = { ...numbers, ...Object.fromEntries(fields.map((key, index) => [key, index + 1])) };
  const withOneMore = fields.map((key) => ({ needed: [...needed, key], numbers: { ...numbers } }));
  return [...withOneMore, { needed, numbers: small }];
}

function unsatisfiedCheck(table: PgTable, check: string, fields: string[], cause: Error): SetupError {
  const names = fields.map((key) => `"${key}"`).join(" and ") || "the fields that it tests";
  return new SetupError(
    `Cannot make a row of ${getTableName(table)}. Pass ${names}: the generated values break the check "${check}".`,
    { cause },
  );
}
