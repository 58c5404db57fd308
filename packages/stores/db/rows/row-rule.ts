import { getTableName, type SQL } from "drizzle-orm";
import { getTableConfig, type PgColumn, type PgTable } from "drizzle-orm/pg-core";
import { activeScope, type Connection, ErrorType, SetupError, TypedError } from "../../../core/index.ts";

/** Whose rows of a table a caller may reach, as `restrictRows` makes it. */
export interface RowRule {
  /** The columns that hold the owner, by their names in TypeScript. None if the rule is a condition. */
  readonly columns: Readonly<Record<string, PgColumn>>;
  /** What those columns hold in this caller's rows. */
  values(connection: Connection): Promise<Record<string, unknown>>;
  /** True of the rows that this caller may reach. `table` may be an alias. */
  condition(connection: Connection, table: PgTable): Promise<SQL>;
}

/** Kept on the table, where an alias of it finds it too. `null` says that it was asked for before any was set. */
const RULE = Symbol.for("nuncio.rowRule");
type TableWithRule = PgTable & { [RULE]?: RowRule | null };

export function setRowRule(table: TableWithRule, rule: RowRule): void {
  if (table[RULE] !== undefined) {
    const problem = table[RULE] ? "The table already has a rule" : "An action has already used the table";
    throw new SetupError(
      `restrictRows(${getTableName(table)}): ${problem}. Call it once, in the file that declares the table.`,
    );
  }
  table[RULE] = rule;
}

/** From here on the table cannot be given a rule, since whoever asked would not follow it. */
export function rowRuleOf(table: TableWithRule): RowRule | undefined {
  table[RULE] ??= null;
  return table[RULE] ?? undefined;
}

/** The rule's condition for the caller of the current call. */
export async function conditionForCaller(rule: RowRule, table: PgTable): Promise<SQL> {
  const restricted = `The rows of ${getTableName(table)} are restricted to a caller's own`;
  const call = activeScope()?.call;
  if (!call) throw new Error(`${restricted}, and this code runs outside any call.`);
  try {
    return await rule.condition(call, table);
  } catch (error) {
    if (!(error instanceof TypedError) || call.caller.type !== "task" || call.session) throw error;
    // "Sign in first" would mislead a signed-in caller whose action enqueues this job.
    const message = `${restricted}, and a job has no session unless it is enqueued with \`as\`.`;
    throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message, cause: error });
  }
}

/** Whether a value of `column` names one row at most, among the rows that share the values of `beside`. */
export function isUnique(table: PgTable, column: PgColumn, beside: PgColumn[]): boolean {
  if (column.primary || column.isUnique) return true;
  const { primaryKeys, uniqueConstraints, indexes } = getTableConfig(table);
  const wholeIndexes = indexes.map(({ config }) => config).filter(({ unique, where }) => unique && !where);
  const known: unknown[] = [column, ...beside].map(({ name }) => name);
  return [...primaryKeys, ...uniqueConstraints, ...wholeIndexes].some(({ columns }) =>
    columns.every((each) => "name" in each && known.includes(each.name)),
  );
}
