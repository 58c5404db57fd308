import { getTableColumns, getTableName, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { SetupError } from "../../core/index.ts";
import type { Database } from "../../stores/db/index.ts";
import { selectLossless } from "../column-schemas/index.ts";
import { type GeneratorOptions, startGenerator, type ValueSource, valueSourceFor } from "./fake-values.ts";
import { hasSequence, referencesOf } from "./foreign-keys.ts";
import type { Generators } from "./generators.ts";

export type Row = Record<string, unknown>;

/** The most rows of a table that others are made to refer to. */
const MAX_PARENT_ROWS = 100_000;

/** Returns a function that makes a new fake row of `table`. Its foreign keys name rows that are there now. */
export async function createRowFactory(
  db: Database["db"],
  table: PgTable,
  generators: Generators,
  generatorOptions: GeneratorOptions,
): Promise<() => Row> {
  const columns = Object.entries(getTableColumns(table));
  const optionsFor = (what: string): GeneratorOptions => ({
    ...generatorOptions,
    seed: Bun.hash.crc32(`${getTableName(table)}.${what}`, generatorOptions.seed),
  });
  const below = (limit: number, what: string): (() => number) => {
    const next = startGenerator(generators.int({ minValue: 0, maxValue: limit - 1 }), optionsFor(what));
    return () => Number(next());
  };
  /** One time in four. Rows then differ in what they leave out, and some pass a check such as "exactly one of". */
  const sometimesNull = (next: ValueSource, what: string): ValueSource => {
    const roll = below(4, `${what} is null`);
    return () => (roll() === 0 ? null : next());
  };

  const parts: (() => Row)[] = [];
  const linked = new Set<string>();
  for (const { name, parent: foreignTable, links } of referencesOf(table)) {
    for (const { key } of links) linked.add(key);
    const selection = Object.fromEntries(links.map(({ key, target }) => [key, selectLossless(target)]));
    const targets = links.map(({ target }) => target);
    const parents = await db
      .select(selection)
      .from(foreignTable)
      .where(sql`(${sql.join(targets, sql`, `)}) is not null`)
      .orderBy(...targets)
      .limit(MAX_PARENT_ROWS);
    const isRequired = links.some(({ column }) => column.notNull);
    if (parents.length === 0) {
      if (!isRequired) continue;
      const remedy =
        "Add one first: in seed.ts or, if tenants share that table, with --fake and no --tenant.";
      throw new SetupError(`Its rows must refer to ${getTableName(foreignTable)}, which has none. ${remedy}`);
    }
    const index = below(parents.length, name);
    const isOneToOne = links.some(({ column }) => column.primary || column.isUnique);
    let last = parents.length;
    // From the end, where the parents that were just added are still free.
    const pick: ValueSource = () => parents.at(isOneToOne ? --last % parents.length : index());
    const next = isRequired ? pick : sometimesNull(pick, name);
    parts.push(() => ({ ...(next() ?? {}) }));
  }

  for (const [key, column] of columns) {
    if (linked.has(key) || isAutoFilled(column)) continue;
    const source = valueSourceFor(column, generators, optionsFor(key));
    if (!source && column.notNull && !column.hasDefault) {
      throw new SetupError(
        `No value can be made up for "${key}", of type ${column.getSQLType()}. Give it a default, or fill the table in seed.ts.`,
      );
    }
    const next = source && (column.notNull ? source : sometimesNull(source, key));
    if (next) parts.push(() => ({ [key]: next() }));
  }
  return () => Object.assign({}, ...parts.map((part) => part()));
}

/** Left to Postgres, a sequence stays in step with its column. */
function isAutoFilled(column: PgColumn): boolean {
  return (
    hasSequence(column) ||
    column.generated !== undefined ||
    (column.hasDefault && (column.primary || column.defaultFn !== undefined))
  );
}
