import { member, object, quote } from "../../scaffold/index.ts";
import { inputsOf } from "../actions/inputs.ts";
import { type Input, type Json, type Operation, resolved } from "../model/index.ts";
import { UnsupportedError } from "../services/function-builder.ts";
import type { ServiceLogic } from "../services/logic.ts";
import { tableWithAncestors } from "../services/plan.ts";
import { filterOf } from "../tables/plan.ts";
import { defaultOf, scalarOf } from "../tables/shapes.ts";
import { scalarIn } from "../tables/storage.ts";
import type { StoredColumn, StoredTable } from "../tables/stored.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { storedSample, type TestRowsWriter } from "./row-factories.ts";
import { sampleCode, sampleOf } from "./sample-values.ts";

/** Code for inputs, by their keys. */
export type Params = Map<string, string>;

export function paramsCode(params: Params): string {
  return object([...params]);
}

function noSample({ name }: Input): UnsupportedError {
  return new UnsupportedError(`no value was found that fits ${quote(name)}`);
}

/** `params`, with a sample for each required input that it lacks. */
export function withRequiredSamples(operation: Operation, params: Params = new Map()): Params {
  return new Map(
    inputsOf(operation).flatMap((input): [string, string][] => {
      const given = params.get(input.key);
      if (given !== undefined || !input.required) return given === undefined ? [] : [[input.key, given]];
      const value = sampleOf(input.schema, { name: input.name });
      if (value === undefined) throw noSample(input);
      return [[input.key, sampleCode(value)]];
    }),
  );
}

/** The key of the row in the variable `row`, which is the table's `variant`th, as `input` takes it. */
export function keyCode(table: StoredTable, input: Input, row: string, variant = 0): string {
  const wanted = scalarOf(input.schema);
  if (table.key === table.primary && table.key.chosenBy !== "caller") {
    if (resolved(input.schema).kind === "enum") throw noSample(input);
    const id = member(row, table.key.key);
    return wanted === scalarIn(table.key) ? id : `${wanted === "number" ? "Number" : "String"}(${id})`;
  }
  const stored = storedSample(table, table.key, variant);
  const value = wanted === "number" ? Number(stored) : String(stored);
  if (stored === undefined || !fits(value, input.schema)) throw noSample(input);
  return sampleCode(value);
}

/** A key that the input takes, and that no row of a new database has. */
export function unknownKey({ key }: StoredTable, input: Input): string {
  const also = key.property && scalarIn(key) === scalarOf(input.schema) ? [key.property.schema] : [];
  const plain =
    scalarOf(input.schema) === "number"
      ? 987654
      : key.type === "uuid"
        ? "00000000-0000-4000-8000-000000000000"
        : "987654";
  const value =
    fits(plain, input.schema) && key.type !== "date"
      ? plain
      : sampleOf(input.schema, { name: input.name, variant: 2, also });
  if (value === undefined) throw noSample(input);
  return sampleCode(value);
}

/** The inputs that find each ancestor, nearest first. */
export function ancestorsOf(
  operation: Operation,
  table: StoredTable,
): { table: StoredTable; input: Input }[] {
  return tableWithAncestors(table.parent?.table).flatMap((parent) => {
    const key = operation.parentInputs.find(({ resource }) => resource === parent.resource)?.input;
    return operation.inputs.filter((input) => input.key === key).map((input) => ({ table: parent, input }));
  });
}

export interface SentInput {
  input: Input;
  column: StoredColumn;
  code: string;
  /** Undefined when it is another row's id. */
  value?: Json;
}

/** A value for each input that is stored. A change gets other values than the row starts with. */
export function bodyOf(
  { kind }: Operation,
  { table, writes = [] }: ServiceLogic,
  given: TestRowsWriter,
): SentInput[] {
  return writes.flatMap(({ input, column }): SentInput[] => {
    const isNeeded = input.required || !(column.isNullable || column.role || column.default !== undefined);
    const copy = table.columns.find(({ copies }) => copies?.column === column);
    if ((column.target || copy || column.role) && !isNeeded && column.chosenBy !== "caller") return [];
    if (column.target) return [{ input, column, code: given.id(column.target) }];
    const also = column.property && column.type !== "jsonb" ? [column.property.schema] : [];
    const value = sampleOf(input.schema, { name: input.name, variant: kind === "create" ? 0 : 1, also });
    if (value === undefined && isNeeded) throw noSample(input);
    if (value === undefined) return [];
    if (!copy?.copies || !copy.target) return [{ input, column, code: sampleCode(value), value }];
    const { field } = copy.copies;
    const rest = Object.entries(Object(value) as Record<string, Json>).filter(([name]) => name !== field); // Its schema is an object's.
    const entries = rest.map(([name, each]) => [name, sampleCode(each)] as const);
    return [{ input, column, code: object([[field, given.id(copy.target)], ...entries]) }];
  });
}

/** What a filter is given to match the test's row, or with `variant` 1, to miss it. */
export function filterValue(table: StoredTable, input: Input, variant = 0): string | undefined {
  const filter = filterOf(table, input.name);
  if (!filter || (filter.operator !== "eq" && (variant > 0 || !filter.operator.endsWith("e"))))
    return undefined;
  const itemsOf = (each: number): Json[] => [storedSample(table, filter.column, each) ?? []].flat();
  const item = itemsOf(variant).find((each) => variant === 0 || !itemsOf(0).includes(each));
  if (item === undefined) return undefined;
  const value = resolved(input.schema).kind === "array" ? [item] : item;
  return fits(value, input.schema) ? sampleCode(value) : undefined;
}

/** What a list needs in order to show the test's row on its first page. */
export function listParams({ table, filters = [], paging }: ServiceLogic): Params {
  const params: Params = new Map();
  for (const input of filters.filter((each) => each.required || defaultOf(each.schema) !== undefined)) {
    const value = filterValue(table, input);
    if (value === undefined) throw noSample(input);
    params.set(input.key, value);
  }
  for (const input of [paging?.offset, paging?.page]) {
    if (input?.required) params.set(input.key, fits(0, input.schema) ? "0" : "1");
  }
  return params;
}
