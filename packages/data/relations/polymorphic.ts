import {
  type ColumnBuilderBaseConfig,
  type ColumnDataType,
  getTableName,
  type One,
  sql,
  type TableRelationsHelpers,
} from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import {
  check,
  type ExtraConfigColumn,
  index,
  type PgColumn,
  type PgColumnBuilder,
  type PgTableExtraConfigValue,
  type UpdateDeleteAction,
} from "drizzle-orm/pg-core";
import { SetupError } from "../../core/index.ts";
import { keyColumnLike } from "./key-column.ts";

type Targets = Record<string, PgColumn>;
type Kind<Of> = keyof Of & string;
/** One field for each target, such as `postId`. */
type Keyed<Of, Value> = Record<`${Kind<Of>}Id`, Value>;
type Ids<Of extends Targets> = { [K in Kind<Of> as `${K}Id`]: Of[K]["_"]["data"] | null };

type KeyBuilder<Target extends PgColumn> = PgColumnBuilder<
  Pick<Target["_"], "dataType" | "columnType" | "data" | "driverParam"> &
    Pick<ColumnBuilderBaseConfig<ColumnDataType, string>, "name"> & { enumValues: undefined }
>;

/** The parts of a reference to one row of any of several tables. */
export interface Polymorphic<Of extends Targets> {
  /** A nullable foreign key for each target. Spread them into the table. */
  columns: { [K in Kind<Of> as `${K}Id`]: KeyBuilder<Of[K]> };
  /** The check that exactly one key is set, and an index on each. Return them from the table's third argument. */
  constraints(table: Keyed<Of, ExtraConfigColumn>): PgTableExtraConfigValue[];
  /** A relation to each target, for Drizzle's `relations`. */
  relations(
    table: Keyed<Of, PgColumn>,
    one: TableRelationsHelpers<never>["one"],
  ): { [K in Kind<Of>]: One<Of[K]["_"]["tableName"], false> };
  /** Values for `insert` or `update` that point at one row, and clear the other keys. */
  to<K extends Kind<Of>>(type: K, id: Of[K]["_"]["data"]): Ids<Of>;
  /** What a row points at. */
  of(row: Ids<Of>): { [K in Kind<Of>]: { type: K; id: Of[K]["_"]["data"] } }[Kind<Of>];
}

/**
 * A reference to one row of any of several tables.
 *
 * Each target gets a real foreign key, and a check constraint requires that exactly one of them is set. `onDelete`
 * defaults to `"no action"`.
 *
 * The target `post` gets the field `postId`, stored as `post_id`. A row with no target or with two is `VALIDATION`. A
 * missing target is `CONFLICT`, and so is deleting a target that has rows, unless `onDelete` is `cascade`.
 *
 * @example
 * ```ts
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { polymorphic } from "nuncio/data";
 *
 * export const posts = pgTable("posts", { id: integer("id").primaryKey() });
 * export const photos = pgTable("photos", { id: integer("id").primaryKey() });
 *
 * const subject = polymorphic("subject", { post: posts.id, photo: photos.id }, { onDelete: "cascade" });
 *
 * export const comments = pgTable(
 *   "comments",
 *   { id: integer("id").primaryKey(), ...subject.columns },
 *   (table) => subject.constraints(table),
 * );
 * ```
 */
export function polymorphic<const Of extends Targets>(
  name: string,
  targets: Of,
  options: { onDelete?: Exclude<UpdateDeleteAction, `set ${string}`> } = {},
): Polymorphic<Of> {
  const types = Object.keys(targets);
  if (types.length < 2) throw new SetupError(`polymorphic("${name}") needs at least two targets.`);
  const each = <Value>(suffix: string, make: (type: string, target: PgColumn) => Value) =>
    Object.fromEntries(Object.entries(targets).map(([type, target]) => [type + suffix, make(type, target)]));

  function field<Value>(holder: Record<string, Value>, type: string): Value {
    const value = holder[`${type}Id`];
    if (value === undefined) throw new TypeError(`polymorphic("${name}") needs the field ${type}Id.`);
    return value;
  }

  const parts = {
    // A getter, since Drizzle's builders gather state, and several tables may use one reference.
    get columns() {
      return each("Id", (type, target) => {
        const column = keyColumnLike(target, `${toSnakeCase(type)}_id`);
        if (column) return column.references(() => target, options);
        throw new SetupError(
          `polymorphic("${name}"): the target "${type}" must be an integer, uuid or text column, such as posts.id.`,
        );
      });
    },
    constraints(table: Record<string, ExtraConfigColumn>) {
      const keys = types.map((type) => field(table, type));
      const owner = keys[0] && getTableName(keys[0].table);
      const exactlyOne = sql`num_nonnulls(${sql.join(keys, sql`, `)}) = 1`;
      // Without an index, deleting a target would read the whole table.
      return [check(`${owner}_${name}_exactly_one`, exactlyOne), ...keys.map((key) => index().on(key))];
    },
    relations: (table: Record<string, PgColumn>, one: TableRelationsHelpers<string>["one"]) =>
      each("", (type, target) => one(target.table, { fields: [field(table, type)], references: [target] })),
    to(chosen: string, id: unknown) {
      if (types.includes(chosen)) return each("Id", (type) => (type === chosen ? id : null));
      throw new TypeError(`polymorphic("${name}") can point only at ${types.join(", ")}.`);
    },
    of(row: Record<string, unknown>) {
      const [type, another] = types.filter((type) => field(row, type) !== null);
      if (type && !another) return { type, id: field(row, type) };
      throw new TypeError(
        `A row must have exactly one key of polymorphic("${name}") set. Does its table have the constraints()?`,
      );
    },
  };
  return parts as never; // Its keys are made from the names of the targets, just as the type's are.
}
