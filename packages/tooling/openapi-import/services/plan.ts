import { quote } from "../../scaffold/index.ts";
import { type Api, type ImportOptions, type Operation, type Resource, resolved } from "../model/index.ts";
import { planTables } from "../tables/plan.ts";
import type { StoredTable } from "../tables/stored.ts";
import { finderName } from "./find-row.ts";
import { FunctionBuilder, ServiceNames, UnsupportedError } from "./function-builder.ts";
import { list } from "./list.ts";
import type { ServiceLogic } from "./logic.ts";
import { rejectInput } from "./reject-input.ts";
import { create, remove, update, view } from "./single-row.ts";

const WRITERS = { list, view, create, update, replace: update, delete: remove };

export interface Service {
  resource: Resource;
  table: StoredTable | undefined;
  names: ServiceNames;
  functions: { operation: Operation; builder: FunctionBuilder; logic: ServiceLogic | UnsupportedError }[];
}

/** Each operation's logic, or why it throws NOT_IMPLEMENTED. */
export function planServices(api: Api, options: ImportOptions): Service[] {
  const tables = planTables(api, options);
  return api.resources.map((resource) => {
    const table = tables.get(resource);
    const names = new ServiceNames([
      "value",
      ...resource.operations.flatMap((each) => [each.functionName, each.inputsName, each.outputsName]),
      ...tableWithAncestors(table).flatMap((each) => [each.entity.exportName, finderName(each)]),
    ]);
    const functions = resource.operations.map((operation) => {
      const builder = new FunctionBuilder(resource, names);
      return { operation, builder, logic: builder.attempt(() => logicOf(builder, table, operation)) };
    });
    return { resource, table, names, functions };
  });
}

/** A table and its ancestors, nearest first. */
export function tableWithAncestors(table: StoredTable | undefined): StoredTable[] {
  return table ? [table, ...tableWithAncestors(table.parent?.table)] : [];
}

function logicOf(
  builder: FunctionBuilder,
  table: StoredTable | undefined,
  operation: Operation,
): ServiceLogic {
  const { kind, inputs, keyInput, parentInputs, body, actionName, at } = operation;
  if (kind === "other" || !table)
    throw new UnsupportedError("it is not a plain create, read, update, delete or list");
  if (body?.encoding === "other") throw new UnsupportedError(`its body is ${quote(body.mediaType)}`);
  const logic = WRITERS[kind](builder, table, operation);

  const finding = [keyInput, ...parentInputs.map(({ input }) => input)];
  for (const input of inputs) {
    if (finding.includes(input.key) || logic.used.includes(input) || (input.in === "body" && logic.writes))
      continue;
    if (input.in !== "header")
      rejectInput(builder, operation, input, "has no meaning that the document states in a schema");
    else
      builder.notes.push({
        kind: "todo",
        at,
        message: `${actionName} checks the header ${quote(input.name)}, and does not act on it.`,
      });
  }
  const shape = body && resolved(body.schema);
  if (logic.writes && shape?.kind === "object" && shape.additional) {
    builder.notes.push({
      kind: "unexpressed",
      at,
      message: `${actionName} does not store additional properties.`,
    });
  }
  return logic;
}
