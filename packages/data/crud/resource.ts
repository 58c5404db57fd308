import { getTableColumns, getTableName, is } from "drizzle-orm";
import { getTableConfig, type PgColumn, PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import {
  type ActionMiddleware,
  aFunction,
  aMiddleware,
  type Connection,
  checkAgainst,
  didYouMean,
  messageOf,
  SetupError,
} from "../../core/index.ts";
import { primaryKeyOf } from "../columns/primary-key.ts";

export const OPERATIONS = ["list", "view", "create", "update", "delete"] as const;
export type Operation = (typeof OPERATIONS)[number];

/** By their names in TypeScript. */
export type Columns = Record<string, PgColumn>;

/** The options of `crudActions`, checked against the table. */
export interface Resource {
  table: PgTable;
  name: string;
  route: string | false;
  operations: readonly Operation[];
  readable: Columns;
  writable: Columns;
  filterable: string[];
  validate: Record<string, z.ZodType>;
  scope: { key: string; column: PgColumn; valueFor(connection: Connection): unknown }[];
  /** The column that names a row, or none where no operation needs it. */
  key: Columns;
  /** Ends the order of a table that has no primary key to do so. */
  tieBreak: PgColumn[];
  limits: { defaultLimit?: number; maxLimit?: number };
  middlewareFor(operation: Operation): ActionMiddleware<never>[];
}

const names = z.array(z.string());
const middlewareList = z.array(aMiddleware).optional();
const middlewareByOperation = z.strictObject(
  Object.fromEntries(["all", ...OPERATIONS].map((name) => [name, middlewareList])),
);

const optionsSchema = z.strictObject({
  name: z.string().optional(),
  route: z.union([z.string(), z.literal(false)]).optional(),
  operations: z.array(z.enum(OPERATIONS)).min(1).optional(),
  key: z.string().optional(),
  readable: names.min(1, "List the columns that callers may see"),
  writable: names.optional(),
  filterable: names.default([]),
  validate: z.record(z.string(), z.instanceof(z.ZodType)).default({}),
  scope: z.record(z.string(), aFunction<(connection: Connection) => unknown>()).default({}),
  middleware: z.unknown().optional(),
  limits: z
    .strictObject({ defaultLimit: z.int().exactOptional(), maxLimit: z.int().exactOptional() })
    .default({}),
});

/** Throws for any mistake that can be seen at load. A misspelt option could leave the actions unguarded. */
export function resourceOf(table: PgTable, options: unknown): Resource {
  if (!is(table, PgTable)) throw new SetupError("crudActions takes a Drizzle table, made by pgTable().");
  try {
    const resource = resolve(table, checkAgainst(optionsSchema, options));
    checkWrites(resource);
    return resource;
  } catch (cause) {
    throw new SetupError(`crudActions(${getTableName(table)}): ${messageOf(cause)}`, { cause });
  }
}

function resolve(table: PgTable, options: z.output<typeof optionsSchema>): Resource {
  const { name = getTableName(table), route = `/${name}`, filterable, validate, limits } = options;
  const { operations = options.writable ? OPERATIONS : (["list", "view"] as const) } = options;
  const all = getTableColumns(table);
  const readable = pick(all, options.readable, "readable", "a column");
  const writable = pick(all, options.writable ?? [], "writable", "a column");
  // A filter or an order would give away what a hidden column holds.
  pick(readable, filterable, "filterable", "readable");
  pick(writable, Object.keys(validate), "validate", "writable");
  const scope = Object.entries(options.scope).map(([key, valueFor]) => {
    return { key, column: find(all, key, "scope", "a column"), valueFor };
  });
  const middleware = Array.isArray(options.middleware)
    ? { all: checkAgainst(middlewareList, options.middleware, "middleware") }
    : checkAgainst(middlewareByOperation, options.middleware ?? {}, "middleware");
  const byName: Record<string, ActionMiddleware<never>[] | undefined> = middleware;
  const key = keyOf(
    table,
    options.key,
    scope.map(({ column }) => column.name),
  );
  const primaryKey = primaryKeyOf(table);
  const tieBreak = primaryKey.length > 0 ? [] : Object.values(key);
  const needsKey = operations.some((operation) => operation !== "list" && operation !== "create");
  const needsOrder = operations.includes("list") && primaryKey.length === 0;
  if (Object.keys(key).length === 0 && (needsKey || needsOrder)) {
    throw new Error(
      "No single primary key names a row. Name a unique column in `key`, or choose other `operations`.",
    );
  }
  return {
    ...{ table, name, route, readable, writable, filterable, validate, scope, key, tieBreak, limits },
    operations: [...new Set(operations)],
    middlewareFor: (operation) => [...(byName["all"] ?? []), ...(byName[operation] ?? [])],
  };
}

function find(columns: Columns, key: string, option: string, what: string): PgColumn {
  const column = Object.hasOwn(columns, key) ? columns[key] : undefined;
  if (column) return column;
  throw new Error(`"${key}" in \`${option}\` is not ${what}.${didYouMean(key, Object.keys(columns))}`);
}

function pick(columns: Columns, keys: string[], option: string, what: string): Columns {
  return Object.fromEntries(keys.map((key) => [key, find(columns, key, option, what)]));
}

function keyOf(table: PgTable, key: string | undefined, scoped: string[]): Columns {
  const all = getTableColumns(table);
  if (key === undefined) return Object.fromEntries(Object.entries(all).filter(([, each]) => each.primary));
  const column = find(all, key, "key", "a column");
  const { primaryKeys, uniqueConstraints, indexes } = getTableConfig(table);
  const wholeIndexes = indexes.map(({ config }) => config).filter(({ unique, where }) => unique && !where);
  const known: unknown[] = [column.name, ...scoped];
  const isUnique =
    column.primary ||
    column.isUnique ||
    [...primaryKeys, ...uniqueConstraints, ...wholeIndexes].some(({ columns }) =>
      columns.every((each) => "name" in each && known.includes(each.name)),
    );
  if (isUnique) return { [key]: column };
  throw new Error(
    `The key "${key}" could name many rows. Make it unique, alone or with the scope's columns.`,
  );
}

function checkWrites({ table, writable, scope, operations, key }: Resource): void {
  for (const [name, column] of Object.entries(writable)) {
    if (scope.some((each) => each.key === name))
      throw new Error(
        `"${name}" is filled by \`scope\`, which a caller could then escape. Take it out of \`writable\`.`,
      );
    if (column.generated || column.generatedIdentity?.type === "always")
      throw new Error(`Postgres generates "${name}". Take it out of \`writable\`.`);
  }
  if (operations.includes("update") && Object.keys(writable).every((name) => Object.hasOwn(key, name))) {
    throw new Error('There is nothing to update. Add to `writable`, or leave "update" out of `operations`.');
  }
  if (!operations.includes("create")) return;
  const filled = [...Object.keys(writable), ...scope.map((each) => each.key)];
  for (const [name, column] of Object.entries(getTableColumns(table))) {
    if (!column.notNull || column.hasDefault || column.generated || filled.includes(name)) continue;
    throw new Error(
      `No row can be created without "${name}". Put it in \`writable\` or \`scope\`, give it a default, or leave "create" out of \`operations\`.`,
    );
  }
}
