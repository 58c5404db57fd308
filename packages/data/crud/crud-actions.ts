import type { PgTable } from "drizzle-orm/pg-core";
import { type Action, ErrorType } from "../../core/index.ts";
import { list } from "./list.ts";
import type { Operation } from "./middleware.ts";
import { type ActionParts, create, remove, update, view } from "./operations.ts";
import { type Resource, resourceOf } from "./resource.ts";
import type { ColumnKey, CrudAction, CrudOptions, PrimaryKey } from "./types.ts";

const BUILDERS: Record<Operation, (resource: Resource) => ActionParts> = {
  list,
  view,
  create,
  update,
  delete: remove,
};

/**
 * Returns the actions `NAME:list`, `:view`, `:create`, `:update` and `:delete` of a table.
 *
 * Export the array from actions/. A column can be read or written only if it is listed.
 *
 * By default, `NAME` is the table's name, the route is `/NAME`, and the primary key identifies a row. Without
 * `writable`, only `list` and `view` are made. A page has 25 rows, and a caller may ask for up to 100.
 *
 * The app fails to start if an option or a column is unknown, or if `create` needs a column that nothing fills. A
 * `numeric` input may also be a number of up to 15 digits, or `"NaN"`. Text may not hold NUL or half a surrogate pair,
 * and a `char` must have its full length. An array's elements may be `null`. In your own code, a `timestamp` in a
 * result is a `Date` whose `toISOString()` keeps the microseconds.
 *
 * @example
 * ```ts
 * import { integer, pgTable, text } from "drizzle-orm/pg-core";
 * import { signedIn } from "nuncio";
 * import { crudActions } from "nuncio/data";
 *
 * const posts = pgTable("posts", {
 *   id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
 *   title: text("title").notNull(),
 * });
 *
 * export const postActions = crudActions(posts, {
 *   readable: ["id", "title"],
 *   writable: ["title"],
 *   middleware: [signedIn],
 * });
 * ```
 */
export function crudActions<
  Table extends PgTable,
  Readable extends ColumnKey<Table>,
  Writable extends ColumnKey<Table> = never,
  Filterable extends Readable = never,
  Name extends string = Table["_"]["name"],
  Key extends ColumnKey<Table> = PrimaryKey<Table>,
  Operations extends Operation = [Writable] extends [never] ? "list" | "view" : Operation,
>(
  table: Table,
  options: CrudOptions<Table, Readable, Writable, Filterable, Name, Key, Operations>,
): CrudAction<Table, Readable, Writable, Filterable, Name, Key, Operations>[] {
  const resource = resourceOf(table, options);
  // The schemas are built from the same columns at run time as the types are here; the type tests check both.
  return resource.operations.map((operation) => actionOf(resource, operation)) as never;
}

function actionOf(resource: Resource, operation: Operation): Action {
  const { http, errors = [], ...parts } = BUILDERS[operation](resource);
  const { path, ...web } = http;
  return {
    name: `${resource.name}:${operation}`,
    ...parts,
    errors: resource.access.isRestricted ? [...errors, ErrorType.FORBIDDEN] : errors,
    middleware: resource.middlewareFor(operation),
    ...(resource.route !== false && { web: { ...web, route: resource.route + path } }),
  };
}
