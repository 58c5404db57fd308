import {
  badRequest,
  isRecord,
  parseJson,
  parseJsonObject,
  type RawInput,
  type Route,
  TextTree,
  type WebOptions,
} from "../../../../core/index.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";
import { paramNames } from "../routing/router.ts";
import { NO_BYTES } from "./body.ts";
import { decodeAs, type HeaderValue, parseHeaderValue, unsupported } from "./content-type.ts";
import { parseMultipart } from "./multipart.ts";
import { type FormLimits, parseUrlEncoded } from "./url-encoded.ts";

export type InputReader = (
  context: Pick<RequestContext, "request" | "query" | "pathParams">,
  body: Uint8Array,
) => RawInput;

const PLAIN_JSON = parseHeaderValue("application/json");
export const JSON_TYPES = /^application\/([^/]+\+)?json$/;
const JSON_FIELD = "$json";
const FORM_TYPE = "application/x-www-form-urlencoded";
export const FORM_TYPES = [FORM_TYPE, "multipart/form-data"];

/** Merges the query, then the body, then mapped headers, then the path. The later wins. */
export function inputReader(route: Route, web: WebOptions | undefined, limits: FormLimits): InputReader {
  const names = paramNames(route);
  const mapped = Object.entries(web?.headers ?? {});
  const isRaw = web?.rawBody === true;
  return ({ request, query, pathParams }, bytes) => {
    const path = names.length > 0 ? { names, values: pathParams } : undefined;
    if (!query && bytes === NO_BYTES && mapped.length === 0) return { path };
    const queryFields = query ? parseUrlEncoded(query, "The query", limits) : undefined;
    const body = bytes.length > 0 ? parseBody(bytes, request.headers, isRaw, limits) : undefined;
    let json = body instanceof TextTree ? takeJsonField(body, limits) : body;
    const form = body instanceof TextTree ? body : undefined;
    if (!queryFields && mapped.length === 0) return { json, text: form, path };

    const text = queryFields ?? new TextTree();
    for (const [key, child] of form?.children ?? []) text.set(key, child);
    if (json && text.children) {
      for (const key of text.children.keys()) if (Object.hasOwn(json, key)) text.children.delete(key);
    }
    const queryJson = takeJsonField(text, limits);
    if (queryJson) json = { ...queryJson, ...json };
    for (const [input, header] of mapped) {
      text.children?.delete(input);
      if (json) delete json[input];
      const value = request.headers.get(header);
      if (value !== null) text.set(input, TextTree.of(value));
    }
    return { json, text, path };
  };
}

/** A query or a form may hold inputs as JSON, for values that text cannot carry, such as an empty list. */
function takeJsonField(fields: TextTree, limits: FormLimits): Record<string, unknown> | undefined {
  const field = fields.children?.get(JSON_FIELD);
  if (!field) return undefined;
  fields.children?.delete(JSON_FIELD);
  const text = field.plain();
  if (typeof text === "string") return parseJsonObject(text, `The field ${JSON_FIELD}`, limits.depth);
  throw badRequest(`The field ${JSON_FIELD} must be given once, as the text of a JSON object.`);
}

/** With `isRaw` the action reads the bytes itself, so a body that holds no inputs is not an error. */
function parseBody(
  bytes: Uint8Array,
  headers: Headers,
  isRaw: boolean,
  limits: FormLimits,
): Record<string, unknown> | TextTree | undefined {
  const declared = headers.get("content-type") ?? "";
  const type: HeaderValue = declared === PLAIN_JSON.value ? PLAIN_JSON : parseHeaderValue(declared);
  if (type.value === "multipart/form-data") return parseMultipart(bytes, type, limits);
  const isJson = type === PLAIN_JSON || JSON_TYPES.test(type.value);
  if (!isJson && type.value !== FORM_TYPE) {
    return refuse(isRaw, `Set Content-Type to application/json, ${FORM_TYPE} or multipart/form-data.`);
  }

  const charset = type === PLAIN_JSON ? undefined : type.options.get("charset");
  const text = decodeAs(bytes, charset, "The body");
  if (isJson) {
    if (text[0] !== "{" && text.trimStart() === "") return undefined;
    if (!isRaw) return parseJsonObject(text, "The body", limits.depth);
    const value = parseJson(text, "The body", limits.depth);
    return isRecord(value) ? value : undefined;
  }
  if (/^\s*[{[]/.test(text)) {
    return refuse(
      isRaw,
      'The body looks like JSON but was sent as a form. Send "Content-Type: application/json".',
    );
  }
  // A form read from a file ends in a line break, and one inside a value would have been escaped.
  const end = text.endsWith("\r\n") ? -2 : text.endsWith("\n") ? -1 : undefined;
  return parseUrlEncoded(text.slice(0, end), "The form", limits, charset);
}

function refuse(isRaw: boolean, message: string): undefined {
  if (!isRaw) throw unsupported(message);
}
