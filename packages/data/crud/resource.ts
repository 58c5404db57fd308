import { getTableColumns, getTableName, is } from "drizzle-orm";
import { type PgColumn, PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import {
  type ActionMiddleware,
  type Connection,
  functionSchema,
  messageOf,
  parseOptions,
  SetupError,
} from "../../core/index.ts";
import { isUnique, rowRuleOf } from "../../stores/db/index.ts";
import { primaryKeyOf } from "../columns/primary-key.ts";
import { columnRule, findColumn } from "../ownership/column-rule.ts";
import { RowAccess } from "./access.ts";
import { middlewareByOperation, OPERATIONS, type Operation } from "./middleware.ts";
import type { Columns } from "./rows.ts";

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
  access: RowAccess;
  /** The column that names a row, or none where no operation needs it. */
  key: Columns;
  /** Ends the order of a table that has no primary key to do so. */
  tieBreak: PgColumn[];
  limits: { defaultLimit?: number; maxLimit?: number };
  middlewareFor(operation: Operation): ActionMiddleware<never>[];
}

const names = z.array(z.string());

const optionsSchema = z.strictObject({
  name: z.string().optional(),
  route: z.union([z.string(), z.literal(false)]).optional(),
  operations: z.array(z.enum(OPERATIONS)).min(1).optional(),
  key: z.string().optional(),
  readable: names.min(1, "List the columns that callers may see"),
  writable: names.optional(),
  filterable: names.default([]),
  validate: z.record(z.string(), z.instanceof(z.ZodType)).default({}),
  scope: z.record(z.string(), functionSchema<(connection: Connection) => unknown>()).default({}),
  unrestricted: z.union([z.boolean(), names]).default(false),
  middleware: z.unknown().optional(),
  limits: z
    .strictObject({ defaultLimit: z.int().exactOptional(), maxLimit: z.int().exactOptional() })
    .default({}),
});

type Options = z.output<typeof optionsSchema>;

/** Throws for any mistake that can be seen at load. A misspelt option could leave the actions unguarded. */
export function resourceOf(table: PgTable, options: unknown): Resource {
  if (!is(table, PgTable)) throw new SetupError("crudActions takes a Drizzle table, made by pgTable().");
  try {
    const resource = resolve(table, parseOptions(optionsSchema, options));
    checkWrites(resource);
    return resource;
  } catch (cause) {
    throw new SetupError(`crudActions(${getTableName(table)}): ${messageOf(cause)}`, { cause });
  }
}

function resolve(table: PgTable, options: Options): Resource {
  const { name = getTableName(table), route = `/${name}`, filterable, validate, limits } = options;
  const { operations = options.writable ? OPERATIONS : (["list", "view"] as const) } = options;
  const all = getTableColumns(table);
  const readable = pick(all, options.readable, "readable", "a column");
  const writable = pick(all, options.writable ?? [], "writable", "a column");
  // A filter or an order would reveal what a hidden column holds.
  pick(readable, filterable, "filterable", "readable");
  pick(writable, Object.keys(validate), "validate", "writable");
  const access = accessOf(table, options, writable);
  const middlewareFor = middlewareByOperation(options.middleware);
  const key = keyOf(table, options.key, Object.values(access.ownerColumns));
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
    ...{ table, name, route, readable, writable, filterable, validate, access, key, tieBreak, limits },
    operations: [...new Set(operations)],
    middlewareFor,
  };
}

function accessOf(table: PgTable, { scope, unrestricted }: Options, writable: Columns): RowAccess {
  const scoped = Object.keys(scope).length > 0 ? columnRule(table, scope, "`scope`") : undefined;
  const rules = [unrestricted === true ? undefined : rowRuleOf(table), scoped].filter((rule) => !!rule);
  const exempt =
    unrestricted === true ? writable : pick(writable, unrestricted || [], "unrestricted", "writable");
  const checked = Object.entries(writable).filter(([key]) => !Object.hasOwn(exempt, key));
  return new RowAccess(table, rules, Object.fromEntries(checked));
}

function pick(columns: Columns, keys: string[], option: string, what: string): Columns {
  return Object.fromEntries(keys.map((key) => [key, findColumn(columns, key, `\`${option}\``, what)]));
}

function keyOf(table: PgTable, key: string | undefined, ownerColumns: PgColumn[]): Columns {
  const all = getTableColumns(table);
  if (key === undefined) return Object.fromEntries(Object.entries(all).filter(([, each]) => each.primary));
  const column = findColumn(all, key, "`key`", "a column");
  if (isUnique(table, column, ownerColumns)) return { [key]: column };
  throw new Error(
    `The key "${key}" could name many rows. Make it unique, alone or with the owner's columns.`,
  );
}

function checkWrites({ table, writable, access, operations, key }: Resource): void {
  for (const [name, column] of Object.entries(writable)) {
    if (Object.hasOwn(access.ownerColumns, name))
      throw new Error(
        `"${name}" holds the row's owner, which a caller must not choose. Take it out of \`writable\`.`,
      );
    if (column.generated || column.generatedIdentity?.type === "always")
      throw new Error(`Postgres generates "${name}". Take it out of \`writable\`.`);
  }
  if (operations.includes("update") && Object.keys(writable).every((name) => Object.hasOwn(key, name))) {
    throw new Error('There is nothing to update. Add to `writable`, or leave "update" out of `operations`.');
  }
  if (!operations.includes("create")) return;
  const filled = [...Object.keys(writable), ...Object.keys(access.ownerColumns)];
  for (const [name, column] of Object.entries(getTableColumns(table))) {
    if (!column.notNull || column.hasDefault || column.generated || filled.includes(name)) continue;
    throw new Error(
      `No row can be created without "${name}". Put it in \`writable\` or \`scope\`, give it a default, or leave "create" out of \`operations\`.`,
    );
  }
}
