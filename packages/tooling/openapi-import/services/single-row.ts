// The operations on one row.
import { type Entry, object, quote } from "../../scaffold/index.ts";
import { namesIn } from "../model/index.ts";
import { isMandatory } from "../tables/stored.ts";
import { assignments, generatedKey } from "./column-writes.ts";
import { findAncestors, locate, oneRow } from "./find-row.ts";
import { type Logic, unsupported } from "./function-builder.ts";
import { ownerEntries } from "./owner.ts";
import { responseCode } from "./presenter.ts";

/** Runs `query`, and returns the response, which may not need the row. */
function answer(logic: Logic, query: string): void {
  const response = responseCode(logic, "row");
  logic.statements.push(`${namesIn(response ?? "").has("row") ? "const row = " : ""}await ${query};`);
  if (response) logic.statements.push(`return ${response};`);
}

export function view(logic: Logic): void {
  const { found } = locate(logic);
  logic.statements.push(`return ${responseCode(logic, found)};`);
}

export function create(logic: Logic): void {
  const { links, owner, columns, key, primary, entity } = logic.table;
  const entries = findAncestors(logic).map((value, index): Entry => [links[index]?.column.key ?? "", value]);
  entries.push(...assignments(logic).entries, ...(owner ? ownerEntries(logic, owner) : []));
  for (const column of columns) {
    const isNeeded = isMandatory(column) || (column === key && !column.role);
    if (!isNeeded || entries.some(([given]) => given === column.key)) continue;
    const isKey = column === key || column === primary || column.isUnique || column.key === "slug";
    const why = `every row needs ${quote(column.property?.name ?? column.key)}, and no input or default gives it`;
    entries.push([column.key, (isKey && generatedKey(logic, column)) || unsupported(why)]);
  }
  answer(logic, `one(db.insert(${entity.exportName}).values(${object(entries)}).returning())`);
}

export function update(logic: Logic): void {
  const { table, statements } = logic;
  const { values, found } = locate(logic);
  const { entries, mayBeEmpty } = assignments(logic);
  const changes = mayBeEmpty ? logic.name("changes") : object(entries);
  const change = oneRow(table, `db.update(${table.entity.exportName}).set(${changes})`, values);
  const isEmpty = logic.name("isEmpty");
  if (mayBeEmpty) {
    statements.push(`const ${changes} = ${object(entries)};`);
    statements.push(`const ${isEmpty} = Object.values(${changes}).every((value) => value === undefined);`);
  }
  answer(logic, mayBeEmpty ? `(${isEmpty} ? ${found.replace("await ", "")} : ${change})` : change);
}

export function remove(logic: Logic): void {
  answer(logic, oneRow(logic.table, `db.delete(${logic.table.entity.exportName})`, locate(logic).values));
}
