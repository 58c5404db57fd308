import { type SQL, sql } from "drizzle-orm";
import { didYouMean, isRecord } from "../../core/index.ts";
import type { FilterNode } from "./filter-node.ts";
import type { ListedColumns } from "./listed-columns.ts";
import { joinConditions, OPERATORS } from "./operators.ts";

export interface Limits {
  /** Levels of `and`, `or` and `not`. Default: 8. */
  maxDepth: number;
  /** Conditions in all, counting each `and`, `or` and `not`. Default: 50. */
  maxConditions: number;
  /** Items of `in` and `notIn`, in all. Default: 500. */
  maxValues: number;
}

export const OPERATOR_NAMES = ["and", "or", "not", ...OPERATORS.keys()];

/** The Drizzle condition for a filter. It throws a `FilterError` for the first error. */
export function conditionOf(filter: FilterNode, columns: ListedColumns, limits: Limits): SQL {
  let conditions = 0;
  let values = 0;

  function list(node: FilterNode): FilterNode[] {
    const items = node.items() ?? node.refuse("Expected a list of values");
    values += items.length;
    return values > limits.maxValues
      ? node.refuse(`A filter may list at most ${limits.maxValues} values`)
      : items;
  }

  function read(node: FilterNode, depth: number, negated: boolean): SQL {
    if (++conditions > limits.maxConditions) {
      node.refuse(`A filter may have at most ${limits.maxConditions} conditions`);
    }
    if (depth > limits.maxDepth) node.refuse(`A filter may nest at most ${limits.maxDepth} deep`);
    const [head, ...args] = partsOf(node);
    const name = typeof head.value === "string" ? head.value : "";

    if (name === "and" || name === "or" || name === "not") {
      const [inner, extra] = args;
      const usage = `Expected ["${name}", ${name === "not" ? "condition" : "[conditions]"}]`;
      if (!inner || extra) return node.refuse(usage);
      if (name === "not") return sql`not (${read(inner, depth + 1, !negated)})`;
      const members = (inner.items() ?? node.refuse(usage)).map((item) => read(item, depth + 1, negated));
      return joinConditions(name, members);
    }
    const operator =
      OPERATORS.get(name) ??
      head.refuse(
        `Expected one of the operators ${OPERATOR_NAMES.join(", ")}.${didYouMean(name, OPERATOR_NAMES)}`,
      );
    if (args.length !== operator.takes.length)
      node.refuse(`Expected ["${name}", ${operator.takes.join(", ")}]`);
    return operator.build({ columns, negated, list }, ...args);
  }

  // Drizzle's `and` adds no parentheses, so a bare `or` would reach past a condition beside it.
  return sql`(${read(filter, 0, false)})`;
}

/** `{ "and": […] }` is another spelling of `["and", […]]`. */
function partsOf(node: FilterNode): [FilterNode, ...FilterNode[]] {
  const [head, ...args] = node.items() ?? [];
  if (head) return [head, ...args];
  const [only, another] = isRecord(node.value) ? Object.entries(node.value) : [];
  if (only && !another && ["and", "or", "not"].includes(only[0])) {
    return [node.child(only[0], only[0]), node.child(...only)];
  }
  return node.refuse(
    'Expected a condition such as ["eq", column, value], or an object with one key: and, or, not',
  );
}
