import type { PreparedAction, WebOptions } from "../core/index.ts";
import {
  type Definitions,
  type JsonSchema,
  type JsonSchemaConverter,
  mayBeAbsent,
  orNull,
  splitFiles,
} from "../support/json-schema/index.ts";
import { type Body, type Content, responseDocs, withBodyDocs } from "./body-docs.ts";
import type { ErrorResponses } from "./error-responses.ts";
import type { InferredResponse } from "./inference/inferred.ts";

interface Parts {
  outputs: JsonSchemaConverter;
  definitions: Definitions;
  errorResponses: ErrorResponses;
}

type Result = Omit<InferredResponse, "defs">;

const UNKNOWN = "Its shape is not known: the action has no `outputs`, and its type was not inferred.";

const FILE: Content = { "*/*": { schema: { type: "string", format: "binary" } } };

/** The responses of a call that succeeds, by status. */
export function successResponses(
  action: PreparedAction,
  inferred: InferredResponse | undefined,
  parts: Parts,
): Record<string, object> {
  const responses = impliedBy(action, inferred, parts);
  const docsOption = Object.keys(action.definition.openapi?.responses ?? {}).map(Number);
  for (const code of docsOption.filter((each) => each < 400)) {
    const docs = responseDocs(action.definition, code);
    // Only the action knows the status of a `Response` that it makes itself.
    const response = responses[code] ?? { description: "A response of the action's own making." };
    responses[code] = withBodyDocs(response, docs, action.outputs?.redact !== undefined);
  }
  return responses;
}

function impliedBy(
  action: PreparedAction,
  inferred: InferredResponse | undefined,
  parts: Parts,
): Record<string, Body> {
  const status = action.definition.web?.status;
  const isBodiless = !action.isStream && (status === 204 || status === 205);
  if (isBodiless) return { [status]: { description: "Done." } };
  const result = resultOf(action, inferred, parts);
  if (action.isStream) return { 200: events(result, parts.errorResponses, action.definition.web?.events) };
  if (!result) return { [status ?? "2XX"]: { description: `The result. ${UNKNOWN}`, content: json({}) } };

  const { schema, mayBeEmpty, mayBeResponse, mayBeFile } = result;
  const content = { ...(schema && json(schema)), ...(mayBeFile && FILE) };
  const description = schema ? "The result." : "A file to download.";
  return {
    ...(mayBeEmpty && { [status ?? 204]: { description: "Done. There is no body." } }),
    ...((schema || mayBeFile) && { [status ?? 200]: { description, content } }),
    ...(mayBeResponse && {
      "2XX": { description: "A response of the action's own making.", content: { "*/*": { schema: {} } } },
      "3XX": { description: "A redirect, if the action makes one." },
    }),
  };
}

function json(schema: JsonSchema): Content {
  return { "application/json": { schema } };
}

function resultOf(
  { outputs }: PreparedAction,
  inferred: InferredResponse | undefined,
  parts: Parts,
): Result | undefined {
  if (!outputs) {
    const schema = inferred?.schema && parts.definitions.hoistDefs(inferred.schema, inferred.defs);
    return inferred && { ...inferred, ...(schema && { schema }) };
  }
  const { json, mayBeFile } = splitFiles(outputs.schema);
  const schema = json && parts.outputs.of(json);
  return {
    ...(schema && !("not" in schema) && { schema }),
    mayBeEmpty: mayBeAbsent(outputs.schema, "output"),
    mayBeResponse: false,
    mayBeFile,
  };
}

/** OpenAPI 3.1 has no word for a stream's items. By custom, the schema is that of one event. */
function events(
  chunk: Result | undefined,
  errorResponses: ErrorResponses,
  fields: WebOptions["events"],
): Body {
  const event = (name: string, data: JsonSchema): JsonSchema => ({
    type: "object",
    title: name,
    properties: { event: { type: "string", const: name }, data },
    required: ["event", "data"],
  });
  const data = chunk ? (chunk.schema ?? { type: "null" }) : { description: UNKNOWN };
  const oneOf = [
    chunkEvent(chunk?.mayBeEmpty ? orNull(data) : data, fields),
    event("done", { type: "object" }),
    event("error", errorResponses.envelope()),
  ];
  return {
    description: `Server-sent events, whose data is JSON: ${fields?.name ? "a named" : "an unnamed"} one for each chunk, then \`done\` or \`error\`.`,
    content: { "text/event-stream": { schema: { oneOf } } },
  };
}

function chunkEvent(data: JsonSchema, { name, id }: WebOptions["events"] = {}): JsonSchema {
  const event = name
    ? { not: { enum: ["done", "error"] }, description: `The \`${name}\` of the data, or else \`message\`.` }
    : { const: "message" };
  return {
    type: "object",
    title: "message",
    properties: {
      event: { type: "string", ...event },
      ...(id && { id: { type: "string", description: `The \`${id}\` of the data.` } }),
      data,
    },
    required: ["event", "data"],
  };
}
