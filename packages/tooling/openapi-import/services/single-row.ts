// The operations on one row.
import { type Entry, object, quote } from "../../scaffold/index.ts";
import { type Operation, resolved } from "../model/index.ts";
import { propertiesOf } from "../tables/shapes.ts";
import { isMandatory, type StoredColumn, type StoredTable } from "../tables/stored.ts";
import { assignments, writesOf } from "./column-writes.ts";
import { find, findAncestors, keyFrom, matching, throwIfNoRow } from "./find-row.ts";
import { type FunctionBuilder, inputOf, UnsupportedError } from "./function-builder.ts";
import type { ServiceLogic } from "./logic.ts";
import { payloadOf, presenterOf, wrapInEnvelope } from "./presenter.ts";

interface RowResponse {
  shown: StoredColumn[];
  /** The response for a row. Undefined when it has no body. */
  of?: (row: string) => string;
}

function rowResponseOf(builder: FunctionBuilder, table: StoredTable, operation: Operation): RowResponse {
  const payload = payloadOf(operation);
  if (!payload) return { shown: [] };
  const { name, columns, isLoose } = presenterOf(builder, table, operation, payload);
  return { shown: columns, of: (row) => wrapInEnvelope(builder, operation, `${name}(${row})`, isLoose) };
}

function locate(builder: FunctionBuilder, table: StoredTable, operation: Operation) {
  const key = keyFrom(builder, table, inputOf(operation, operation.keyInput));
  return { ...findAncestors(builder, table, operation), key };
}

export function view(builder: FunctionBuilder, table: StoredTable, operation: Operation): ServiceLogic {
  const { shown, of } = rowResponseOf(builder, table, operation);
  if (!of) throw new UnsupportedError("its response is not JSON");
  const { statements, key, parentId } = locate(builder, table, operation);
  statements.push(`return ${of(find(builder, table, key, parentId))};`);
  return { table, statements, used: [], shown };
}

export function create(builder: FunctionBuilder, table: StoredTable, operation: Operation): ServiceLogic {
  const { shown, of } = rowResponseOf(builder, table, operation);
  const { statements, parentId } = findAncestors(builder, table, operation);
  const writes = writesOf(builder, table, operation);
  const entries: Entry[] = assignments(table, operation, writes);
  if (entries.length === 0) throw new UnsupportedError("it takes nothing that can be stored");
  if (table.parent && parentId) entries.unshift([table.parent.column.key, parentId]);
  const needed = table.columns.filter((column) => isMandatory(column));
  const missing = needed.find((column) => !entries.some(([key]) => key === column.key));
  if (missing) {
    throw new UnsupportedError(
      `every row needs ${quote(missing.property?.name ?? missing.key)}, and neither an input nor a default gives it`,
    );
  }
  const insert = `await ${builder.db}.insert(${builder.table(table)}).values(${object(entries)})`;
  if (of) {
    statements.push(
      `const [row] = ${insert}.returning();`,
      `if (!row) throw new Error("The insert gave no row.");`,
      `return ${of("row")};`,
    );
  } else statements.push(`${insert};`);
  return { table, statements, used: writes.map(({ input }) => input), shown, writes };
}

export function update(builder: FunctionBuilder, table: StoredTable, operation: Operation): ServiceLogic {
  const { shown, of } = rowResponseOf(builder, table, operation);
  const { statements, key, parentId } = locate(builder, table, operation);
  const writes = writesOf(builder, table, operation);
  if (writes.length === 0) throw new UnsupportedError("it takes nothing that can be stored");
  let changes = object(assignments(table, operation, writes));
  if (writes.every(({ mayBeUndefined }) => mayBeUndefined)) {
    const name = builder.names.of("changes");
    const found = find(builder, table, key, parentId);
    statements.push(
      `const ${name} = ${changes};`,
      `if (Object.values(${name}).every((value) => value === undefined)) {`,
      of ? `  return ${of(found)};` : `  ${found};\n  return;`,
      "}",
    );
    changes = name;
  }
  const where = matching(builder, table, key, parentId);
  statements.push(
    `const [row] = await ${builder.db}.update(${builder.table(table)}).set(${changes}).where(${where}).returning();`,
    throwIfNoRow(builder, table),
    ...(of ? [`return ${of("row")};`] : []),
  );
  return { table, statements, used: writes.map(({ input }) => input), shown, writes };
}

export function remove(builder: FunctionBuilder, table: StoredTable, operation: Operation): ServiceLogic {
  let answer = builder.attempt(() => rowResponseOf(builder, table, operation));
  if (answer instanceof UnsupportedError) {
    const { schema } = operation.success;
    const mayBeEmpty =
      schema && resolved(schema).kind === "object" && !propertiesOf(schema).some(({ required }) => required);
    if (!mayBeEmpty) throw answer;
    builder.notes.push({
      kind: "todo",
      at: operation.at,
      message: `${operation.actionName} answers with an empty object.`,
    });
    answer = { shown: [], of: () => "{}" };
  }
  const { statements, key, parentId } = locate(builder, table, operation);
  statements.push(
    `const [row] = await ${builder.db}.delete(${builder.table(table)}).where(${matching(builder, table, key, parentId)}).returning();`,
    throwIfNoRow(builder, table),
    ...(answer.of ? [`return ${answer.of("row")};`] : []),
  );
  return { table, statements, used: [], shown: answer.shown };
}
