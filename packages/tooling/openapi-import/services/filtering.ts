import { literal, snakeCase } from "../../scaffold/index.ts";
import { type Input, resolved } from "../model/index.ts";
import { filterOf } from "../tables/plan.ts";
import { scalarOf } from "../tables/shapes.ts";
import { type StoredColumn, type StoredTable, scalarIn } from "../tables/stored.ts";
import { convert } from "./column-writes.ts";
import { columnCode, type Logic, mayBeAbsent, mayBeNull, param } from "./function-builder.ts";

/**
 * The condition that a query parameter stands for, if its name and type say so.
 *
 * A field's name filters by equality, `minPrice` or `created_after` by range, and a plural such as `ids=a,b` by any of
 * the values. `q`, `query` and `search` search the text columns, ignoring case.
 */
export function conditionOf(table: StoredTable, input: Input): string | undefined {
  const condition = comparison(table, input) ?? search(table, input);
  const unset = [mayBeAbsent(input) && "undefined", mayBeNull(input) && "null"].filter(Boolean);
  if (!condition || unset.length === 0) return condition;
  return `${unset.map((each) => `${param(input)} === ${each}`).join(" || ")} ? undefined : ${condition}`;
}

function comparison(table: StoredTable, input: Input): string | undefined {
  const { column, operator } = filterOf(table, input.name) ?? {};
  if (!column) return undefined;
  const [shape, name, given] = [resolved(input.schema), columnCode(table, column), param(input)];
  const item = shape.kind === "array" ? resolved(shape.items) : shape;
  // `ids=a,b` is a list, even where the document calls it text or says to repeat the parameter.
  const isIds = column === table.key || column === table.primary || column.target !== undefined;
  const isPlural = /s$/i.test(input.name) && (column.isArray || !/s$/i.test(column.key));
  const mayBeList =
    shape === item ? isPlural || /comma/i.test(shape.description ?? "") : isIds && !input.separator;
  const splits = mayBeList && operator === "eq" && item.kind === "string" && column.type !== "timestamp";
  const toNumber = splits && scalarIn(column) === "number" ? ".map(Number)" : "";
  if (scalarOf(item) !== scalarIn(column) && !toNumber) return undefined;
  const converted = (value: string): string => convert(table, { ...input, schema: item }, column, value);

  if (shape === item && !splits) {
    if (column.isArray) return `arrayContains(${name}, [${given}])`;
    // A day is not equal to any moment in it.
    const isDay = shape.kind === "string" && shape.format !== "date-time" && column.type === "timestamp";
    return isDay && operator !== "gte" && operator !== "lt"
      ? undefined
      : `${operator}(${name}, ${converted(given)})`;
  }
  if (operator !== "eq" || item.nullable) return undefined;
  const values = splits ? `${given}${shape === item ? "" : ".join()"}.split(",")${toNumber}` : given;
  // Drizzle throws on an empty list.
  if (column.isArray) return `${given}.length === 0 ? undefined : arrayOverlaps(${name}, ${values})`;
  const each = converted("value");
  return `inArray(${name}, ${values}${each === "value" ? "" : `.map((value) => ${each})`})`;
}

function search(table: StoredTable, input: Input): string | undefined {
  if (!["q", "query", "search"].includes(input.name) || scalarOf(input.schema) !== "string") return undefined;
  const matches = shownColumns(table)
    .filter(({ type, choices, role, target }) => type === "text" && !choices && !role && !target)
    .map((column) => `ilike(${columnCode(table, column)}, containing(${param(input)}))`);
  return matches.length > 1 ? `or(${matches.join(", ")})` : matches[0];
}

function shownColumns({ columns }: StoredTable): StoredColumn[] {
  const scalars = columns.filter(({ isHashed, isArray, type }) => !isHashed && !isArray && type !== "jsonb");
  return scalars.filter(({ property }) => property && !resolved(property.schema).writeOnly);
}

function choicesOf(input: Input | undefined): string[] {
  const shape = input && resolved(input.schema);
  return shape?.kind === "enum" && scalarOf(shape) === "string" && !shape.nullable
    ? shape.values.map(String)
    : [];
}

/**
 * The arguments of `orderBy`: oldest first, unless inputs choose, as `sort=-name` or `sortBy=name&order=desc` do.
 * They end in the primary key, so that no row is on two pages.
 */
export function orderOf({ table, name, statements, used }: Logic, inputs: readonly Input[]): string {
  const columnOf = (choice: string) =>
    shownColumns(table).find(({ property }) => snakeCase(property?.name ?? "") === snakeCase(choice));
  const named = (pattern: RegExp, isKnown: (choice: string) => unknown) =>
    inputs.find(
      (each) => pattern.test(snakeCase(each.name)) && choicesOf(each)[0] && choicesOf(each).every(isKnown),
    );
  const sort = named(/^(sort|order)(_by|ing)?$/, columnOf);
  const direction = choicesOf(sort).some((choice) => choice.startsWith("-"))
    ? undefined
    : named(/^(sort|(sort_)?(order|dir|direction))$/, (choice) => /^(asc|desc)(ending)?$/i.test(choice));
  const down = choicesOf(direction).find((choice) => /^desc/i.test(choice));
  used.push(...[sort, direction].filter((each) => each !== undefined));

  if (direction && down)
    statements.push(`const ${name("direction")} = ${param(direction)} === ${literal(down)} ? desc : asc;`);
  const directed = (column: StoredColumn, by = down && name("direction")): string =>
    by ? `${by}(${columnCode(table, column)})` : columnCode(table, column);
  const terms = [...table.columns.filter(({ role }) => role === "created"), table.primary].map((each) =>
    directed(each),
  );
  if (!sort) return terms.join(", ");
  const term = (choice: string) =>
    directed(columnOf(choice) ?? table.primary, choice[0] === "-" ? "desc" : undefined);
  statements.push(
    `const ${name("orders")} = { ${choicesOf(sort).map((each) => `${literal(each)}: ${term(each)}`)} };`,
  );
  const chosen = `${name("orders")}[${param(sort)}]`;
  return [mayBeAbsent(sort) ? `...(${param(sort)} === undefined ? [] : [${chosen}])` : chosen, ...terms].join(
    ", ",
  );
}
