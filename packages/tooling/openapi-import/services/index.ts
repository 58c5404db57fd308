import { block, lines, type NewFile, quote } from "../../scaffold/index.ts";
import {
  generatedFile,
  namesIn,
  type Operation,
  type PhaseContext,
  type PhaseResult,
} from "../model/index.ts";
import { createsByPut } from "../tables/columns.ts";
import { planTables } from "../tables/plan.ts";
import type { StoredTable } from "../tables/stored.ts";
import { finder } from "./find-row.ts";
import { attempt, Logic, type Namer, namerOf, note, rejectInput, unsupported } from "./function-builder.ts";
import { CALLER_CODE, CALLER_FILE, GENERATED_FUNCTIONS, SERVICE_IMPORTS } from "./generated-functions.ts";
import { list } from "./list.ts";
import { create, remove, update, upsert, view } from "./single-row.ts";

const WRITERS = { list, view, create, update, replace: update, delete: remove };
const NO_OWNER = "It lists 403, but checks no owner: whoever may call it reaches every row.";

/** An operation's logic, or why it throws NOT_IMPLEMENTED. */
export type Planned = { operation: Operation; logic: Logic | Error; takesConnection: boolean };

export function planServices({ api, options }: PhaseContext) {
  const tables = planTables(api, options);
  const exported = [...tables.keys()].flatMap(({ entity, singular }) => [
    `${entity?.exportName}`,
    `${singular}OrThrow`,
  ]);
  const helpers = [
    ...Object.keys(GENERATED_FUNCTIONS),
    ...SERVICE_IMPORTS.flatMap(([, names]) => names.split(", ")),
  ];
  return api.resources.map((resource) => {
    const own = resource.operations.flatMap((each) => [each.functionName, each.inputsName, each.outputsName]);
    const table = tables.get(resource);
    const name = namerOf(["value", "connection", ...helpers, ...exported, ...own]);
    const functions = resource.operations.map((operation): Planned => {
      const logic = attempt(() => logicOf(table, operation, name, options.prefix ?? "/api"));
      const takesConnection =
        !(logic instanceof Error) && namesIn(lines(...logic.statements)).has("connection");
      const mayRefuse = options.auth && operation.responses.some(({ status }) => status === "403");
      if (mayRefuse && operation.keyInput && !takesConnection && !(logic instanceof Error))
        logic.notes.push({ kind: "todo", at: operation.at, message: NO_OWNER });
      return { operation, logic, takesConnection };
    });
    return { resource, table, name, functions };
  });
}

function logicOf(table: StoredTable | undefined, operation: Operation, name: Namer, prefix: string): Logic {
  const { kind, fields, keyInput, parentInputs } = operation;
  if (kind === "other" || !table) unsupported("it is not a plain create, read, update, delete or list");
  if (operation.body?.encoding === "other") unsupported(`its body is ${quote(operation.body.mediaType)}`);
  const written = (write: (logic: Logic) => void): Logic => {
    const logic = new Logic(table, operation, name, prefix);
    write(logic);
    return logic;
  };
  const upserted = createsByPut(operation) && attempt(() => written(upsert));
  const logic = upserted && !(upserted instanceof Error) ? upserted : written(WRITERS[kind]);
  const used = [keyInput, ...parentInputs, ...logic.used, ...logic.filters];
  for (const input of fields.filter(
    (each) => !used.includes(each) && !(each.in === "body" && logic.writes[0]),
  )) {
    const isIgnored = input.in === "header" || /^api[-_]?version$/i.test(input.name);
    if (isIgnored) note(logic, `checks the ${input.in} ${quote(input.name)}, and does not act on it.`);
    else rejectInput(logic, input, "has no meaning that the document states in a schema");
  }
  return logic;
}

/** Phase 6. */
export function servicesPhase(context: PhaseContext): PhaseResult {
  const services = planServices(context);
  const all = services.flatMap(({ functions }) => functions);
  const called = namesIn(all.map(serviceFunction).join("\n"));
  const shared = services.flatMap(({ table, resource: { singular, files } }): [string, string][] => {
    if (!table) return [];
    return [
      [table.entity.home.files.table, table.entity.exportName],
      [files.service, `${singular}OrThrow`],
    ];
  });
  const files = services.map(({ resource, table, name, functions }): NewFile => {
    const body = functions.map(serviceFunction);
    if (table && called.has(`${resource.singular}OrThrow`)) body.push(finder(table, name));
    body.push(
      ...new Set(functions.flatMap(({ logic }) => (logic instanceof Error ? [] : logic.declarations))),
    );
    const named = namesIn(body.join("\n"));
    body.push(...Object.entries(GENERATED_FUNCTIONS).flatMap(([key, code]) => (named.has(key) ? code : [])));
    const models = resource.operations
      .map((each) => `type ${each.inputsName}, ${each.outputsName}`)
      .join(", ");
    const offered: [string, string][] = [
      ["zod", named.has("callerIdAs") ? "z" : "type z"],
      [resource.files.models, models],
    ];
    return generatedFile(resource.files.service, [...SERVICE_IMPORTS, ...shared, ...offered], ...body);
  });
  if (all.some((each) => each.takesConnection))
    files.push(generatedFile(CALLER_FILE, [...SERVICE_IMPORTS, ["zod", "type z"]], CALLER_CODE));
  const notes = all.flatMap(({ operation: { at, actionName, functionName, resource }, logic }) => {
    if (!(logic instanceof Error)) return logic.notes;
    const message = `${actionName} answers NOT_IMPLEMENTED, as ${logic.message}. Write ${functionName} in ${resource.files.service}.`;
    return [{ kind: "todo" as const, at, message }];
  });
  return { files, notes };
}

function serviceFunction({ operation, logic, takesConnection }: Planned): string {
  // The reason is safe in a comment: the document's text is in it only as a literal, which is one line.
  const stub = `fail("NOT_IMPLEMENTED", ${quote(`${operation.actionName} is not implemented yet.`)});`;
  const isStub = logic instanceof Error;
  const body = isStub
    ? `// TODO: Write this. The import could not, as ${logic.message}.\n${stub}`
    : lines(...logic.statements);
  const params = `${namesIn(body).has("params") ? "" : "_"}params: z.output<typeof ${operation.inputsName}>`;
  const rest = `${takesConnection ? ", connection: Connection" : ""})${isStub ? ": Promise<never>" : ""}`;
  return block(`export async function ${operation.functionName}(${params}${rest}`, body);
}
