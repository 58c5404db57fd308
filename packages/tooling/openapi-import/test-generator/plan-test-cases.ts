import { type Entry, object, quote } from "../../scaffold/index.ts";
import type { Input, Operation } from "../model/index.ts";
import { nounOf } from "../services/find-row.ts";
import { UnsupportedError } from "../services/function-builder.ts";
import type { ServiceLogic } from "../services/logic.ts";
import { scalarOf } from "../tables/shapes.ts";
import { fits } from "../zod/value-fits-schema.ts";
import {
  ancestorsOf,
  bodyOf,
  filterValue,
  keyCode,
  listParams,
  type Params,
  unknownKey,
} from "./params-code.ts";
import { invalidSampleOf, sampleCode } from "./sample-values.ts";
import { expectedResponse, successTestCode } from "./success-test-code.ts";
import type { TestCaseWriter } from "./test-case-writer.ts";

/** A test's name, and what writes its statements. One without is left for the owner to write. */
export type PlannedTest = [name: string, write?: (test: TestCaseWriter) => string[]];

const SUCCESS = {
  list: "lists",
  view: "shows",
  create: "stores",
  update: "changes",
  replace: "replaces",
  delete: "deletes",
  other: "",
};

function expectFailureCode(call: string, type: string, ...more: Entry[]): string[] {
  return [
    `const error = await ${call}.catch((thrown) => thrown);`,
    `expect(error).toMatchObject(${object([["type", quote(type)], ...more])});`,
  ];
}

export function planTestCases(
  operation: Operation,
  logic: ServiceLogic | UnsupportedError,
  isGuarded: boolean,
  local: string,
): PlannedTest[] {
  const own: PlannedTest[] =
    logic instanceof UnsupportedError
      ? [["does what the document says"]]
      : [
          [
            `${SUCCESS[operation.kind]} the ${nounOf(logic.table)}`,
            (test) => successTestCode(test, operation, logic),
          ],
          ...listTests(operation, logic),
          ...notFoundTests(operation, logic),
        ];
  const anonymous: PlannedTest = [
    "refuses a caller who is not signed in",
    (test) => expectFailureCode(test.call(new Map(), '{ via: "http" }'), "UNAUTHENTICATED"),
  ];
  return [...own, ...invalidInputTests(operation, local), ...(isGuarded ? [anonymous] : [])];
}

function invalidInputTests({ inputs }: Operation, local: string): PlannedTest[] {
  const isConstrained = ({ schema }: Input): boolean => typeof invalidSampleOf(schema) === scalarOf(schema);
  const ordered = [
    ...inputs.filter(isConstrained),
    ...inputs.filter((input) => input.in === "body"),
    ...inputs,
  ];
  for (const { key, schema } of ordered) {
    const value = invalidSampleOf(schema);
    if (value === undefined) continue;
    // In this process, where a value keeps its type. `unknown` lets the wrong one past the compiler.
    const write = (test: TestCaseWriter) =>
      expectFailureCode(
        test.call(new Map([[key, sampleCode(value)]]), local, "call<unknown>"),
        "VALIDATION",
        ["key", quote(key)],
      );
    return [[`refuses an invalid ${key}`, write]];
  }
  return [];
}

function notFoundTests(operation: Operation, logic: ServiceLogic): PlannedTest[] {
  const { table } = logic;
  const [parent] = ancestorsOf(operation, table);
  const input = operation.inputs.find(({ key }) => key === operation.keyInput);
  const missing = input ? { table, input } : parent;
  if (!missing) return [];
  const attempt = (test: TestCaseWriter, found: Params, key: string, code: string): string[] => {
    const body = bodyOf(operation, logic, test.given).map((each) => [each.input.key, each.code] as const);
    return expectFailureCode(test.call(new Map([...body, ...found, [key, code]])), "NOT_FOUND");
  };
  const cases: PlannedTest[] = [
    [
      `answers NOT_FOUND for an unknown ${nounOf(missing.table)}`,
      (test) =>
        attempt(
          test,
          test.lookupParams(missing.table, false),
          missing.input.key,
          unknownKey(missing.table, missing.input),
        ),
    ],
  ];
  if (parent && input) {
    cases.push([
      `does not reach the ${nounOf(table)} through another ${nounOf(parent.table)}`,
      (test) =>
        attempt(
          test,
          test.lookupParams(table),
          parent.input.key,
          keyCode(parent.table, parent.input, test.given.another(parent.table), 1),
        ),
    ]);
  }
  return cases;
}

function listTests(operation: Operation, logic: ServiceLogic): PlannedTest[] {
  const { table, filters = [], paging } = logic;
  if (operation.kind !== "list") return [];
  const shows = (test: TestCaseWriter, key: string, code: string, rows: string): string => {
    test.given.row(table);
    const call = test.call(new Map([...test.lookupParams(table), ...listParams(logic), [key, code]]));
    return `expect(await ${call}).toMatchObject(${expectedResponse(operation, rows)});`;
  };
  const cases = filters.flatMap((input): PlannedTest[] => {
    const [hit, miss] = [filterValue(table, input), filterValue(table, input, 1)];
    if (hit === undefined || miss === undefined) return [];
    return [
      [
        `filters by ${input.key}`,
        (test) => [shows(test, input.key, hit, "[{}]"), shows(test, input.key, miss, "[]")],
      ],
    ];
  });
  const limit = paging?.limit;
  if (limit && fits(1, limit.schema)) {
    cases.push([
      `gives no more than its ${limit.key}`,
      (test) => {
        test.given.another(table);
        return [shows(test, limit.key, "1", "[{}]")];
      },
    ]);
  }
  const [parent] = ancestorsOf(operation, table);
  if (parent) {
    cases.push([
      `leaves out those of another ${nounOf(parent.table)}`,
      (test) => [
        shows(
          test,
          parent.input.key,
          keyCode(parent.table, parent.input, test.given.another(parent.table), 1),
          "[]",
        ),
      ],
    ]);
  }
  return cases;
}
