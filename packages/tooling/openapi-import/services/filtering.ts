import { lines, literal, snakeCase } from "../../scaffold/index.ts";
import { type Input, resolved } from "../model/index.ts";
import { filterOf } from "../tables/plan.ts";
import { scalarOf } from "../tables/shapes.ts";
import { scalarIn } from "../tables/storage.ts";
import type { StoredColumn, StoredTable } from "../tables/stored.ts";
import { convert } from "./column-writes.ts";
import { type FunctionBuilder, mayBeAbsent, mayBeNull, param } from "./function-builder.ts";

/** The condition that a query parameter stands for, if its name and type say so. */
export function conditionOf(builder: FunctionBuilder, table: StoredTable, input: Input): string | undefined {
  const condition = comparison(builder, table, input) ?? search(builder, table, input);
  const unset = [mayBeAbsent(input) && "undefined", mayBeNull(input) && "null"].filter(Boolean);
  if (!condition || unset.length === 0) return condition;
  return `${unset.map((each) => `${param(input)} === ${each}`).join(" || ")} ? undefined : ${condition}`;
}

function comparison(builder: FunctionBuilder, table: StoredTable, input: Input): string | undefined {
  const filter = filterOf(table, input.name);
  if (!filter) return undefined;
  const { column, operator } = filter;
  const shape = resolved(input.schema);
  const item = shape.kind === "array" ? shape.items : input.schema;
  if (scalarOf(item) !== scalarIn(column)) return undefined;
  const converted = (value: string): string =>
    convert(builder, table, { ...input, schema: item }, column, value);

  if (shape.kind !== "array") {
    if (column.isArray)
      return builder.sql("arrayContains", builder.column(table, column), `[${param(input)}]`);
    // A day is not equal to any moment in it.
    const isDay = shape.kind === "string" && shape.format !== "date-time" && column.type === "timestamp";
    if (isDay && operator !== "gte" && operator !== "lt") return undefined;
    return builder.sql(operator, builder.column(table, column), converted(param(input)));
  }
  if (operator !== "eq" || resolved(item).nullable) return undefined;
  if (column.isArray) {
    // Drizzle throws on an empty list.
    const overlaps = builder.sql("arrayOverlaps", builder.column(table, column), param(input));
    return `${param(input)}.length === 0 ? undefined : ${overlaps}`;
  }
  const each = converted("value");
  return builder.sql(
    "inArray",
    builder.column(table, column),
    each === "value" ? param(input) : `${param(input)}.map((value) => ${each})`,
  );
}

function search(builder: FunctionBuilder, table: StoredTable, input: Input): string | undefined {
  if (!["q", "query", "search"].includes(input.name) || scalarOf(input.schema) !== "string") return undefined;
  const columns = shownColumns(table).filter(
    ({ type, choices, role, target }) => type === "text" && !choices && !role && !target,
  );
  if (columns.length === 0) return undefined;
  const containing = builder.names.of("containing");
  builder.declarations.push(
    lines(
      "/** A pattern in which the text's own `%` and `_` match only themselves. */",
      `function ${containing}(search: string) {`,
      `  return \`%\${search.replace(/[\\\\%_]/g, "\\\\$&")}%\`;`,
      "}",
    ),
  );
  const matches = columns.map((column) =>
    builder.sql("ilike", builder.column(table, column), `${containing}(${param(input)})`),
  );
  return matches.length === 1 ? matches[0] : builder.sql("or", ...matches);
}

function shownColumns({ columns }: StoredTable): StoredColumn[] {
  return columns.filter(
    ({ property, isHashed, isArray, type }) =>
      property && !resolved(property.schema).writeOnly && !isHashed && !isArray && type !== "jsonb",
  );
}

export interface Order {
  inputs: Input[];
  statements: string[];
  /** The arguments of `orderBy`. They end in the primary key, so that no row is on two pages. */
  terms: string[];
}

/** Oldest first, unless inputs choose among the columns, as `sort=-name` or `sortBy=name&order=desc` do. */
export function orderOf(builder: FunctionBuilder, table: StoredTable, inputs: readonly Input[]): Order {
  const choicesOf = (input: Input): string[] => {
    const shape = resolved(input.schema);
    return shape.kind === "enum" && scalarOf(shape) === "string" && !shape.nullable
      ? shape.values.map(String)
      : [];
  };
  const columnOf = (choice: string) =>
    shownColumns(table).find(({ property }) => snakeCase(property?.name ?? "") === snakeCase(choice));
  const named = (name: RegExp, isKnown: (choice: string) => unknown) =>
    inputs.find(
      (input) =>
        name.test(snakeCase(input.name)) && choicesOf(input).length > 0 && choicesOf(input).every(isKnown),
    );
  const sort = named(/^(sort|order)(_by|ing)?$/, columnOf);
  const isSigned = sort && choicesOf(sort).some((choice) => choice.startsWith("-"));
  const direction = isSigned
    ? undefined
    : named(/^(sort|(sort_)?(order|dir|direction))$/, (choice) => /^(asc|desc)(ending)?$/i.test(choice));
  const descending = direction && choicesOf(direction).find((choice) => /^desc/i.test(choice));

  const statements: string[] = [];
  let directed = (column: string): string => column;
  if (direction && descending) {
    const name = builder.names.of("direction");
    const [down, up] = ["desc", "asc"].map((operator) => builder.sql(operator).slice(0, -2));
    statements.push(`const ${name} = ${param(direction)} === ${literal(descending)} ? ${down} : ${up};`);
    directed = (column) => `${name}(${column})`;
  }
  const usual = [...table.columns.filter(({ role }) => role === "created"), table.primary];
  const terms = usual.map((column) => directed(builder.column(table, column)));
  if (sort) {
    const name = builder.names.of("orders");
    const entries = choicesOf(sort).map((choice) => {
      const column = builder.column(table, columnOf(choice) ?? table.primary);
      return `${literal(choice)}: ${choice.startsWith("-") ? builder.sql("desc", column) : directed(column)}`;
    });
    statements.push(`const ${name} = { ${entries.join(", ")} };`);
    const chosen = `${name}[${param(sort)}]`;
    terms.unshift(mayBeAbsent(sort) ? `...(${param(sort)} === undefined ? [] : [${chosen}])` : chosen);
  }
  return { inputs: [sort, direction].filter((each) => each !== undefined), statements, terms };
}
