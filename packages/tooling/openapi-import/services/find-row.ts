import { block, lines, member, quote, snakeCase } from "../../scaffold/index.ts";
import type { Input, Operation } from "../model/index.ts";
import { scalarOf } from "../tables/shapes.ts";
import { scalarIn } from "../tables/storage.ts";
import type { StoredTable } from "../tables/stored.ts";
import {
  type FunctionBuilder,
  inputOf,
  mayBeAbsent,
  mayBeNull,
  param,
  UnsupportedError,
} from "./function-builder.ts";

export function finderName({ resource }: StoredTable): string {
  return `${resource.singular}OrThrow`;
}

export function nounOf({ resource }: StoredTable): string {
  return snakeCase(resource.singular).replaceAll("_", " ");
}

export function throwIfNoRow(builder: FunctionBuilder, table: StoredTable): string {
  return `if (!row) throw ${builder.support("notFound", quote(nounOf(table)))};`;
}

/** The function that reads one row, which the services of nested resources call too. */
export function finder(builder: FunctionBuilder, table: StoredTable): string {
  const { key, parent } = table;
  const name = builder.names.of(key.key === "id" ? "key" : key.key, "key");
  const parentId = parent && builder.names.of(parent.column.key, "parent id");
  const parameters = [`${name}: ${scalarIn(key)}`, parent && `${parentId}: ${scalarIn(parent.column)}`];
  return block(
    `export async function ${finderName(table)}(${parameters.filter(Boolean).join(", ")})`,
    lines(
      `const [row] = await ${builder.db}.select().from(${builder.table(table)}).where(${matching(builder, table, name, parentId)});`,
      throwIfNoRow(builder, table),
      "return row;",
    ),
  );
}

/** The condition for one row, which under a nested path must be the parent's. */
export function matching(
  builder: FunctionBuilder,
  table: StoredTable,
  key: string,
  parentId: string | undefined,
): string {
  const own = builder.sql("eq", builder.column(table, table.key), key);
  if (!table.parent || !parentId) return own;
  return builder.sql("and", own, builder.sql("eq", builder.column(table, table.parent.column), parentId));
}

export function find(
  builder: FunctionBuilder,
  table: StoredTable,
  key: string,
  parentId: string | undefined,
): string {
  const name = builder.use(finderName(table), table.resource.files.service);
  return `await ${name}(${[key, parentId].filter(Boolean).join(", ")})`;
}

/** An input as the value of a table's key. */
export function keyFrom(builder: FunctionBuilder, table: StoredTable, input: Input): string {
  const [given, wanted] = [scalarOf(input.schema), scalarIn(table.key)];
  if (given !== "string" && given !== "number") {
    throw new UnsupportedError(`${quote(input.name)} is neither text nor a number`);
  }
  const isLoose = mayBeAbsent(input) || mayBeNull(input);
  const value = isLoose ? builder.support("required", quote(input.key), param(input)) : param(input);
  return given === wanted ? value : `${wanted === "number" ? "Number" : "String"}(${value})`;
}

/** Statements that find each ancestor within the one above it, and the id of the nearest. */
export function findAncestors(
  builder: FunctionBuilder,
  table: StoredTable,
  operation: Operation,
): { statements: string[]; parentId?: string } {
  const parent = table.parent?.table;
  if (!parent) return { statements: [] };
  const above = findAncestors(builder, parent, operation);
  const input = inputOf(
    operation,
    operation.parentInputs.find((each) => each.resource === parent.resource)?.input,
  );
  const name = builder.names.of(parent.resource.singular, `row of ${parent.entity.exportName}`);
  const found = find(builder, parent, keyFrom(builder, parent, input), above.parentId);
  return {
    statements: [...above.statements, `const ${name} = ${found};`],
    parentId: member(name, parent.primary.key),
  };
}
