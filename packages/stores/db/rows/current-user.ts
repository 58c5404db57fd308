import { eq, getTableColumns, getTableName, is } from "drizzle-orm";
import { getTableConfig, type PgColumn, PgTable } from "drizzle-orm/pg-core";
import { activeScope, fail } from "../../../core/index.ts";
import { databaseKey } from "../database.ts";
import { belongsToTenants } from "../tenants/placeholder.ts";
import { type IdKind, idKindOf } from "./id-kinds.ts";
import { loadOnce } from "./user-cache.ts";

const primaryKeys = new WeakMap<PgTable, { column: PgColumn; kind: IdKind }>();

/**
 * The row of `table` whose primary key is the session's `userId`. Without a session or such a row, it throws
 * `UNAUTHENTICATED`. `restrictRows` does not apply.
 *
 * A call's guards, `run` and inner calls share one query. The row is read again after the call writes to the table, and
 * at each use in a stream.
 *
 * It works in actions, middleware, channels, and jobs enqueued with `as`. Within a call, every use gets the same
 * object. The row is also read again after the user or the tenant changes, or the transaction that read it rolls back.
 *
 * @example
 * ```ts
 * import { boolean, integer, pgTable } from "drizzle-orm/pg-core";
 * import { type ActionMiddleware, currentUser } from "nuncio";
 *
 * const users = pgTable("users", { id: integer().primaryKey(), admin: boolean().notNull() });
 * export const adminOnly: ActionMiddleware = { guard: async () => (await currentUser(users)).admin };
 * ```
 */
export async function currentUser<Table extends PgTable>(table: Table): Promise<Table["$inferSelect"]> {
  const { column, kind } = primaryKeys.get(table) ?? findPrimaryKey(table);
  const scope = activeScope();
  if (!scope?.call) {
    throw new Error("currentUser() needs a caller. Use it in an action, a middleware or a channel.");
  }
  // A key, a token or `as` may carry any data.
  const id = kind.read(Reflect.get(scope.call.requireSession().data, "userId"));
  if (id === undefined || id === null) fail("UNAUTHENTICATED", "This session names no user.");
  const { db, currentTransaction: transaction } = scope.services.get(databaseKey);
  const tenant = belongsToTenants(table) ? scope.tenant?.key : undefined;
  const from: PgTable = table;
  const user = await loadOnce(scope.call, { table, id, tenant, transaction }, async () => {
    const [row] = await db
      .select()
      .from(from)
      .where(eq(column, kind.toColumn(id)));
    return row;
  });
  if (!user) fail("UNAUTHENTICATED", "This account no longer exists.");
  return user as Table["$inferSelect"]; // It was selected from this table.
}

function findPrimaryKey(table: PgTable): { column: PgColumn; kind: IdKind } {
  if (!is(table, PgTable)) throw new TypeError("currentUser() takes the table of users: currentUser(users).");
  const declared = getTableConfig(table).primaryKeys.flatMap(({ columns }) =>
    columns.map(({ name }) => name),
  );
  const [column, another] = Object.values<PgColumn>(getTableColumns(table)).filter(
    ({ primary, name }) => primary || declared.includes(name),
  );
  if (!column || another) {
    throw new TypeError(
      `currentUser(): the table "${getTableName(table)}" needs a primary key of one column.`,
    );
  }
  const key = { column, kind: idKindOf(column) };
  primaryKeys.set(table, key);
  return key;
}
