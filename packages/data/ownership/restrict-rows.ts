import { getTableName, is, SQL, sql } from "drizzle-orm";
import { PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import { type Connection, functionSchema, messageOf, parseOptions, SetupError } from "../../core/index.ts";
import { conditionForCaller, type RowRule, rowRuleOf, setRowRule } from "../../stores/db/index.ts";
import { columnRule, type Eventually, type OwnerColumns } from "./column-rule.ts";

/** `true` is every row. `false` is none, and so is `undefined`, which Drizzle's `and` gives for no conditions. */
type Condition<Table> = (connection: Connection, table: Table) => Eventually<SQL | boolean | undefined>;

const ownerColumns = z
  .record(z.string(), functionSchema<(connection: Connection) => unknown>())
  .refine((owners) => Object.keys(owners).length > 0, "Name the column that holds the owner");

/**
 * Says whose rows of a table a caller may reach. `crudActions`, `zIdOrModel` and `allowedRows` follow the rule.
 *
 * Call it once, in the file that declares the table, with the owner's columns or a function that returns a condition.
 *
 * If a column's function returns `null` or `undefined`, the call is `FORBIDDEN`. A CRUD create fills the owner's
 * columns in, so they cannot be `writable`. A condition of `undefined` allows no row. A CRUD write that would leave a
 * row outside the condition is rolled back.
 *
 * @example
 * ```ts
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { restrictRows } from "nuncio/data";
 *
 * declare module "nuncio" {
 *   interface SessionData {
 *     userId: number;
 *   }
 * }
 *
 * export const notes = pgTable("notes", { id: integer().primaryKey(), ownerId: integer().notNull() });
 * restrictRows(notes, { ownerId: (connection) => connection.requireSession().data.userId });
 * ```
 */
export function restrictRows<Table extends PgTable>(
  table: Table,
  rule: OwnerColumns<Table> | Condition<Table>,
): void {
  if (!is(table, PgTable)) throw new SetupError("restrictRows takes a Drizzle table, made by pgTable().");
  setRowRule(table, typeof rule === "function" ? conditionRule(rule) : checkedColumnRule(table, rule));
}

function checkedColumnRule(table: PgTable, owners: unknown): RowRule {
  try {
    return columnRule(table, parseOptions(ownerColumns, owners), "the rule");
  } catch (cause) {
    throw new SetupError(`restrictRows(${getTableName(table)}): ${messageOf(cause)}`, { cause });
  }
}

function conditionRule<Table extends PgTable>(conditionFor: Condition<Table>): RowRule {
  return {
    columns: {},
    values: async () => ({}),
    async condition(connection, table) {
      // The rule is found on the table that it was set on, or on an alias of that.
      const condition: unknown = await conditionFor(connection, table as Table);
      // In brackets, so that an `or` in it cannot take over the conditions beside it.
      if (is(condition, SQL)) return sql`(${condition})`;
      if (condition === true) return sql`true`;
      if (!condition) return sql`false`;
      throw new Error(`The rule of ${getTableName(table)} must give a condition, true or false.`);
    },
  };
}

/**
 * A `where` condition for the rows that `restrictRows` lets the current caller reach.
 *
 * It works in a select, an update, a delete or a relational query, and also takes an `alias` of the table. Outside a
 * call there is no caller, so it throws, as does a lookup in a restricted table.
 */
export async function allowedRows(table: PgTable): Promise<SQL> {
  const rule = rowRuleOf(table);
  if (rule) return conditionForCaller(rule, table);
  throw new Error(`The table ${getTableName(table)} has no rule. Give it one with restrictRows().`);
}
