import { block, lines, quote } from "../../scaffold/index.ts";
import { guardOf, SECURITY_FILE, schemesOf } from "../auth/schemes.ts";
import { generatedFile, type Operation, type Phase } from "../model/index.ts";
import { type Planned, planServices } from "../services/index.ts";
import { isFile, partsOf } from "../tables/shapes.ts";
import { descriptionOf, openApiCode } from "./docs.ts";
import { errorsOf, responseNotes } from "./responses.ts";
import { webCode } from "./web.ts";

/** Phase 5: one action for each operation, which hands its inputs to the operation's service. */
export const actionsPhase: Phase = (context) => {
  const { api, options } = context;
  const [notes, schemes, ids] = [responseNotes(api), schemesOf(api), new Map<Operation, string>()];
  const taken = new Set(api.operations.map(({ actionName }) => actionName));
  for (const operation of api.operations) {
    const { at, body, operationId, actionName } = operation;
    const say = (message: string): number => notes.push({ kind: "unexpressed", at, message });
    const hasFile = body?.encoding === "json" && !isFile(body.schema) && partsOf(body.schema).some(isFile);
    if (hasFile) say("JSON cannot carry a file, so a body with one is a multipart form.");
    // An action with no `operationId` is known by its name, and two with one id would stop the export.
    if (!operationId || operationId === actionName) continue;
    if (taken.has(operationId)) say(`Its operationId is another's too, so it is ${actionName}.`);
    else ids.set(operation, operationId);
    taken.add(operationId);
  }

  function actionCode({ operation, logic, takesConnection }: Planned): string {
    const { actionName, className, functionName, inputsName, outputsName, success, kind } = operation;
    const [description, openapi] = [descriptionOf(operation), openApiCode(operation, ids.get(operation))];
    const guard = options.auth && guardOf(operation, schemes);
    const errors = errorsOf(operation, logic instanceof Error, takesConnection).map(
      (type) => `ErrorType.${type}`,
    );
    // One that is yet to be written may well return a file or a redirect.
    const isEmpty = kind !== "other" && success.status !== 204;
    const fields = lines(
      `name = ${quote(actionName)};`,
      description && `description = ${quote(description)};`,
      `web = ${webCode(operation, options)};`,
      openapi !== "{}" && `openapi = ${openapi};`,
      guard && `middleware = [${guard}];`,
      `inputs = ${inputsName};`,
      success.schema ? `outputs = ${outputsName};` : isEmpty && "outputs = z.void();",
      errors.length > 0 && `errors = [${errors.join(", ")}];`,
    );
    const [declared, passed] = takesConnection ? [", connection: Connection", ", connection"] : ["", ""];
    const run = block(
      `run(params: ActionParams<${className}>${declared})`,
      `return ${functionName}(params${passed});`,
    );
    return block(`export class ${className} implements Action`, fields, run);
  }

  const files = planServices(context).map(({ resource: { files, operations }, functions }) => {
    const models = operations.map(
      (each) => `${each.inputsName}, ${each.inputsName}Body, ${each.outputsName}`,
    );
    const offered: [string, string][] = [
      ["nuncio", "type Action, type ActionParams, type Connection, ErrorType"],
      ["nuncio/auth", "signedInWith"],
      ["zod", "z"],
      [SECURITY_FILE, "closedToTheNetwork"],
      [files.service, operations.map(({ functionName }) => functionName).join(", ")],
      [files.models, models.join(", ")],
    ];
    return generatedFile(files.actions, offered, ...functions.map(actionCode));
  });
  return { files, notes };
};
