import { type Entry, literal, moduleFile, multilineObject, quote, stringList } from "../../scaffold/index.ts";
import {
  type Body,
  type Note,
  type Operation,
  type Phase,
  resolved,
  type Schema,
  type Success,
} from "../model/index.ts";
import { partsOf } from "../tables/shapes.ts";
import { hasSecretName, isMarkedSecret, SECRET_EXAMPLES } from "../zod/secrets.ts";
import { isListed } from "./responses.ts";
import { entriesCode } from "./web.ts";

const FILE = "docs.ts";

/** Phase 9: the head of the served document. What describes an operation or a schema is written beside it. */
export const docsPhase: Phase = ({ api, options }) => {
  const described = (name: Record<string, string>, description: string | undefined): string =>
    entriesCode({ ...name, description: description && quote(description) });
  const settings = entriesCode({
    info: described(
      { title: quote(options.title ?? api.title), version: quote(api.version) },
      api.description,
    ),
    tags:
      api.tags.length > 0 &&
      `[${api.tags.map(({ name, description }) => described({ name: quote(name) }, description)).join(", ")}]`,
  });
  const code = `/** The head of the OpenAPI document that the app serves. */\nexport const apiDocs = ${settings};`;
  return {
    files: [moduleFile(FILE, [], code)],
    notes: api.operations
      .filter(({ body, success }) =>
        [body, success].some((each) => each?.examples.length && holdsSecret(each)),
      )
      .map(({ at }): Note => ({ kind: "unexpressed", at, message: SECRET_EXAMPLES })),
    settings: [{ key: "openapi", exportName: "apiDocs", file: FILE }],
  };
};

/** An action's `description`, whose first line is its summary. */
export function descriptionOf({ summary, description }: Operation): string {
  return [summary?.replace(/\s+/g, " "), description].flatMap((text) => text?.trim() || []).join("\n");
}

/** The code of an action's `openapi`. */
export function openApiCode(operation: Operation, operationId: string | undefined): string {
  const { tags, deprecated, body, success, responses, kind, method } = operation;
  const sent = operation.inputs.filter((input) => input.in === "body" || input.in === "wholeBody");
  // Nuncio takes a DELETE to have no body, and a body to be needed only if one of its inputs is.
  const mustStateRequired = method === "DELETE" || (body?.required && !sent.some(({ required }) => required));
  const request =
    body &&
    entriesCode({
      description: body.description && quote(body.description),
      types:
        body.mediaType !== "application/json" && body.mediaType.includes("/") && stringList([body.mediaType]),
      schema: documentedBodyName(operation),
      required: mustStateRequired && String(body.required),
      examples: examplesCode(body),
    });
  const examples = examplesCode(success);
  // Nothing else shows the status of an action that has no `outputs`.
  const said = success.description || (kind === "other" && !success.schema ? "Done." : undefined);
  const description = said && quote(said);
  const result = examples ? entriesCode({ description, examples }) : description;
  const others = responses.flatMap(({ status, description: text }): Entry[] =>
    isListed(status) && (text || status < "400") ? [[status, quote(text ?? "")]] : [],
  );
  const told = [...(result ? [[String(success.status), result] as const] : []), ...others];
  return entriesCode({
    operationId: operationId && quote(operationId),
    tags: tags.length > 0 && stringList(tags),
    deprecated: deprecated && "true",
    request: request !== "{}" && request,
    responses: told.length > 0 && multilineObject(told).replace(/^ {2}"(\d{3})":/gm, "  $1:"),
  });
}

/** Where a field of the body is one input with a parameter, only the body's own schema can show it: this names that. */
export function documentedBodyName({ body, inputs, inputsName }: Operation): string | undefined {
  const schema = body && !body.inferred && body.encoding !== "other" ? resolved(body.schema) : undefined;
  if (schema?.kind !== "object" || inputs.some((input) => input.in === "wholeBody")) return undefined;
  const isMerged = schema.properties.some(
    ({ name, schema }) =>
      !resolved(schema).readOnly && !inputs.some((input) => input.in === "body" && input.name === name),
  );
  return isMerged ? `${inputsName}Body` : undefined;
}

function examplesCode(content: Body | Success): string | false {
  return content.examples.length > 0 && !holdsSecret(content) && literal(content.examples);
}

function holdsSecret({ schema }: Body | Success): boolean {
  const isSecret = (each: Schema): boolean =>
    isMarkedSecret(each) || (each.kind === "object" && each.properties.some(hasSecretName));
  return schema !== undefined && partsOf(schema).some(isSecret);
}
