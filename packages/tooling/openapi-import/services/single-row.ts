// The operations on one row.
import { type Entry, object, quote } from "../../scaffold/index.ts";
import { namesIn } from "../model/index.ts";
import { isMandatory } from "../tables/stored.ts";
import { assignments, generatedKey } from "./column-writes.ts";
import { allOf, findAncestors, findingColumns, locate, oneRow } from "./find-row.ts";
import { columnCode, type Logic, unsupported } from "./function-builder.ts";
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
  const { links, owner, entity } = logic.table;
  const entries = findAncestors(logic).map((value, index): Entry => [links[index]?.column.key ?? "", value]);
  entries.push(...assignments(logic).entries, ...(owner ? ownerEntries(logic, owner) : []));
  answer(logic, `one(db.insert(${entity.exportName}).values(${newRow(logic, entries)}).returning())`);
}

/** The values of an insert: `entries`, and the keys that they lack. */
function newRow(logic: Logic, entries: Entry[]): string {
  const { columns, key, primary } = logic.table;
  for (const column of columns) {
    const isNeeded = isMandatory(column) || (column === key && !column.role);
    if (!isNeeded || entries.some(([given]) => given === column.key)) continue;
    const isKey = column === key || column === primary || column.isUnique || column.key === "slug";
    const why = `every row needs ${quote(column.property?.name ?? column.key)}, and no input or default gives it`;
    entries.push([column.key, (isKey && generatedKey(logic, column)) || unsupported(why)]);
  }
  return object(entries);
}

/** A PUT that stores the row under the key in its path, whether or not there is one. */
export function upsert(logic: Logic): void {
  const { table, statements } = logic;
  logic.isUpsert = true;
  const [finding, { values }, changes] = [findingColumns(table), locate(logic), logic.name("changes")];
  const entries = finding.map(({ key }, index): Entry => [key, values[index] ?? ""]);
  entries.push(...assignments(logic).entries.filter(([key]) => key !== table.key.key));
  statements.push(`const ${changes} = ${newRow(logic, entries)};`);
  const isUnique = table.key === table.primary || table.key.isUnique;
  const target = (isUnique ? [table.key] : finding).map((each) => columnCode(table, each));
  // The key may be that of a row under another parent, which must stay as it is.
  const links = finding.slice(1).map((each) => `eq(${columnCode(table, each)}, ${changes}.${each.key})`);
  const conflict = `{ target: [${target.join(", ")}], set: ${changes}${links[0] ? `, setWhere: ${allOf(links)}` : ""} }`;
  const insert = `db.insert(${table.entity.exportName}).values(${changes})`;
  const insertion = `${insert}.onConflictDoUpdate(${conflict}).returning()`;
  const taken = `.then(([stored]) => stored ?? fail("CONFLICT", "This key is in use elsewhere."))`;
  answer(logic, links[0] ? insertion + taken : `one(${insertion})`);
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
