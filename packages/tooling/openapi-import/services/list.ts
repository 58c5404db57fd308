import { type Operation, resolved } from "../model/index.ts";
import type { StoredTable } from "../tables/stored.ts";
import { type Draft, Unsupported } from "./draft.ts";
import { conditionOf, orderOf } from "./filtering.ts";
import { findAncestors } from "./finding.ts";
import type { Logic } from "./logic.ts";
import { pagingOf } from "./paging.ts";
import { enveloped, payloadOf, presenterOf } from "./presenting.ts";

export function list(draft: Draft, table: StoredTable, operation: Operation): Logic {
  const payload = payloadOf(operation);
  const shape = payload && resolved(payload);
  if (shape?.kind !== "array") throw new Unsupported("its response is not a JSON list of rows");
  const presenter = presenterOf(draft, table, operation, shape.items);
  const { statements, parentId } = findAncestors(draft, table, operation);

  const query = operation.inputs.filter((input) => input.in === "query");
  const conditions =
    table.parent && parentId ? [draft.sql("eq", draft.column(table, table.parent.column), parentId)] : [];
  const paging = pagingOf(draft, operation, query, shape.maxItems);
  const order = orderOf(draft, table, query);
  const used = [paging.limit, paging.offset, paging.page, paging.cursor, ...order.inputs].filter(
    (each) => each !== undefined,
  );
  const filters = query.filter((input) => {
    const condition = used.includes(input) ? undefined : conditionOf(draft, table, input);
    return condition !== undefined && conditions.push(condition);
  });

  const where = conditions.length > 0 ? draft.names.of("where") : undefined;
  if (where)
    statements.push(
      `const ${where} = ${conditions.length > 1 ? draft.sql("and", ...conditions) : conditions[0]};`,
    );
  const rows = draft.names.of("rows");
  const from = draft.table(table);
  statements.push(
    ...order.statements,
    ...paging.statements,
    `const ${rows} = await ${draft.db}.select().from(${from})${where ? `.where(${where})` : ""}.orderBy(${order.terms.join(", ")})${paging.calls};`,
  );
  const total = draft.names.of("total");
  const result = enveloped(
    draft,
    operation,
    `${rows}.map(${presenter.name})`,
    presenter.isLoose,
    (property) => paging.fact(property, `${rows}.length`, () => total),
  );
  // Only a part of the envelope that was kept counts as a use.
  if (new RegExp(`(?<![\\w."])${total}(?![\\w":])`).test(result)) {
    statements.push(
      `const ${total} = await ${draft.db}.$count(${[from, where].filter(Boolean).join(", ")});`,
    );
  }
  statements.push(`return ${result};`);
  return { table, statements, used: [...used, ...filters], shown: presenter.columns, filters, paging };
}
