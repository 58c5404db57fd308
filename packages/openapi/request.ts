import { z } from "zod";
import type { MiddlewareDocs, OpenApiOptions, PreparedAction, Route, Shape } from "../core/index.ts";
import {
  holdsFile,
  type JsonSchema,
  type JsonSchemaConverter,
  mayBeAbsent,
} from "../support/json-schema/index.ts";
import { type Body, withBodyDocs } from "./body-docs.ts";

type Field = [name: string, shape: Shape];

/** Puts each input in one place: the path, a header, or else the query of a GET or DELETE and the body of the rest. */
export function requestOf(
  action: PreparedAction,
  route: Route,
  template: Route,
  middlewareDocs: MiddlewareDocs[],
  schemas: JsonSchemaConverter,
): { parameters?: object[]; requestBody?: object } {
  const { web, openapi } = action.definition;
  const left = new Map(action.inputs.fields);
  const parameters: object[] = [];
  const place = (input: string, name: string, where: string, more: object = {}): void => {
    const shape = left.get(input);
    const separator = web?.separators?.[input];
    if (shape) parameters.push({ ...parameter(name, where, shape, schemas, separator), ...more });
    left.delete(input);
  };
  route.segments.forEach((segment, index) => {
    const named = template.segments[index];
    if (segment.is === "text" || !named || named.is === "text") return;
    const rest = segment.is === "rest" && !left.get(segment.name)?.description;
    place(segment.name, named.name, "path", {
      required: true,
      ...(rest && { description: "The rest of the path. It may hold slashes." }),
    });
  });
  const mapped = Object.entries(web?.headers ?? {});
  for (const [input, header] of mapped) place(input, header, "header");
  const headers = new Set(mapped.map(([, header]) => header.toLowerCase()));
  for (const [name, description] of middlewareDocs.flatMap((docsEntry) =>
    Object.entries(docsEntry.headers ?? {}),
  )) {
    if (!headers.has(name.toLowerCase()))
      parameters.push({ name, in: "header", description, schema: { type: "string" } });
    headers.add(name.toLowerCase());
  }

  for (const input of web?.query ?? []) place(input, input, "query");
  const whole = web?.body === undefined ? undefined : left.get(web.body);
  if (web?.body !== undefined) left.delete(web.body);

  const hasFiles = [...left.values()].some(({ schema }) => holdsFile(schema));
  const takesBody =
    !whole && route.method !== "GET" && (route.method !== "DELETE" || hasFiles || !!openapi?.request);
  if (!takesBody) {
    for (const name of [...left.keys()]) place(name, name, "query");
    const additionalProperties = otherKeys(action, schemas);
    if (additionalProperties) {
      const schema = { type: "object", additionalProperties };
      parameters.push({
        name: "*",
        in: "query",
        description: "Any other keys.",
        style: "form",
        explode: true,
        schema,
      });
    }
  }
  const body = whole ? wholeBody(whole, schemas) : takesBody && bodyOf(action, [...left], hasFiles, schemas);
  const docsOption = openapi?.request;
  const requestBody =
    body && withBodyDocs(withRequestDocs(body, docsOption, schemas), docsOption, action.inputs.hasSecrets);
  return { ...(parameters.length > 0 && { parameters }), ...(requestBody && { requestBody }) };
}

function isRequired({ schema }: Shape): boolean {
  return !mayBeAbsent(schema, "input");
}

function otherKeys({ inputs }: PreparedAction, schemas: JsonSchemaConverter): JsonSchema | undefined {
  return inputs.takesOtherKeys && inputs.rest ? schemas.of(inputs.rest.schema) : undefined;
}

function parameter(
  name: string,
  where: string,
  shape: Shape,
  schemas: JsonSchemaConverter,
  separator?: string,
): object {
  const { description = shape.description, deprecated, ...schema } = schemas.of(shape.schema, shape.secret);
  const style = separatedStyle(separator, where) ?? styleOf(shape, where);
  return {
    name,
    in: where,
    ...(isRequired(shape) && { required: true }),
    ...(description !== undefined && { description }),
    ...(deprecated === true && { deprecated }),
    ...(style ? { ...style, schema } : { content: { "application/json": { schema } } }),
  };
}

