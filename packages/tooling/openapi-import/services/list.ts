import { namesIn } from "../model/index.ts";
import { creatorsOf } from "../tables/columns.ts";
import { conditionOf, orderOf } from "./filtering.ts";
import { allOf, findAncestors, linksToOwners } from "./find-row.ts";
import { columnCode, type Logic, unsupported } from "./function-builder.ts";
import { callerAs, checkedOwner } from "./owner.ts";
import { pagingOf } from "./paging.ts";
import { payloadOf, responseCode } from "./presenter.ts";

export function list(logic: Logic): void {
  const { table, operation, statements, used } = logic;
  const shape = payloadOf(operation);
  if (shape?.kind !== "array") unsupported("its response is not a JSON list of rows");
  const isUnlinked = table.links.some(({ column }) => !column.property && !column.isLink);
  if (isUnlinked && creatorsOf(table.entity).length > 0) unsupported("nothing puts rows under its path");
  const values = findAncestors(logic);
  const conditions = table.links.map(
    ({ column }, index) => `eq(${columnCode(table, column)}, ${values[index]})`,
  );
  const isCallers = (owned = table): string | undefined => {
    const { column } = checkedOwner(owned, operation) ?? {};
    return column && `eq(${columnCode(owned, column)}, ${callerAs(column.property?.schema)})`;
  };
  conditions.push(...[isCallers()].filter((each) => each !== undefined));
  for (const { target = table, ...column } of linksToOwners(logic)) {
    const owned = `db.select({ id: ${columnCode(target, target.primary)} }).from(${target.entity.exportName})`;
    conditions.push(`inArray(${columnCode(table, column)}, ${owned}.where(${isCallers(target)}))`);
  }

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
