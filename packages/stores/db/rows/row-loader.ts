import { and, eq, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { activeScope, useService } from "../../../core/index.ts";
import { databaseKey } from "../database.ts";
import type { IdKind } from "./id-kinds.ts";
import { conditionForCaller, type RowRule } from "./row-rule.ts";

type Rows = Map<string, object>;

/** Turning more rows than this into objects at once would hold up the other calls. */
const IDS_PER_QUERY = 10_000;

/** Finds rows by one unique column. The ids that one call asks for at the same time share a query. */
export class RowLoader {
  readonly #table: PgTable;
  readonly #column: PgColumn;
  readonly #kind: IdKind;
  readonly #rule: RowRule | undefined;
  /** By scope, so that a batch has one caller, one tenant and one transaction. */
  readonly #batches = new WeakMap<object, { ids: Set<string>; rows: Promise<Rows> }>();

  constructor(table: PgTable, column: PgColumn, kind: IdKind, rule: RowRule | undefined) {
    this.#table = table;
    this.#column = column;
    this.#kind = kind;
    this.#rule = rule;
  }

  async load(id: string): Promise<object | undefined> {
    const scope = activeScope() ?? useService(databaseKey);
    let batch = this.#batches.get(scope);
    if (!batch) {
      const ids = new Set<string>();
      const rows = Promise.resolve().then(() => {
        this.#batches.delete(scope);
        return this.#fetch([...ids]);
      });
      batch = { ids, rows };
      this.#batches.set(scope, batch);
    }
    const isRepeat = batch.ids.has(id);
    batch.ids.add(id);
    const row = (await batch.rows).get(id);
    return row && isRepeat ? { ...row } : row;
  }

  async #fetch(ids: string[]): Promise<Rows> {
    const { db } = useService(databaseKey);
    const [table, column, { listType, toColumn }] = [this.#table, this.#column, this.#kind];
    const allowed = this.#rule && (await conditionForCaller(this.#rule, table));
    const rows: Rows = new Map();
    if (ids.length === 1 || !listType) {
      for (const id of ids) {
        const [row] = await db
          .select()
          .from(table)
          .where(and(eq(column, toColumn(id)), allowed));
        if (row) rows.set(id, row);
      }
      return rows;
    }
    for (let from = 0; from < ids.length; from += IDS_PER_QUERY) {
      const list = sql.param(ids.slice(from, from + IDS_PER_QUERY));
      const found = await db
        .select({ id: sql<string>`${column}::text`, row: table })
        .from(table)
        .where(and(sql`${column} = any(${list}::text[]::${sql.raw(listType)}[])`, allowed));
      for (const { id, row } of found) rows.set(id, row);
    }
    return rows;
  }
}
