import { quote } from "../../scaffold/index.ts";
import type { Operation } from "../model/index.ts";
import type { StoredTable } from "../tables/stored.ts";
import { ancestorsOf, keyCode, type Params, paramsCode, withRequiredSamples } from "./params-code.ts";
import { type RowFactoryWriter, TestRowsWriter } from "./row-factories.ts";

/** Writes the code of one generated test. */
export class TestCaseWriter {
  readonly given: TestRowsWriter;
  readonly rowFactories: RowFactoryWriter;
  readonly #operation: Operation;
  readonly #options: string | undefined;

  /** `options` is the code for how its calls are made. */
  constructor(operation: Operation, rowFactories: RowFactoryWriter, options: string | undefined) {
    this.given = new TestRowsWriter(rowFactories);
    this.rowFactories = rowFactories;
    this.#operation = operation;
    this.#options = options;
  }

  call(params?: Params, options = this.#options, method = "call"): string {
    const args = [
      quote(this.#operation.actionName),
      paramsCode(withRequiredSamples(this.#operation, params)),
      options,
    ];
    return `app.${method}(${args.filter(Boolean).join(", ")})`;
  }

  /** The inputs that find the test's ancestors and, by default, its row. */
  lookupParams(table: StoredTable, withOwn = true): Params {
    const own = this.#operation.inputs.filter(({ key }) => withOwn && key === this.#operation.keyInput);
    const steps = [
      ...ancestorsOf(this.#operation, table).reverse(),
      ...own.map((input) => ({ table, input })),
    ];
    return new Map(
      steps.map((step) => [step.input.key, keyCode(step.table, step.input, this.given.row(step.table))]),
    );
  }
}