const DELIMITED: Record<string, string> = { ",": "form", " ": "spaceDelimited", "|": "pipeDelimited" };

/** A path or a header has only commas. Where OpenAPI has no word for a separator, the usual forms still work. */
function separatedStyle(separator: string | undefined, where: string): object | undefined {
  if (where !== "query") return separator === "," ? {} : undefined;
  const style = separator && DELIMITED[separator];
  return style ? { style, explode: false } : undefined;
}

/** OpenAPI's styles reach one level down, and in a query only. Anything deeper is sent as JSON text. */
function styleOf(shape: Shape, where: string): object | undefined {
  const { kind } = shape;
  if (isScalar(shape)) return {};
  if (kind.is === "list" && kind.rest?.kind.is === "string") return {};
  if (where !== "query") return undefined;
  if (kind.is === "list") return [...kind.items, kind.rest].every((item) => isScalar(item)) ? {} : undefined;
  const isFlat =
    kind.is === "object" && [...kind.fields.values(), kind.rest].every((field) => isScalar(field));
  if (isFlat) return { style: "deepObject", explode: true };
  // Where text is one of the options, the server does not read it as JSON.
  return kind.is === "union" && kind.options.some((option) => option.kind.is === "string") ? {} : undefined;
}

function isScalar(shape: Shape | undefined, above: Shape["kind"][] = []): boolean {
  if (!shape || above.includes(shape.kind)) return true;
  const { kind } = shape;
  if (kind.is === "union") return kind.options.every((option) => isScalar(option, [...above, kind]));
  return kind.is !== "list" && kind.is !== "object";
}

function withRequestDocs(
  body: Body,
  docsOption: OpenApiOptions["request"],
  schemas: JsonSchemaConverter,
): Body {
  const [type = "application/json"] = Object.keys(body.content ?? {});
  const content = docsOption?.schema instanceof z.ZodType && {
    [type]: { schema: schemas.of(docsOption.schema) },
  };
  return {
    ...body,
    ...(content && { content }),
    ...(docsOption?.required !== undefined && { required: docsOption.required }),
  };
}

function wholeBody(shape: Shape, schemas: JsonSchemaConverter): Body {
  const asFields = holdsFile(shape.schema) ? "multipart/form-data" : "application/json";
  const type = shape.kind.is === "file" ? "application/octet-stream" : asFields;
  return {
    required: isRequired(shape),
    content: { [type]: { schema: schemas.of(shape.schema, shape.secret) } },
  };
}

function bodyOf(
  action: PreparedAction,
  fields: Field[],
  hasFiles: boolean,
  schemas: JsonSchemaConverter,
): Body | undefined {
  const { inputs, web, openapi } = action.definition;
  const content: Record<string, object> = {};
  const required = fields.filter(([, shape]) => isRequired(shape)).map(([name]) => name);
  if (inputs && (fields.length > 0 || action.inputs.takesOtherKeys)) {
    const additionalProperties = action.inputs.rest && (otherKeys(action, schemas) ?? false);
    // The whole schema keeps its name, description and examples.
    const schema =
      fields.length === action.inputs.fields.size
        ? schemas.of(inputs)
        : {
            type: "object",
            properties: Object.fromEntries(
              fields.map(([name, each]) => [name, schemas.of(each.schema, each.secret)]),
            ),
            ...(required.length > 0 && { required }),
            ...(additionalProperties !== undefined && { additionalProperties }),
            ...(inputs.description && { description: inputs.description }),
          };
    content[hasFiles ? "multipart/form-data" : "application/json"] = { schema };
  }
  if (web?.rawBody) content["*/*"] = { schema: { type: "string", format: "binary" } };
  return Object.keys(content).length > 0 || openapi?.request?.schema
    ? { required: required.length > 0, content }
    : undefined;
}
