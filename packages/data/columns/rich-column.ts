import { type Column, type ColumnBaseConfig, getTableColumns, is, SQL, sql, Table } from "drizzle-orm";
import {
  type ConvertCustomConfig,
  type PgColumn,
  PgCustomColumn,
  PgCustomColumnBuilder,
  type PgTable,
} from "drizzle-orm/pg-core";
import type { z } from "zod";
import { invalidInputs, SetupError } from "../../core/index.ts";
import { columnLabel } from "../../stores/db/index.ts";
import { type ColumnTraits, TRAITS, traitsOf } from "./traits.ts";

type Config = PgCustomColumnBuilder<never>["config"];

/** The behaviour of one kind of column. Unlike in Drizzle's `customType`, each function receives its column. */
export interface ColumnKind {
  sqlType: string;
  toDriver(value: unknown, column: Column): string;
  fromDriver(stored: unknown, column: Column): unknown;
  traits(column: Column): ColumnTraits;
  /** Sees what `.default()`, `.unique()` and the like have set, before the column is made of it. */
  configure?(config: Config, table: PgTable, column: () => Column): void;
}

export type ColumnOf<Value> = PgCustomColumnBuilder<
  ConvertCustomConfig<string, { data: Value; driverData: string }>
>;

/** A column whose values have this type. */
export type ColumnWith<Value> = PgColumn & { _: { data: Value } };

class RichColumn extends PgCustomColumn<ColumnBaseConfig<"custom", "PgCustomColumn">> {
  // Not private, since the proxy by which Drizzle makes an alias has no private fields.
  readonly kind: ColumnKind;

  constructor(table: PgTable, config: Config, kind: ColumnKind) {
    super(table, config);
    this.kind = kind;
  }

  override mapToDriverValue(value: unknown): unknown {
    // A prepared statement's placeholder may bring a null this far.
    return value === null ? null : this.kind.toDriver(value, this);
  }

  override mapFromDriverValue(stored: unknown): unknown {
    return this.kind.fromDriver(stored, this);
  }

  [TRAITS](): ColumnTraits {
    return this.kind.traits(this);
  }
}

class RichColumnBuilder<Value> extends PgCustomColumnBuilder<
  ConvertCustomConfig<string, { data: Value; driverData: string }>
> {
  readonly #kind: ColumnKind;

  constructor(name: string, kind: ColumnKind) {
    super(name, undefined, { dataType: () => kind.sqlType });
    this.#kind = kind;
  }

  override array(): never {
    throw new SetupError(
      `The column "${this.config.name}" cannot be an array. Use a table with a row for each item, or JSON.`,
    );
  }

  /** Drizzle calls this when it makes the table. */
  build(table: PgTable): Column {
    const config: Config = { ...this.config } as never; // Only the type of its default differs.
    this.#kind.configure?.(config, table, () => column);
    const column: Column = new RichColumn(table, config, this.#kind);
    if (column.default === undefined || column.default === null || is(column.default, SQL)) return column;
    // As SQL, which is how the snapshots of existing migrations hold it.
    const text = String(column.mapToDriverValue(column.default));
    return Object.assign(column, { default: sql.raw(`'${text.replaceAll("'", "''")}'`) });
  }
}

export function richColumn<Value>(name: string, kind: ColumnKind): ColumnOf<Value> {
  return new RichColumnBuilder<Value>(name, kind);
}

export function kindOf(column: Column): ColumnKind | undefined {
  return column instanceof RichColumn ? column.kind : undefined;
}

/** Returns the parsed value, or throws a `VALIDATION` error whose path starts with the column's name in code. */
export function parseColumnValue<Value>(
  schema: z.ZodType<Value>,
  value: unknown,
  column: Column,
  within: readonly string[] = [],
): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const columns = is(column.table, Table) ? Object.entries(getTableColumns(column.table) ?? {}) : [];
  const key = columns.find(([, { name }]) => name === column.name)?.[0] ?? column.name;
  throw invalidInputs(
    result.error.issues.map(({ path, message }) => ({
      path: [key, ...within, ...path.map((step) => (typeof step === "number" ? step : String(step)))],
      message,
    })),
  );
}

/** The Zod schema of an `encrypted`, `money` or `typedJson` column, for an action's inputs and outputs. */
export function schemaOf<Value>(column: ColumnWith<Value>): z.ZodType<Value, Value> {
  const schema = traitsOf(column)?.schema;
  if (schema) return schema as z.ZodType<Value, Value>; // The column's type was taken from this schema.
  throw new SetupError(`${columnLabel(column)} is an ordinary column. drizzle-zod has its schema.`);
}
