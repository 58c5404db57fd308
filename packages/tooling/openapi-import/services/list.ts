import { namesIn, type Operation } from "../model/index.ts";
import { creatorsOf, payloadOf } from "../tables/columns.ts";
import type { StoredTable } from "../tables/stored.ts";
import { conditionOf, orderOf } from "./filtering.ts";
import { allOf, findAncestors, linksToOwners, parentOf } from "./find-row.ts";
import { columnCode, type Logic, unsupported } from "./function-builder.ts";
import { callerAs, checkedOwner } from "./owner.ts";
import { pagingOf } from "./paging.ts";
import { responseCode } from "./presenter.ts";

/** What keeps only the caller's rows, and those under them. */
function ownerConditions(table: StoredTable, operation: Operation): string[] {
  const { column } = checkedOwner(table, operation) ?? {};
  if (column) return [`eq(${columnCode(table, column)}, ${callerAs(column.property?.schema)})`];
  return linksToOwners(table, operation).map((link) => {
    const target = parentOf(table, link) ?? table;
    const ids = `db.select({ id: ${columnCode(target, target.primary)} }).from(${target.entity.exportName})`;
    const where = allOf(ownerConditions(target, operation));
    return `inArray(${columnCode(table, link)}, ${ids}.where(${where}))`;
  });
}

export function list(logic: Logic): void {
  const { table, operation, statements, used } = logic;
  const shape = payloadOf(operation);
  if (shape?.kind !== "array") unsupported("its response is not a JSON list of rows");
  const isUnlinked = table.links.some(({ column }) => !column.property && !column.isLink);
  if (isUnlinked && creatorsOf(table.entity).length > 0) unsupported("nothing puts rows under its path");
  const values = findAncestors(logic);
  const linked = table.links.map(({ column }, index) => `eq(${columnCode(table, column)}, ${values[index]})`);
  const conditions = [...linked, ...ownerConditions(table, operation)];

  const query = operation.inputs.filter((input) => input.in === "query");
  const [rows, total, from] = [logic.name("rows"), logic.name("total"), table.entity.exportName];
  const paging = pagingOf(logic, query, shape.maxItems);
  const order = orderOf(logic, query);
  for (const input of query.filter((each) => !used.includes(each))) {
    const condition = conditionOf(table, input);
    if (condition && conditions.push(condition)) logic.filters.push(input);
  }
  const where = conditions.length > 0 ? logic.name("where") : "";
  if (where) statements.push(`const ${where} = ${allOf(conditions)};`);
  const select = `db.select().from(${from})${where && `.where(${where})`}.orderBy(${order})${paging.calls}`;
  statements.push(`const ${rows} = await ${select};`);
  const result =
    responseCode(logic, rows, (each) => paging.envelopeValue(each, `${rows}.length`, total)) ?? "";
  if (namesIn(result).has(total))
    statements.push(`const ${total} = await db.$count(${from}${where && `, ${where}`});`);
  statements.push(`return ${result};`);
}
