import { type Entry, object, quote } from "../../scaffold/index.ts";
import { byName, type Input, type Json, type Operation, propertiesOf, resolved } from "../model/index.ts";
import { nounOf } from "../services/find-row.ts";
import type { Logic } from "../services/function-builder.ts";
import { checkedOwner } from "../services/owner.ts";
import { payloadOf } from "../tables/columns.ts";
import { filterOf } from "../tables/plan.ts";
import { defaultOf, scalarOf } from "../tables/shapes.ts";
import { type StoredColumn, type StoredTable, scalarIn } from "../tables/stored.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { invalidSampleOf, sampleCode, sampleOf } from "./sample-values.ts";
import { noSample, type Params, storedSample, type TestCase } from "./test-case.ts";

/** What writes the statements of each test, by its title. One without is left for the owner to write. */
type Tests = Map<string, ((test: TestCase) => string[]) | undefined>;

const SUCCESS: Record<string, string> = { view: "shows", create: "stores", update: "changes" };

function expectFailure(call: string, type: string, key?: string): string[] {
  const expected = `{ type: ${quote(type)}${key === undefined ? "" : `, key: ${quote(key)}`} }`;
  return [
    `const error = await ${call}.catch((thrown) => thrown);`,
    `expect(error).toMatchObject(${expected});`,
  ];
}

function expectResult({ success: { envelope = [] } }: Operation, call: string, payload: string): string {
  const expected = envelope.reduceRight((inner, name) => object([[name, inner]]), payload);
  return `expect(await ${call}).toMatchObject(${expected});`;
}

export function planTestCases({ kind, fields }: Operation, logic: Logic | Error, isGuarded: boolean): Tests {
  const tests: Tests = new Map();
  if (logic instanceof Error) tests.set("does what the document says", undefined);
  else {
    tests.set(`${SUCCESS[kind] ?? `${kind}s`} the ${nounOf(logic.table)}`, (test) =>
      successCode(test, logic),
    );
    if (kind === "list") addListTests(tests, logic);
    if (!logic.isUpsert) addRefusals(tests, logic);
  }
  const refusable = fields.filter(({ schema }) => invalidSampleOf(schema) !== undefined);
  const constrained = refusable.find(({ schema }) => typeof invalidSampleOf(schema) === scalarOf(schema));
  const input = constrained ?? refusable.find((each) => each.in === "body") ?? refusable[0];
  if (input) {
    // In this process, where a value keeps its type. `unknown` lets the wrong one past the compiler.
    const params: Params = [[input, sampleCode(invalidSampleOf(input.schema) ?? null)]];
    const call = (test: TestCase) => test.call(params, isGuarded ? "{ as: caller }" : "", "call<unknown>");
    tests.set(`refuses an invalid ${input.key}`, (test) =>
      expectFailure(call(test), "VALIDATION", input.key),
    );
  }
  const anonymous = (test: TestCase) => expectFailure(test.call([], '{ via: "http" }'), "UNAUTHENTICATED");
  return isGuarded ? tests.set("refuses a caller who is not signed in", anonymous) : tests;
}

function successCode(test: TestCase, logic: Logic): string[] {
  const { table, shown, operation } = logic;
  const [sent, payload, from] = [test.body(logic), payloadOf(operation), table.entity.exportName];
  const body = sent.map(({ input, code }) => [input, code] as const);
  const call = test.call([...body, ...test.lookup(table, operation.keyInput), ...listParams(logic)]);
  if (operation.kind === "delete")
    return [`await ${call};`, `expect(await db.$count(${from})).toBe(${test.count(table) - 1});`];
  const properties = payload ? propertiesOf(payload.kind === "array" ? payload.items : payload) : [];
  const entry = (column: StoredColumn, code: string): Entry[] => {
    const { name } = (shown.includes(column) && byName(properties, column.property?.name ?? "")) || {};
    return name === undefined || /jsonb|timestamp/.test(column.type) ? [] : [[name, code]];
  };
  const asPayload = (row: string): string => (payload?.kind === "array" ? `[${row}]` : row);
  if (operation.method === "GET") {
    const filled = shown.filter((column) => !column.isNullable || storedSample(table, column));
    const name = test.row(table);
    const row = object(filled.flatMap((column) => entry(column, `${name}.${column.key}`)));
    return [expectResult(operation, call, asPayload(row))];
  }
  const [returned, stored] = [sent.flatMap(({ column, code }) => entry(column, code)), test.name("stored")];
  const { hashed = [], plain = [] } = Object.groupBy(sent, ({ column }) =>
    column.isHashed ? "hashed" : "plain",
  );
  return [
    returned.length > 0 ? expectResult(operation, call, asPayload(object(returned))) : `await ${call};`,
    // A row that it refers to may be in the same table.
    `const ${stored} = (await db.select().from(${from})).at(-1);`,
    `expect(${stored}).toMatchObject(${object(plain.map(({ column, kept }) => [column.key, kept]))});`,
    ...hashed.map(
      ({ column, code }) =>
        `expect(await Bun.password.verify(${code}, ${stored}?.${column.key} ?? "")).toBe(true);`,
    ),
  ];
}

