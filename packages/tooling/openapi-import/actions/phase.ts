import { block, type Import, lines, moduleFile, pathFrom, quote } from "../../scaffold/index.ts";
import { guardOf, type Schemes, schemesOf } from "../auth/schemes.ts";
import {
  children,
  type ImportOptions,
  type Note,
  type Operation,
  type Phase,
  resolved,
} from "../model/index.ts";
import { isFile, someSchemaWithin } from "../zod/input-output-variants.ts";
import { descriptionOf, openApiCode } from "./docs.ts";
import { documentedBodyName } from "./inputs.ts";
import { errorsOf, responseNotes } from "./responses.ts";
import { webCode } from "./web.ts";

interface Context {
  options: ImportOptions;
  schemes: Schemes;
  /** The operations that keep their `operationId`. */
  ids: Map<Operation, string>;
}

/** Phase 5: one action for each operation, which hands its inputs to the operation's service. */
export const actionsPhase: Phase = ({ api, options }) => {
  const notes = responseNotes(api);
  for (const { at, method, body } of api.operations) {
    const message = "A GET has no body, so what the document puts there is read from the query.";
    if (body && method === "GET") notes.push({ kind: "unexpressed", at, message });
    if (
      body?.encoding === "json" &&
      children(resolved(body.schema)).some((each) => someSchemaWithin(each, isFile))
    ) {
      notes.push({
        kind: "unexpressed",
        at,
        message: "JSON cannot carry a file, so a body with one is a multipart form.",
      });
    }
  }
  const context = { options, schemes: schemesOf(api), ids: uniqueIds(api.operations, notes) };
  const files = api.resources.map(({ files, operations }) => {
    const imports: Import[] = ["type Action", "type ActionParams", "HTTP_METHOD"].map((name) => [
      name,
      "nuncio",
    ]);
    const classes = operations.map((operation) => actionCode(operation, context, imports));
    return moduleFile(files.actions, imports, ...classes);
  });
  return { files, notes };
};

/** An action with no `operationId` is known by its name, and two with one id would stop the export. */
function uniqueIds(operations: Operation[], notes: Note[]): Map<Operation, string> {
  const taken = new Set(operations.map(({ actionName }) => actionName));
  const ids = new Map<Operation, string>();
  for (const operation of operations) {
    const { operationId, actionName, at } = operation;
    if (!operationId || operationId === actionName) continue;
    if (taken.has(operationId)) {
      notes.push({
        kind: "unexpressed",
        at,
        message: `Its operationId is another's too, so it is ${actionName}.`,
      });
    } else ids.set(operation, operationId);
    taken.add(operationId);
  }
  return ids;
}

function actionCode(operation: Operation, { options, schemes, ids }: Context, imports: Import[]): string {
  const { actionName, className, functionName, inputsName, outputsName, success, kind } = operation;
  const { files } = operation.resource;
  const use = (name: string, from: string): string => {
    imports.push([name, from.endsWith(".ts") ? pathFrom(files.actions, from) : from]);
    return name;
  };
  const description = descriptionOf(operation);
  const openapi = openApiCode(operation, ids.get(operation));
  const bodyName = documentedBodyName(operation);
  if (bodyName) use(bodyName, files.models);
  const guard = options.auth ? guardOf(operation, schemes) : undefined;
  if (guard) use(...guard.needs);
  const errors = errorsOf(operation).map((type) => `${use("ErrorType", "nuncio")}.${type}`);
  // One that is yet to be written may well return a file or a redirect.
  const isEmpty = !success.schema && kind !== "other" && success.status !== 204;
  const fields = lines(
    `name = ${quote(actionName)};`,
    description && `description = ${quote(description)};`,
    `web = ${webCode(operation, options)};`,
    openapi !== "{}" && `openapi = ${openapi};`,
    guard && `middleware = [${guard.code}];`,
    `inputs = ${use(inputsName, files.models)};`,
    success.schema && `outputs = ${use(outputsName, files.models)};`,
    isEmpty && `outputs = ${use("z", "zod")}.void();`,
    errors.length > 0 && `errors = [${errors.join(", ")}];`,
  );
  const run = block(
    `run(params: ActionParams<${className}>)`,
    `return ${use(functionName, files.service)}(params);`,
  );
  return block(`export class ${className} implements Action`, fields, run);
}
