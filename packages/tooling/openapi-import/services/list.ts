import { type Operation, resolved } from "../model/index.ts";
import type { StoredTable } from "../tables/stored.ts";
import { conditionOf, orderOf } from "./filtering.ts";
import { findAncestors } from "./find-row.ts";
import { type FunctionBuilder, UnsupportedError } from "./function-builder.ts";
import type { ServiceLogic } from "./logic.ts";
import { pagingOf } from "./paging.ts";
import { payloadOf, presenterOf, wrapInEnvelope } from "./presenter.ts";

export function list(builder: FunctionBuilder, table: StoredTable, operation: Operation): ServiceLogic {
  const payload = payloadOf(operation);
  const shape = payload && resolved(payload);
  if (shape?.kind !== "array") throw new UnsupportedError("its response is not a JSON list of rows");
  const presenter = presenterOf(builder, table, operation, shape.items);
  const { statements, parentId } = findAncestors(builder, table, operation);

  const query = operation.inputs.filter((input) => input.in === "query");
  const conditions =
    table.parent && parentId ? [builder.sql("eq", builder.column(table, table.parent.column), parentId)] : [];
  const paging = pagingOf(builder, operation, query, shape.maxItems);
  const order = orderOf(builder, table, query);
  const used = [paging.limit, paging.offset, paging.page, paging.cursor, ...order.inputs].filter(
    (each) => each !== undefined,
  );
  const filters = query.filter((input) => {
    const condition = used.includes(input) ? undefined : conditionOf(builder, table, input);
    return condition !== undefined && conditions.push(condition);
  });

  const where = conditions.length > 0 ? builder.names.of("where") : undefined;
  if (where)
    statements.push(
      `const ${where} = ${conditions.length > 1 ? builder.sql("and", ...conditions) : conditions[0]};`,
    );
  const rows = builder.names.of("rows");
  const from = builder.table(table);
  statements.push(
    ...order.statements,
    ...paging.statements,
    `const ${rows} = await ${builder.db}.select().from(${from})${where ? `.where(${where})` : ""}.orderBy(${order.terms.join(", ")})${paging.calls};`,
  );
  const total = builder.names.of("total");
  const result = wrapInEnvelope(
    builder,
    operation,
    `${rows}.map(${presenter.name})`,
    presenter.isLoose,
    (property) => paging.envelopeValue(property, `${rows}.length`, () => total),
  );
  // Only a part of the envelope that was kept counts as a use.
  if (new RegExp(`(?<![\\w."])${total}(?![\\w":])`).test(result)) {
    statements.push(
      `const ${total} = await ${builder.db}.$count(${[from, where].filter(Boolean).join(", ")});`,
    );
  }
  statements.push(`return ${result};`);
  return { table, statements, used: [...used, ...filters], shown: presenter.columns, filters, paging };
}
