import type { PgTable } from "drizzle-orm/pg-core";
import type { z } from "zod";
import type { ActionMiddleware, Connection, ErrorType, WebOptions } from "../../core/index.ts";
import type { ColumnInput, ColumnOutput } from "../column-schemas/index.ts";
import type { CursorPage } from "../cursors/paginate-by-cursor.ts";
import type { FilterShape } from "../filters/filter-inputs.ts";
import type { OwnerColumns } from "../ownership/column-rule.ts";
import type { Operation } from "./middleware.ts";

type Columns<Table extends PgTable> = Table["_"]["columns"];
export type ColumnKey<Table extends PgTable> = keyof Columns<Table> & string;

type KeysWhere<Table extends PgTable, Traits> = {
  [Name in ColumnKey<Table>]: Columns<Table>[Name]["_"] extends Traits ? Name : never;
}[ColumnKey<Table>];

export type PrimaryKey<Table extends PgTable> = KeysWhere<Table, { isPrimaryKey: true }>;

type Middleware = readonly ActionMiddleware<never>[];

export interface CrudOptions<
  Table extends PgTable,
  Readable,
  Writable extends string,
  Filterable,
  Name,
  Key,
  Operations,
> {
  /** The columns that a result holds. */
  readable: readonly Readable[];
  /** The columns that `create` and `update` take. */
  writable?: readonly Writable[];
  /**
   * The readable columns that `list` may filter on and sort by.
   *
   * A path inside JSON can be filtered on, but not sorted by. Without this option, `list` has no `filter` or `sort`.
   * The default order is the primary key.
   */
  filterable?: readonly Filterable[];
  /** Default: all five, or `list` and `view` if there is no `writable`. */
  operations?: readonly Operations[];
  /**
   * As the owner's columns of `restrictRows`, but for these actions alone.
   *
   * If a function returns `null` or `undefined`, the call is `FORBIDDEN`. `create` fills these columns in, so they
   * cannot be `writable`.
   */
  scope?: OwnerColumns<Table>;
  /** `true` ignores `restrictRows`, as for an admin. A list names the foreign keys that may refer to anyone's row. */
  unrestricted?: boolean | readonly NoInfer<Writable>[];
  /** For every operation, or by operation. `all` runs first. `[]` says that an operation is open. */
  middleware?: Middleware | { [Each in Operation | "all"]?: Middleware };
  /**
   * Further rules for writable columns, such as `{ email: z.email() }`.
   *
   * They run before the column's own rules.
   */
  validate?: {
    [Column in NoInfer<Writable>]?: { _zod: { output: ColumnInput<Columns<Table>[Column]> } };
  };
  /** What the actions' names start with. Default: the table's name. */
  name?: Name;
  /** Default: `/` and the name. `false` keeps the actions off the network. */
  route?: string | false;
  /**
   * The unique column that names a row. Default: the primary key.
   *
   * It must be unique, alone or with the owner's columns.
   */
  key?: Key;
  /** The size of a page of `list`: 25 by default, and at most 100. */
  limits?: { defaultLimit?: number; maxLimit?: number };
}

/** Expanded, so that an editor shows the fields and not how they were put together. */
type Flat<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};

type Row<Table extends PgTable, Names extends ColumnKey<Table>> = Flat<{
  [Name in Names]: ColumnOutput<Columns<Table>[Name]>;
}>;
type RequiredInputs<Table extends PgTable, Names extends ColumnKey<Table>> = {
  [Name in Names]: ColumnInput<Columns<Table>[Name]>;
};
type Optional<Table extends PgTable, Names extends ColumnKey<Table>> = {
  [Name in Names]?: ColumnInput<Columns<Table>[Name]> | undefined;
};

type CreateInputs<
  Table extends PgTable,
  Names extends ColumnKey<Table>,
  Must = KeysWhere<Table, { notNull: true; hasDefault: false }>,
> = RequiredInputs<Table, Extract<Names, Must>> & Optional<Table, Exclude<Names, Must>>;

type FilterInputs<Table extends PgTable, Names extends ColumnKey<Table>> = [Names] extends [never]
  ? unknown
  : { [Input in "filter" | "sort"]?: z.input<FilterShape<Table, Names, Names, Names>[Input]> };

interface GeneratedAction<Name, Input, Result> {
  name: Name;
  description: string;
  inputs: z.ZodType<object, Flat<Input>>;
  outputs: z.ZodType<Result, Result>;
  errors: readonly ErrorType[];
  middleware: Middleware;
  web?: WebOptions;
  run(params: never, connection: Connection): Promise<Result>;
}

/** One of the actions that `crudActions` makes. Its literal name tells which. */
export type CrudAction<
  Table extends PgTable,
  Readable extends ColumnKey<Table>,
  Writable extends ColumnKey<Table>,
  Filterable extends ColumnKey<Table>,
  Name extends string,
  Key extends ColumnKey<Table>,
  Operations extends Operation,
> = {
  list: GeneratedAction<
    `${Name}:list`,
    { cursor?: string | null | undefined; limit?: number | undefined } & FilterInputs<Table, Filterable>,
    CursorPage<Row<Table, Readable>>
  >;
  view: GeneratedAction<`${Name}:view`, RequiredInputs<Table, Key>, Row<Table, Readable>>;
  create: GeneratedAction<`${Name}:create`, CreateInputs<Table, Writable>, Row<Table, Readable>>;
  update: GeneratedAction<
    `${Name}:update`,
    RequiredInputs<Table, Key> & Optional<Table, Exclude<Writable, Key>>,
    Row<Table, Readable>
  >;
  delete: GeneratedAction<`${Name}:delete`, RequiredInputs<Table, Key>, undefined>;
}[Operations];
