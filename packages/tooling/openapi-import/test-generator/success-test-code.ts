import { type Entry, member, object, quote } from "../../scaffold/index.ts";
import type { Operation } from "../model/index.ts";
import type { ServiceLogic } from "../services/logic.ts";
import { jsonCode } from "../zod/literals.ts";
import { bodyOf, listParams, type SentInput } from "./params-code.ts";
import { columnCode, storedSample } from "./row-factories.ts";
import type { TestCaseWriter } from "./test-case-writer.ts";

/** The expected response, around that for its row or rows. */
export function expectedResponse({ success: { envelope } }: Operation, payload: string): string {
  return envelope === undefined ? payload : object([[envelope, payload]]);
}

/** What a response shows of the test's row. */
function shownOfRow({ table, shown }: ServiceLogic, row: string): string {
  return object(
    shown.flatMap((column): Entry[] => {
      const name = column.property?.name ?? column.key;
      if (column === table.primary) return [[name, member(row, column.key)]];
      const value =
        column.type === "jsonb" || column.type === "timestamp" ? undefined : storedSample(table, column);
      return value === undefined ? [] : [[name, jsonCode(value)]];
    }),
  );
}

export function successTestCode(test: TestCaseWriter, operation: Operation, logic: ServiceLogic): string[] {
  const { table, shown } = logic;
  const { kind } = operation;
  const sent = bodyOf(operation, logic, test.given);
  const body = sent.map(({ input, code }) => [input.key, code] as const);
  const call = test.call(
    new Map([...body, ...test.lookupParams(table), ...(kind === "list" ? listParams(logic) : [])]),
  );
  if (kind === "list" || kind === "view") {
    const row = shownOfRow(logic, test.given.row(table));
    return [
      `const result = await ${call};`,
      `expect(result).toMatchObject(${expectedResponse(operation, kind === "list" ? `[${row}]` : row)});`,
    ];
  }
  const from = test.rowFactories.table(table);
  if (kind === "delete") return [`await ${call};`, `expect(await db.$count(${from})).toBe(0);`];

  const returned = sent
    .filter(({ column }) => shown.includes(column) && column.type !== "jsonb")
    .map(
      ({ input, column, code, value }): Entry => [
        input.name,
        column.type === "timestamp" ? quote(new Date(String(value)).toISOString()) : code,
      ],
    );
  const stored = sent
    .filter(({ column }) => !column.isHashed)
    .map((each): Entry => [each.column.key, storedCode(each)]);
  // A row that the new one refers to may be in the same table.
  const last = table.columns.some(({ target }) => target === table) ? ".slice(-1)" : "";
  const rows = test.rowFactories.names.of("stored");
  return [
    ...(returned.length > 0
      ? [
          `const result = await ${call};`,
          `expect(result).toMatchObject(${expectedResponse(operation, object(returned))});`,
        ]
      : [`await ${call};`]),
    `const ${rows} = await db.select().from(${from});`,
    `expect(${rows}${last}).toMatchObject([${object(stored)}]);`,
    ...sent
      .filter(({ column }) => column.isHashed)
      .map(
        ({ column, code }) =>
          `expect(await Bun.password.verify(${code}, ${rows}.at(-1)?.${column.key} ?? "")).toBe(true);`,
      ),
  ];
}

function storedCode({ column, code, value }: SentInput): string {
  return value === undefined ? code : columnCode(column, value);
}
