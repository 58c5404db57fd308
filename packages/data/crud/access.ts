import { and, getTableName, type SQL, sql } from "drizzle-orm";
import { getTableConfig, type PgColumn, type PgTable } from "drizzle-orm/pg-core";
import { type Connection, ErrorType, TypedError } from "../../core/index.ts";
import { conditionForCaller, type RowRule, rowRuleOf } from "../../stores/db/index.ts";
import { equals } from "../ownership/column-rule.ts";
import { type Columns, database, type Values } from "./rows.ts";

/** Which rows the caller of a CRUD action may reach: by the table's rule and the option `scope` together. */
export class RowAccess {
  /** The columns that a create fills in. */
  readonly ownerColumns: Columns;
  readonly #table: PgTable;
  readonly #rules: RowRule[];
  readonly #references: { key: string; target: PgColumn; rule: RowRule }[];

  /** `checked` are the writable columns that may refer only to rows which the caller can reach. */
  constructor(table: PgTable, rules: RowRule[], checked: Columns) {
    this.#table = table;
    this.#rules = rules;
    this.ownerColumns = Object.assign({}, ...rules.map(({ columns }) => columns));
    this.#references = getTableConfig(table).foreignKeys.flatMap((foreignKey) => {
      const { columns, foreignColumns } = foreignKey.reference();
      const [target, another] = foreignColumns;
      const key = Object.keys(checked).find((each) => checked[each]?.name === columns[0]?.name);
      if (key === undefined || !target || another) return [];
      const rule = rowRuleOf(target.table);
      return rule ? [{ key, target, rule }] : [];
    });
  }

  get isRestricted(): boolean {
    return this.#rules.length > 0;
  }

  get checksReferences(): boolean {
    return this.#references.length > 0;
  }

  async condition(): Promise<SQL | undefined> {
    const conditions: SQL[] = [];
    for (const rule of this.#rules) conditions.push(await conditionForCaller(rule, this.#table));
    return and(...conditions);
  }

  async ownerValues(connection: Connection): Promise<Values> {
    const values: Values = {};
    for (const rule of this.#rules) Object.assign(values, await rule.values(connection));
    return values;
  }

  /** Makes a create or an update, unless it would refer to another user's row or leave a row that the caller cannot reach. */
  async write(
    params: Values,
    write: (extra: Record<string, SQL>) => PromiseLike<Values[]>,
  ): Promise<Values[]> {
    await this.#checkReferences(params);
    // The owner's columns are not writable, so only a rule that is a condition can be broken by a write.
    if (this.#rules.every(({ columns }) => Object.keys(columns).length > 0)) return write({});
    const stillAllowed = sql`(${await this.condition()}) is true`;
    return database().transaction(async () => {
      const rows = await write({ $isAllowed: stillAllowed });
      if (rows.every(({ $isAllowed }) => $isAllowed)) return rows.map(({ $isAllowed: _, ...row }) => row);
      throw new TypedError({ type: ErrorType.FORBIDDEN, message: "The row would not be one of your own." });
    });
  }

  async #checkReferences(params: Values): Promise<void> {
    for (const { key, target, rule } of this.#references) {
      const { table } = target;
      if (params[key] === undefined || params[key] === null) continue;
      const where = and(equals(target, params[key]), await conditionForCaller(rule, table));
      if ((await database().$count(table, where)) > 0) continue;
      throw new TypedError({
        type: ErrorType.NOT_FOUND,
        key,
        message: `Not found in ${getTableName(table)}.`,
      });
    }
  }
}
