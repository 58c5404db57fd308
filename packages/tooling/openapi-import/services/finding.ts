import { block, lines, member, quote, snakeCase } from "../../scaffold/index.ts";
import type { Input, Operation } from "../model/index.ts";
import { scalarOf } from "../tables/shapes.ts";
import { scalarIn } from "../tables/storage.ts";
import type { StoredTable } from "../tables/stored.ts";
import { type Draft, inputOf, mayBeAbsent, mayBeNull, param, Unsupported } from "./draft.ts";

export function finderName({ resource }: StoredTable): string {
  return `${resource.singular}OrThrow`;
}

export function nounOf({ resource }: StoredTable): string {
  return snakeCase(resource.singular).replaceAll("_", " ");
}

export function throwIfNoRow(draft: Draft, table: StoredTable): string {
  return `if (!row) throw ${draft.support("notFound", quote(nounOf(table)))};`;
}

/** The function that reads one row, which the services of nested resources call too. */
export function finder(draft: Draft, table: StoredTable): string {
  const { key, parent } = table;
  const name = draft.names.of(key.key === "id" ? "key" : key.key, "key");
  const parentId = parent && draft.names.of(parent.column.key, "parent id");
  const parameters = [`${name}: ${scalarIn(key)}`, parent && `${parentId}: ${scalarIn(parent.column)}`];
  return block(
    `export async function ${finderName(table)}(${parameters.filter(Boolean).join(", ")})`,
    lines(
      `const [row] = await ${draft.db}.select().from(${draft.table(table)}).where(${matching(draft, table, name, parentId)});`,
      throwIfNoRow(draft, table),
      "return row;",
    ),
  );
}

/** The condition for one row, which under a nested path must be the parent's. */
export function matching(
  draft: Draft,
  table: StoredTable,
  key: string,
  parentId: string | undefined,
): string {
  const own = draft.sql("eq", draft.column(table, table.key), key);
  if (!table.parent || !parentId) return own;
  return draft.sql("and", own, draft.sql("eq", draft.column(table, table.parent.column), parentId));
}

export function find(draft: Draft, table: StoredTable, key: string, parentId: string | undefined): string {
  const name = draft.use(finderName(table), table.resource.files.service);
  return `await ${name}(${[key, parentId].filter(Boolean).join(", ")})`;
}

/** An input as the value of a table's key. */
export function keyFrom(draft: Draft, table: StoredTable, input: Input): string {
  const [given, wanted] = [scalarOf(input.schema), scalarIn(table.key)];
  if (given !== "string" && given !== "number") {
    throw new Unsupported(`${quote(input.name)} is neither text nor a number`);
  }
  const isLoose = mayBeAbsent(input) || mayBeNull(input);
  const value = isLoose ? draft.support("required", quote(input.key), param(input)) : param(input);
  return given === wanted ? value : `${wanted === "number" ? "Number" : "String"}(${value})`;
}

/** Statements that find each ancestor within the one above it, and the id of the nearest. */
export function findAncestors(
  draft: Draft,
  table: StoredTable,
  operation: Operation,
): { statements: string[]; parentId?: string } {
  const parent = table.parent?.table;
  if (!parent) return { statements: [] };
  const above = findAncestors(draft, parent, operation);
  const input = inputOf(
    operation,
    operation.parentInputs.find((each) => each.resource === parent.resource)?.input,
  );
  const name = draft.names.of(parent.resource.singular, `row of ${parent.entity.exportName}`);
  const found = find(draft, parent, keyFrom(draft, parent, input), above.parentId);
  return {
    statements: [...above.statements, `const ${name} = ${found};`],
    parentId: member(name, parent.primary.key),
  };
}
