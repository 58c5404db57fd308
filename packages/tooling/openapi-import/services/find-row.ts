import { block, lines, quote, snakeCase } from "../../scaffold/index.ts";
import { type Input, type Operation, resolved } from "../model/index.ts";
import { scalarOf } from "../tables/shapes.ts";
import { type StoredColumn, type StoredTable, scalarIn } from "../tables/stored.ts";
import { columnCode, type Logic, mayBeAbsent, type Namer, param, unsupported } from "./function-builder.ts";
import { checkedOwner } from "./owner.ts";

export function nounOf({ entity }: StoredTable): string {
  return snakeCase(entity.home.singular).replaceAll("_", " ");
}

export function allOf(conditions: string[]): string {
  return conditions.length > 1 ? `and(${conditions.join(", ")})` : conditions.join();
}

export const findingColumns = ({ key, links }: StoredTable) => [key, ...links.map(({ column }) => column)];

/** The row that `query` gives where the key and the links have these values, or NOT_FOUND. */
export function oneRow(table: StoredTable, query: string, values: string[]): string {
  const columns = findingColumns(table).slice(0, values.length);
  const where = allOf(columns.map((column, index) => `eq(${columnCode(table, column)}, ${values[index]})`));
  const end = query.startsWith("db.select") ? "" : ".returning()";
  return `one(${query}.where(${where})${end}, ${quote(`There is no such ${nounOf(table)}.`)})`;
}

/** The function that reads one row, which the services of nested resources call too. */
export function finder(table: StoredTable, name: Namer): string {
  const columns = findingColumns(table);
  const names = columns.map(({ key }) => name(key === "id" ? "key" : key, `parameter ${key}`));
  const parameters = columns.map((column, index) => `${names[index]}: ${scalarIn(column)}`).join(", ");
  const row = oneRow(table, `db.select().from(${table.entity.exportName})`, names);
  return block(`export function ${table.resource.singular}OrThrow(${parameters})`, `return ${row};`);
}

/** An input as the value of a column that finds rows. */
function keyFrom(column: StoredColumn, given: Input | undefined): string {
  const input = given ?? unsupported("no input says which row is meant");
  const [type, wanted] = [scalarOf(input.schema), scalarIn(column)];
  if (type !== "string" && type !== "number")
    unsupported(`${quote(input.name)} is neither text nor a number`);
  const isLoose = mayBeAbsent(input) || resolved(input.schema).nullable;
  const value = isLoose ? `required(${quote(input.key)}, ${param(input)})` : param(input);
  return type === wanted ? value : `${wanted === "number" ? "Number" : "String"}(${value})`;
}

function declareRow(logic: Logic, { resource }: StoredTable, values: string[]): string {
  const name = logic.name(resource.singular, `row of ${resource.plural}`);
  logic.statements.push(`const ${name} = await ${resource.singular}OrThrow(${values.join(", ")});`);
  return name;
}

/** Checks the owners of a row and its ancestors. A comment has its own author, so anyone may add one to another's article. */
function checkOwners(logic: Logic, table: StoredTable, row: string): void {
  const owner = checkedOwner(table, logic.operation);
  if (owner && (table === logic.table || !logic.table.owner || owner.isPrivate))
    logic.statements.push(`requireOwner(connection, ${row}.${owner.column.key});`);
  for (const link of linksToOwners(table, logic.operation))
    checkParent(logic, parentOf(table, link), `${row}.${link.key}`, link.isNullable);
}

/** Finds each ancestor within the one above it, and returns the value of each of the table's links. */
export function findAncestors(logic: Logic, table = logic.table): string[] {
  return table.links.map(({ column, place, parent }) => {
    const input = logic.operation.parentInputs[place];
    if (!parent) return keyFrom(column, input);
    const row = declareRow(logic, parent, [keyFrom(parent.key, input), ...findAncestors(logic, parent)]);
    checkOwners(logic, parent, row);
    return `${row}.${parent.primary.key}`;
  });
}

/** The links that a shorter path leaves out, and that lead to an ancestor whose owner owns its rows too. */
export function linksToOwners(
  table: StoredTable,
  operation: Operation,
  onlyPrivate = table.owner !== undefined,
): StoredColumn[] {
  return table.columns.filter((link) => {
    const parent = link.isLink && !findingColumns(table).includes(link) && parentOf(table, link);
    if (!parent) return false;
    const owner = checkedOwner(parent, operation);
    if (owner && (owner.isPrivate || !onlyPrivate)) return true;
    return linksToOwners(parent, operation, onlyPrivate || parent.owner !== undefined).length > 0;
  });
}

/** The table that a link leads to, found by its id. Links that close a ring lead no further. */
export function parentOf(
  { entity }: StoredTable,
  { target, references }: StoredColumn,
): StoredTable | undefined {
  const columns = target && references && target.entity !== entity ? target.columns : [];
  return target && { ...target, columns, key: target.primary, links: [] };
}

/** Checks who is calling, and returns the values that find the row, and the code that gives it. */
export function locate(logic: Logic): { values: string[]; found: string } {
  const { table, operation } = logic;
  const values = [keyFrom(table.key, operation.keyInput), ...findAncestors(logic)];
  if (!checkedOwner(table, operation) && linksToOwners(table, operation).length === 0)
    return { values, found: `await ${table.resource.singular}OrThrow(${values.join(", ")})` };
  const found = declareRow(logic, table, values);
  checkOwners(logic, table, found);
  return { values, found };
}

/** Checks the owners of the parent whose id is `id`, and of those above it. */
export function checkParent(
  logic: Logic,
  parent: StoredTable | undefined,
  id: string,
  isLoose?: boolean,
): void {
  if (!parent) return;
  const query = oneRow(parent, `db.select().from(${parent.entity.exportName})`, [id]);
  const name = logic.name(parent.resource.singular, `row of ${parent.resource.plural} ${id}`);
  const checks: string[] = [];
  checkOwners({ ...logic, statements: checks }, parent, name);
  const code = lines(`const ${name} = await ${query};`, ...checks);
  if (checks.length > 0)
    logic.statements.push(
      isLoose ? block(`if (typeof ${id} === "${scalarIn(parent.primary)}")`, code) : code,
    );
}