/** A key that the input takes, and that no row of a new database has. */
function unknownKey({ key }: StoredTable, input: Input): string {
  const also = key.property && scalarIn(key) === scalarOf(input.schema) ? [key.property.schema] : [];
  const text = key.type === "uuid" ? "00000000-0000-4000-8000-000000000000" : "987654";
  const plain = scalarOf(input.schema) === "number" ? 987654 : text;
  if (fits(plain, input.schema) && key.type !== "date") return sampleCode(plain);
  return sampleCode(sampleOf(input.schema, { name: input.name, variant: 2, also }) ?? noSample(input));
}

/** The one input that makes a call wrong. With none, it is the caller who is wrong. */
type Change = ((test: TestCase) => Params[number]) | undefined;

function addRefusals(tests: Tests, logic: Logic): void {
  const { table, operation } = logic;
  const { keyInput, parentInputs, kind } = operation;
  const { parent, place = 0 } = table.links[0] ?? {};
  const above = parentInputs[place];
  /** A test that the call fails with `type`, or where that is undefined, lists nothing. */
  const add = (title: string, type: string | undefined, own: Input | undefined, change: Change) =>
    tests.set(title, (test) => {
      const body = test.body(logic).map(({ input, code }) => [input, code] as const);
      if (kind === "list") test.row(table);
      const params = [...body, ...test.lookup(table, own), ...listParams(logic)];
      const call = change ? test.call([...params, change(test)]) : test.call(params, "{ as: stranger }");
      return type ? expectFailure(call, type) : [expectResult(operation, call, "[]")];
    });
  const [missing, input] = keyInput ? [table, keyInput] : [parent, above];
  if (missing && input) {
    const title = `answers NOT_FOUND for an unknown ${nounOf(missing)}`;
    add(title, "NOT_FOUND", undefined, () => [input, unknownKey(missing, input)]);
  }
  if (kind === "create") return;
  if (parent && above) {
    const title = `does not reach the ${nounOf(table)} through another ${nounOf(parent)}`;
    add(title, keyInput && "NOT_FOUND", keyInput, (test) => test.keyOf(parent, above, test.another(parent)));
  }
  if (checkedOwner(table, operation) && (keyInput || !parent))
    add("is only for its owner", keyInput && "FORBIDDEN", keyInput, undefined);
}

/** What a filter is given to match the test's row, or with `variant` 1, to miss it. */
function filterValue(table: StoredTable, input: Input, variant = 0): string | undefined {
  const { column, operator = "" } = filterOf(table, input.name) ?? {};
  if (!column || table.links.some((link) => link.column === column)) return undefined;
  if (operator !== "eq" && (variant > 0 || !operator.endsWith("e"))) return undefined;
  const itemsOf = (each: number): Json[] => [storedSample(table, column, each) ?? []].flat();
  const item = itemsOf(variant).find((each) => variant === 0 || !itemsOf(0).includes(each));
  const value = item !== undefined && resolved(input.schema).kind === "array" ? [item] : item;
  return value !== undefined && fits(value, input.schema) ? sampleCode(value) : undefined;
}

/** What a list needs in order to show the test's row on its first page. */
function listParams({ table, filters, paging: { start } }: Logic): Params {
  const needed = filters.filter((each) => each.required || defaultOf(each.schema) !== undefined);
  const params: Params = needed.map((input) => [input, filterValue(table, input) ?? noSample(input)]);
  return start?.required ? [...params, [start, fits(0, start.schema) ? "0" : "1"]] : params;
}

function addListTests(tests: Tests, logic: Logic): void {
  const [{ table, operation }, { limit }] = [logic, logic.paging];
  const shows = (test: TestCase, rows: string, input: Input, code: string): string => {
    test.row(table);
    const call = test.call([...test.lookup(table, undefined), ...listParams(logic), [input, code]]);
    return expectResult(operation, call, rows);
  };
  for (const input of logic.filters) {
    const [hit, miss] = [filterValue(table, input), filterValue(table, input, 1)];
    if (!hit || !miss) continue;
    tests.set(`filters by ${input.key}`, (test) => [
      shows(test, "[{}]", input, hit),
      shows(test, "[]", input, miss),
    ]);
  }
  if (!limit || !fits(1, limit.schema)) return;
  tests.set(`gives no more than its ${limit.key}`, (test) => {
    const code = shows(test, "[{}]", limit, "1");
    test.another(table);
    return [code];
  });
}
