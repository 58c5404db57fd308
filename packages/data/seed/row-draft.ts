import { getTableColumns, getTableName, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { SetupError } from "../../core/index.ts";
import type { Database } from "../../stores/db/index.ts";
import type { Row } from "./fake-rows.ts";
import { hasSequence, type Reference, referencesOf } from "./foreign-keys.ts";
import { numberedValue } from "./numbered-values.ts";

/** How the fields that were not given are filled in. */
export interface Filling {
  number: number;
  choice: number;
  /** Fields that get a value though they may be null. */
  needed: readonly string[];
  /** Fields that get another number than the row's. */
  numbers?: Record<string, number>;
}

interface DraftHost {
  db: Database["db"];
  nextNumber(table: PgTable): number;
  createParent(table: PgTable, given: Row, needed: string[]): Promise<Row>;
}

const isRequired = (column: PgColumn): boolean => column.notNull && !column.hasDefault && !column.generated;

/** A row that is not stored yet. */
export class RowDraft {
  readonly #host: DraftHost;
  readonly #table: PgTable;
  readonly #values: Row;
  readonly #filling: Filling;
  /** This row and those in a cycle with it, none of which can be stored before the others. */
  readonly #cycle: RowDraft[];

  constructor(host: DraftHost, table: PgTable, given: Row, filling: Filling, cycle: RowDraft[] = []) {
    this.#host = host;
    this.#table = table;
    this.#values = { ...given };
    this.#filling = filling;
    this.#cycle = cycle;
    cycle.push(this);
  }

  /** A cycle is one statement, since Postgres checks foreign keys at the end of each. */
  async insert(): Promise<Row> {
    await this.#fill();
    const { db } = this.#host;
    const others = this.#cycle.slice(1).map((draft, index) => {
      const insert = db.insert(draft.#table).overridingSystemValue().values(draft.#values);
      return db.$with(`row_${index}`).as(insert.returning({ one: sql`1`.as("one") }));
    });
    const writer = others.length > 0 ? db.with(...others) : db;
    const [row] = await writer.insert(this.#table).overridingSystemValue().values(this.#values).returning();
    if (row) return row;
    throw new SetupError(`A trigger or a rule kept the new row out of ${getTableName(this.#table)}.`);
  }

  async #fill(): Promise<void> {
    const references = referencesOf(this.#table)
      .map((reference) => ({ ...reference, isCyclic: this.#leadsBack(reference.parent) }))
      // A wide key goes before a narrow one that shares a column, so that both parents agree on it.
      .sort((a, b) => Number(a.isCyclic) - Number(b.isCyclic) || b.links.length - a.links.length);
    for (const reference of references) await this.#link(reference, reference.isCyclic);
    for (const [key, column] of Object.entries(getTableColumns(this.#table))) {
      if (this.#lacks(key, column)) this.#values[key] = this.#makeValue(key, column);
    }
  }

  #lacks(key: string, column: PgColumn): boolean {
    const isNeeded = this.#filling.needed.includes(key) && !column.hasDefault && !column.generated;
    return this.#values[key] === undefined && (isNeeded || isRequired(column));
  }

  /** Whether a row of `start` requires, through any number of parents, a row of a table that is being drafted. */
  #leadsBack(start: PgTable): boolean {
    const tables = new Set([start]);
    for (const table of tables) {
      if (this.#cycle.some((draft) => draft.#table === table)) return true;
      for (const { parent, links } of referencesOf(table)) {
        if (links.every(({ column }) => column.notNull)) tables.add(parent);
      }
    }
    return false;
  }

  async #link({ parent, links }: Reference, isCyclic: boolean): Promise<void> {
    const values = this.#values;
    const open = links.filter(({ key }) => values[key] === undefined);
    // Postgres does not check a key that has a null in it.
    const staysNull = ({ key, column }: Reference["links"][number]): boolean =>
      values[key] === null || (values[key] === undefined && !column.notNull && !this.#lacks(key, column));
    if (links.some(staysNull) || !open.some(({ key, column }) => this.#lacks(key, column))) return;

    const known = Object.fromEntries(links.map(({ key, targetKey }) => [targetKey, values[key]]));
    const needed = open.map(({ targetKey }) => targetKey);
    if (!isCyclic) {
      const row = await this.#host.createParent(parent, known, needed);
      for (const { key, targetKey } of open) values[key] = row[targetKey];
      return;
    }
    let draft = this.#cycle.find((each) => each.#table === parent);
    if (!draft) {
      const filling = { number: this.#host.nextNumber(parent), choice: this.#filling.choice, needed };
      draft = new RowDraft(this.#host, parent, known, filling, this.#cycle);
      await draft.#fill();
    }
    for (const { key, targetKey, target } of open) values[key] = await draft.#reserve(targetKey, target);
  }

  /** The value that a field will have, for a row that refers to this one before it is stored. */
  async #reserve(key: string, column: PgColumn): Promise<unknown> {
    if (this.#values[key] === undefined && hasSequence(column)) {
      const sequence = sql`pg_get_serial_sequence(pg_typeof(null::${this.#table})::text, ${column.name})`;
      const [next] = await this.#host.db.execute(sql`select nextval(${sequence})::text as id`);
      this.#values[key] = (column.dataType === "bigint" ? BigInt : Number)(String(next?.["id"]));
    }
    this.#values[key] ??= column.defaultFn?.() ?? this.#makeValue(key, column);
    return this.#values[key];
  }

  #makeValue(key: string, column: PgColumn): unknown {
    const { number, choice, numbers } = this.#filling;
    const advice = `Cannot make a row of ${getTableName(this.#table)}. Pass "${key}"`;
    let value: unknown;
    try {
      value = numberedValue(column, { key, number: numbers?.[key] ?? number, choice });
    } catch (cause) {
      throw new SetupError(`${advice}: no value was found that its schema takes.`, { cause });
    }
    if (value === undefined)
      throw new SetupError(`${advice}: its type, ${column.getSQLType()}, is not known.`);
    return value;
  }
}
