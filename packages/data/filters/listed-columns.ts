import type { Column } from "drizzle-orm";
import { didYouMean } from "../../core/index.ts";
import type { FilterNode } from "./filter-node.ts";
import { type Operand, operandOf } from "./operand.ts";

const MAX_PATH_KEYS = 16;

/** The columns that a filter may name. One that is not listed is refused just as one that does not exist. */
export class ListedColumns {
  readonly #columns: ReadonlyMap<string, Column>;
  /** Each whole column, by name. */
  readonly operands = new Map<string, Operand>();

  constructor(columns: ReadonlyMap<string, Column>) {
    this.#columns = columns;
    for (const [name, column] of columns) {
      const operand = operandOf(column, []);
      if (operand) this.operands.set(name, operand);
    }
  }

  /** Returns the operand for a name such as `rent` or `meta.address.city`. */
  read(node: FilterNode): Operand {
    const name = typeof node.value === "string" ? node.value : "";
    const whole = this.operands.get(name);
    if (whole) return whole;
    const [first = "", ...path] = name.split(".", MAX_PATH_KEYS + 2);
    const column = this.#columns.get(first);
    if (!column) {
      const names = [...this.#columns.keys()];
      return node.refuse(`Expected one of the columns ${names.join(", ")}.${didYouMean(first, names)}`);
    }
    if (path.length > MAX_PATH_KEYS || path.some((key) => key === "" || key.includes("\0"))) {
      return node.refuse(`Expected a path of at most ${MAX_PATH_KEYS} keys, none of them empty`);
    }
    return operandOf(column, path) ?? node.refuse(`The column ${first} has no such path`);
  }
}
