// The operations on one row.
import { type Entry, object, quote } from "../../scaffold/index.ts";
import { type Operation, resolved } from "../model/index.ts";
import { propertiesOf } from "../tables/shapes.ts";
import { isMandatory, type StoredColumn, type StoredTable } from "../tables/stored.ts";
import { type Draft, inputOf, Unsupported } from "./draft.ts";
import { find, findAncestors, keyFrom, matching, throwIfNoRow } from "./finding.ts";
import type { Logic } from "./logic.ts";
import { enveloped, payloadOf, presenterOf } from "./presenting.ts";
import { assignments, writesOf } from "./writing.ts";

interface Answer {
  shown: StoredColumn[];
  /** The response for a row. Undefined when it has no body. */
  of?: (row: string) => string;
}

function answerOf(draft: Draft, table: StoredTable, operation: Operation): Answer {
  const payload = payloadOf(operation);
  if (!payload) return { shown: [] };
  const { name, columns, isLoose } = presenterOf(draft, table, operation, payload);
  return { shown: columns, of: (row) => enveloped(draft, operation, `${name}(${row})`, isLoose) };
}

function locate(draft: Draft, table: StoredTable, operation: Operation) {
  const key = keyFrom(draft, table, inputOf(operation, operation.keyInput));
  return { ...findAncestors(draft, table, operation), key };
}

export function view(draft: Draft, table: StoredTable, operation: Operation): Logic {
  const { shown, of } = answerOf(draft, table, operation);
  if (!of) throw new Unsupported("its response is not JSON");
  const { statements, key, parentId } = locate(draft, table, operation);
  statements.push(`return ${of(find(draft, table, key, parentId))};`);
  return { table, statements, used: [], shown };
}

export function create(draft: Draft, table: StoredTable, operation: Operation): Logic {
  const { shown, of } = answerOf(draft, table, operation);
  const { statements, parentId } = findAncestors(draft, table, operation);
  const writes = writesOf(draft, table, operation);
  const entries: Entry[] = assignments(table, operation, writes);
  if (entries.length === 0) throw new Unsupported("it takes nothing that can be stored");
  if (table.parent && parentId) entries.unshift([table.parent.column.key, parentId]);
  const needed = table.columns.filter((column) => isMandatory(column));
  const missing = needed.find((column) => !entries.some(([key]) => key === column.key));
  if (missing) {
    throw new Unsupported(
      `every row needs ${quote(missing.property?.name ?? missing.key)}, and neither an input nor a default gives it`,
    );
  }
  const insert = `await ${draft.db}.insert(${draft.table(table)}).values(${object(entries)})`;
  if (of) {
    statements.push(
      `const [row] = ${insert}.returning();`,
      `if (!row) throw new Error("The insert gave no row.");`,
      `return ${of("row")};`,
    );
  } else statements.push(`${insert};`);
  return { table, statements, used: writes.map(({ input }) => input), shown, writes };
}

export function update(draft: Draft, table: StoredTable, operation: Operation): Logic {
  const { shown, of } = answerOf(draft, table, operation);
  const { statements, key, parentId } = locate(draft, table, operation);
  const writes = writesOf(draft, table, operation);
  if (writes.length === 0) throw new Unsupported("it takes nothing that can be stored");
  let changes = object(assignments(table, operation, writes));
  if (writes.every(({ mayBeUndefined }) => mayBeUndefined)) {
    const name = draft.names.of("changes");
    const found = find(draft, table, key, parentId);
    statements.push(
      `const ${name} = ${changes};`,
      `if (Object.values(${name}).every((value) => value === undefined)) {`,
      of ? `  return ${of(found)};` : `  ${found};\n  return;`,
      "}",
    );
    changes = name;
  }
  const where = matching(draft, table, key, parentId);
  statements.push(
    `const [row] = await ${draft.db}.update(${draft.table(table)}).set(${changes}).where(${where}).returning();`,
    throwIfNoRow(draft, table),
    ...(of ? [`return ${of("row")};`] : []),
  );
  return { table, statements, used: writes.map(({ input }) => input), shown, writes };
}

export function remove(draft: Draft, table: StoredTable, operation: Operation): Logic {
  let answer = draft.attempt(() => answerOf(draft, table, operation));
  if (answer instanceof Unsupported) {
    const { schema } = operation.success;
    const mayBeEmpty =
      schema && resolved(schema).kind === "object" && !propertiesOf(schema).some(({ required }) => required);
    if (!mayBeEmpty) throw answer;
    draft.notes.push({
      kind: "todo",
      at: operation.at,
      message: `${operation.actionName} answers with an empty object.`,
    });
    answer = { shown: [], of: () => "{}" };
  }
  const { statements, key, parentId } = locate(draft, table, operation);
  statements.push(
    `const [row] = await ${draft.db}.delete(${draft.table(table)}).where(${matching(draft, table, key, parentId)}).returning();`,
    throwIfNoRow(draft, table),
    ...(answer.of ? [`return ${answer.of("row")};`] : []),
  );
  return { table, statements, used: [], shown: answer.shown };
}
