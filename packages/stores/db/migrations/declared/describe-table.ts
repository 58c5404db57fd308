import { type Column, getTableName, is, SQL } from "drizzle-orm";
import {
  getTableConfig,
  type Index,
  type IndexedColumn,
  PgArray,
  type PgColumn,
  type PgPolicy,
  type PgSequenceOptions,
  type PgTable,
} from "drizzle-orm/pg-core";
import { SetupError } from "../../../../core/index.ts";
import type { SequenceOptions } from "../catalog/objects.ts";
import { MAX_VALUES } from "../catalog/statements.ts";
import { defaultOf, type LiteralDialect } from "./literals.ts";
import type { ColumnSnapshot, IndexSnapshot, PolicySnapshot, TableSnapshot } from "./snapshot-types.ts";

export interface DeclaredEnum {
  enumName: string;
  enumValues: string[];
  schema: string | undefined;
}

/** The enum of a column, or of its elements. */
export function enumOf(column: Column): DeclaredEnum | undefined {
  if (is(column, PgArray)) return enumOf(column.baseColumn);
  return column.columnType.startsWith("PgEnum") ? Reflect.get(column, "enum") : undefined;
}

export function describeTable(table: PgTable, dialect: LiteralDialect): TableSnapshot {
  const config = getTableConfig(table);
  const { name, schema = "", columns } = config;
  const namesOf = (list: { name: string }[]): string[] => list.map((column) => column.name);
  const byName = <Item extends { name?: string | undefined }>(
    what: string,
    items: Item[],
  ): Record<string, Item> => {
    const entries = items.map((item): [string, Item] => [item.name ?? "", item]);
    const twice = entries.find(([key], index) => entries.findIndex(([other]) => other === key) < index);
    if (!twice) return Object.fromEntries(entries);
    throw new SetupError(`The table ${name} has two ${what} named "${twice[0]}". Rename one.`);
  };
  const uniques = [
    ...columns.flatMap((column) =>
      column.isUnique
        ? {
            name: column.uniqueName,
            nullsNotDistinct: column.uniqueType === "not distinct",
            columns: [column.name],
          }
        : [],
    ),
    ...config.uniqueConstraints.map((unique) => ({
      name: unique.name,
      nullsNotDistinct: unique.nullsNotDistinct,
      columns: namesOf(unique.columns),
    })),
  ];
  const foreignKeys = config.foreignKeys.map((key) => {
    const { columns: from, foreignTable, foreignColumns } = key.reference();
    const { onDelete, onUpdate } = key;
    const target = { tableTo: getTableName(foreignTable), schemaTo: getTableConfig(foreignTable).schema };
    const both = { columnsFrom: namesOf(from), columnsTo: namesOf(foreignColumns) };
    return { name: key.getName(), tableFrom: name, ...target, ...both, onDelete, onUpdate };
  });
  return {
    name,
    schema,
    columns: byName(
      "columns",
      columns.map((column) => describeColumn(column, config, dialect)),
    ),
    indexes: byName(
      "indexes",
      config.indexes.map((index) => describeIndex(index, name, dialect)),
    ),
    // The same key may be declared on its column and again for the table.
    foreignKeys: Object.fromEntries(foreignKeys.map((key) => [key.name, key])),
    compositePrimaryKeys: byName(
      "primary keys",
      config.primaryKeys.map((key) => ({ name: key.getName(), columns: namesOf(key.columns) })),
    ),
    uniqueConstraints: byName("unique constraints", uniques),
    policies: byName(
      "policies",
      config.policies.map((policy) => describePolicy(policy, dialect)),
    ),
    checkConstraints: byName(
      "checks",
      config.checks.map((check) => ({ name: check.name, value: dialect.textOf(check.value) })),
    ),
    isRLSEnabled: config.enableRLS,
  };
}

function describeColumn(
  column: PgColumn,
  table: { name: string; schema: string | undefined },
  dialect: LiteralDialect,
): ColumnSnapshot {
  const { name, generatedIdentity: identity } = column;
  const type = column.getSQLType();
  const enumType = enumOf(column);
  const given = column.generated?.as;
  const expression: unknown = typeof given === "function" ? given() : given;
  return {
    name,
    type,
    typeSchema: enumType && (enumType.schema ?? "public"),
    primaryKey: column.primary,
    notNull: column.notNull,
    generated: column.generated && {
      as: is(expression, SQL) ? dialect.textOf(expression) : String(expression),
      type: "stored",
    },
    identity: identity && {
      type: identity.type,
      name: identity.sequenceName ?? `${table.name}_${name}_seq`,
      schema: table.schema ?? "public",
      ...describeSequence(identity.sequenceOptions, type),
    },
    default: defaultOf(column, dialect),
  };
}

/** With Postgres's defaults filled in. */
export function describeSequence(options: PgSequenceOptions | undefined, type = "bigint"): SequenceOptions {
  const increment = String(options?.increment ?? 1);
  const isDescending = increment.startsWith("-");
  const largest = BigInt(MAX_VALUES[type] ?? 0);
  const minValue = String(options?.minValue ?? (isDescending ? -largest - 1n : 1));
  const maxValue = String(options?.maxValue ?? (isDescending ? -1 : largest));
  const startWith = String(options?.startWith ?? (isDescending ? maxValue : minValue));
  return {
    increment,
    startWith,
    minValue,
    maxValue,
    cache: String(options?.cache ?? 1),
    cycle: options?.cycle ?? false,
  };
}

function describeIndex({ config }: Index, table: string, dialect: LiteralDialect): IndexSnapshot {
  const columns = config.columns.map((part) => {
    if (is(part, SQL))
      return { expression: dialect.textOf(part, "indexes"), asc: true, isExpression: true, nulls: "last" };
    const { name = "", indexConfig } = part as IndexedColumn; // Drizzle makes one of anything but SQL.
    const { order, nulls = order === "desc" ? "first" : "last", opClass } = indexConfig;
    return { expression: name, isExpression: false, asc: order === "asc", nulls, opclass: opClass };
  });
  if (!config.name && columns.some(({ isExpression }) => isExpression)) {
    throw new SetupError(
      `An index of the table ${table} is on an expression, so it needs a name: index("name").`,
    );
  }
  return {
    name: config.name || `${table}_${columns.map(({ expression }) => expression).join("_")}_index`,
    columns,
    isUnique: config.unique,
    where: config.where && dialect.textOf(config.where),
    concurrently: config.concurrently ?? false,
    method: config.method ?? "btree",
    with: config.with ?? {},
  };
}

export function describePolicy(policy: PgPolicy, dialect: LiteralDialect): PolicySnapshot {
  const namesIn = (to: unknown): string[] =>
    Array.isArray(to) ? to.flatMap(namesIn) : [typeof to === "string" ? to : Reflect.get(Object(to), "name")];
  return {
    name: policy.name,
    as: policy.as?.toUpperCase() ?? "PERMISSIVE",
    for: policy.for?.toUpperCase() ?? "ALL",
    to: namesIn(policy.to ?? "public").sort(),
    using: policy.using && dialect.textOf(policy.using),
    withCheck: policy.withCheck && dialect.textOf(policy.withCheck),
  };
}
