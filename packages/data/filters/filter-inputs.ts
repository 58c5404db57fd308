import { type Column, getTableColumns, getTableName, type SQL, type SQLWrapper } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import { didYouMean, SetupError } from "../../core/index.ts";
import { type ColumnOutput, selectLossless } from "../column-schemas/index.ts";
import { traitsOf } from "../columns/traits.ts";
import type { Limits } from "./condition.ts";
import { filterSchema } from "./filter-schema.ts";
import { nameListSchema } from "./name-list.ts";
import { operandOf } from "./operand.ts";
import { sortSchema, withoutSign } from "./sort-schema.ts";
import type { Filter, PathsOf } from "./types.ts";

type ColumnsOf<Table extends PgTable> = Table["_"]["columns"];
type NameOf<Table extends PgTable> = keyof ColumnsOf<Table> & string;
/** A column, or a part of one such as `meta.floor`. */
export type SortKey<Table extends PgTable> = {
  [Name in NameOf<Table>]: Name | PathsOf<Name, ColumnsOf<Table>[Name]>;
}[NameOf<Table>];
type Signed<Name extends string> = Name | `-${Name}`;
type Names<Name> = readonly Name[] | Name;

export interface FilterOptions<Table extends PgTable, Filtered, Sorted, Field> extends Partial<Limits> {
  /** What a caller may filter on. */
  columns: readonly Filtered[];
  /**
   * What a caller may sort by. Default: those of `columns` that have an order.
   *
   * It may also list paths, such as `meta.floor`. A money column cannot be sorted by.
   */
  sort?: readonly Sorted[];
  /** The order if the caller gives none, such as `["-createdAt"]`. Default: the primary key. */
  defaultSort?: readonly Signed<SortKey<Table>>[];
  /** What a caller may choose from, and gets without choosing. Default: `columns` without the encrypted. */
  fields?: readonly Field[];
}

/** What `filterInputs` returns. Each input parses to what Drizzle takes. */
export type FilterShape<
  Table extends PgTable,
  Filtered extends NameOf<Table>,
  Sorted extends string,
  Field extends NameOf<Table>,
> = {
  filter: z.ZodOptional<z.ZodType<SQL, Filter<Pick<ColumnsOf<Table>, Filtered>>>>;
  sort: z.ZodPrefault<z.ZodType<SQL[], Names<Signed<Sorted>>>>;
  fields: z.ZodPrefault<
    z.ZodType<{ [Name in Field]?: SQL<ColumnOutput<ColumnsOf<Table>[Name]>> }, Names<Field>>
  >;
};

/**
 * Returns the inputs `filter`, `sort` and `fields`, which can use only the listed columns. They parse to what
 * Drizzle takes.
 *
 * By default, callers may sort by those of `columns` that have an order, and select those that are not encrypted.
 * The default order is the primary key. `maxDepth` is 8, `maxConditions` is 50 and `maxValues` is 500.
 *
 * Every sort ends with the primary key. `sort` and `fields` take commas or repeated keys. Each field of a row is typed
 * as optional, because the caller may leave it out. A column that is not listed gets the same error as one that does
 * not exist. Values reach Postgres only as parameters, and so does any key of a path that is not a plain word. OpenAPI
 * has the grammar as a schema.
 *
 * Each value in a filter must be one that its column could store. An empty `and` matches every row, and an empty `or`
 * none. In `like`, a backslash escapes. In plain JSON, `null` counts as SQL's null, and `lt`, `gt`, `like` and so on
 * match only values of their own type. When a filter is spelt as query keys, a value for such a path stays text. A
 * `typedJson` column takes its schema's paths and types. Money compares as in `moneyIs`, and has the path `currency`.
 *
 * @example
 * ```ts
 * import { integer, pgTable, text } from "drizzle-orm/pg-core";
 * import { type Action, type ActionParams, api } from "nuncio";
 * import { filterInputs } from "nuncio/data";
 *
 * const posts = pgTable("posts", {
 *   id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
 *   title: text("title").notNull(),
 * });
 *
 * export class PostList implements Action {
 *   name = "post:list";
 *   inputs = filterInputs(posts, { columns: ["id", "title"] });
 *
 *   async run({ fields, filter, sort }: ActionParams<PostList>) {
 *     return await api.db.db.select(fields).from(posts).where(filter).orderBy(...sort).limit(100);
 *   }
 * }
 * ```
 */
export function filterInputs<
  Table extends PgTable,
  const Filtered extends NameOf<Table>,
  const Sorted extends SortKey<Table> & string = Filtered & SortKey<Table>,
  const Field extends NameOf<Table> = Filtered,
>(
  table: Table,
  options: FilterOptions<Table, Filtered, Sorted, Field>,
): z.ZodObject<FilterShape<Table, Filtered, Sorted, Field>> {
  const { columns, defaultSort = [], maxDepth = 8, maxConditions = 50, maxValues = 500 } = options;
  const limits = { maxDepth, maxConditions, maxValues };
  for (const [name, limit] of Object.entries(limits)) {
    if (!Number.isInteger(limit) || limit < 0) throw optionsError(table, `${name} must be a whole number.`);
  }
  if (!Array.isArray(columns)) throw optionsError(table, "list the `columns` that a caller may filter on.");
  const filtered = columnsNamed(table, columns);
  const those = (test: (column: Column) => unknown): string[] =>
    [...filtered].flatMap(([name, column]) => (test(column) ? name : []));
  const sortable = sortValues(table, options.sort ?? those((column) => operandOf(column, [])?.sortable));
  const fallback = { names: defaultSort, values: sortValues(table, defaultSort.map(withoutSign)) };
  const fields = options.fields ?? those((column) => traitsOf(column)?.kind !== "encrypted");
  const inputs = z.object({
    filter: filterSchema(filtered, limits),
    sort: sortSchema(table, sortable, fallback, filtered),
    fields: fieldsSchema(columnsNamed(table, fields)),
  });
  // The schemas check at run time what the declared types say. Drizzle selects a column as it does its SQL.
  return inputs as never;
}

function fieldsSchema(columns: ReadonlyMap<string, PgColumn>): z.ZodType {
  const selection = (chosen: string[]) =>
    Object.fromEntries(
      [...columns]
        .filter(([name]) => chosen.length === 0 || chosen.includes(name))
        .map(([name, column]) => [name, selectLossless(column)]),
    );
  return nameListSchema([...columns.keys()], selection)
    .prefault([])
    .describe("The fields of each row. All of them if none is given.");
}

function columnNamed(table: PgTable, name: string): PgColumn {
  const columns: Record<string, PgColumn> = getTableColumns(table);
  const column = Object.hasOwn(columns, name) ? columns[name] : undefined;
  if (!column)
    throw optionsError(table, `it has no column "${name}".${didYouMean(name, Object.keys(columns))}`);
  return column;
}

function columnsNamed(table: PgTable, names: readonly string[]): Map<string, PgColumn> {
  return new Map(names.map((name) => [name, columnNamed(table, name)]));
}

function sortValues(table: PgTable, names: readonly string[]): Map<string, SQLWrapper> {
  return new Map(
    names.map((name) => {
      const [first = "", ...path] = name.split(".");
      const operand = operandOf(columnNamed(table, first), path);
      if (!operand?.sortable)
        throw optionsError(table, `"${name}" cannot be sorted by. ${operand?.limits ?? ""}`.trim());
      return [name, operand.value];
    }),
  );
}

function optionsError(table: PgTable, problem: string): SetupError {
  return new SetupError(`filterInputs(${getTableName(table)}): ${problem}`);
}
