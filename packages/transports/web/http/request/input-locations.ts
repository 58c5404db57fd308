import { type PreparedAction, parseJson, type Route, type Shape, TextTree } from "../../../../core/index.ts";
import { NO_BYTES } from "./body.ts";
import { decodeAs, parseHeaderValue, unsupported } from "./content-type.ts";
import { FORM_TYPES, type InputReader, inputReader, JSON_TYPES } from "./input.ts";
import type { FormLimits } from "./url-encoded.ts";

/**
 * The reader for an action with `web.body`, `web.query` or `web.separators`. Undefined for other actions,
 * which use the faster default reader.
 */
export function locationAwareInputReader(
  { definition: { web }, inputs }: PreparedAction,
  route: Route,
  limits: FormLimits,
): InputReader | undefined {
  if (!web || (web.body === undefined && !web.query && !web.separators)) return undefined;
  const { body, query = [], headers = {}, separators = {}, ...general } = web;
  const readUrlAndHeaders = inputReader(route, web, limits);
  const readFields = inputReader(route, general, limits);
  const whole = body === undefined ? undefined : inputs.fields.get(body);
  const readBody =
    body !== undefined && whole ? wholeBodyReader(body, whole, readFields, limits) : readFields;
  const notInBody = new Set([...query, ...Object.keys(headers)]);
  const lists = Object.entries(separators);

  return (context, bytes) => {
    const { json = {}, text = new TextTree(), path } = readUrlAndHeaders(context, NO_BYTES);
    const forget = (key: string): void => {
      delete json[key];
      text.children?.delete(key);
    };
    if (body !== undefined) forget(body);
    const sent =
      bytes.length > 0 ? readBody({ request: context.request, query: "", pathParams: [] }, bytes) : {};
    for (const [key, value] of Object.entries(sent.json ?? {})) {
      if (notInBody.has(key)) continue;
      forget(key);
      json[key] = value;
    }
    for (const [key, child] of sent.text?.children ?? []) if (!notInBody.has(key)) text.set(key, child);
    // As text, where a list can be split. Text wins over JSON, so the path still wins over the body.
    for (const [index, name] of path?.names.entries() ?? [])
      text.set(name, TextTree.of(path?.values[index] ?? ""));
    for (const [name, separator] of lists) split(text.children?.get(name), separator, name in headers);
    return { json, text };
  };
}

/** A header may have spaces around its commas. */
function split(field: TextTree | undefined, separator: string, trims: boolean): void {
  for (const value of field?.values.splice(0) ?? []) {
    if (value === "") continue;
    if (typeof value !== "string") field?.values.push(value);
    else for (const item of value.split(separator)) field?.values.push(trims ? item.trim() : item);
  }
}

function wholeBodyReader(
  name: string,
  { kind }: Shape,
  readFields: InputReader,
  limits: FormLimits,
): InputReader {
  const asText = (child: TextTree): TextTree => {
    const text = new TextTree();
    text.set(name, child);
    return text;
  };
  return (context, bytes) => {
    const { headers } = context.request;
    const { value: type, options } = parseHeaderValue(headers.get("content-type") ?? "");
    if (kind.is === "file") return { json: { [name]: new File([Buffer.from(bytes)], name, { type }) } };
    const decoded = (): string => decodeAs(bytes, options.get("charset"), "The body");
    if (JSON_TYPES.test(type)) return { json: { [name]: parseJson(decoded(), "The body", limits.depth) } };
    const hasFields = ["object", "list", "union", "any"].includes(kind.is);
    if (hasFields && FORM_TYPES.includes(type)) {
      const { json = {}, text = new TextTree() } = readFields(context, bytes);
      // One input is read either as text or as JSON, so what came in `$json` joins the form.
      for (const [key, value] of Object.entries(json))
        if (!text.children?.has(key)) text.set(key, treeOf(value));
      return { text: asText(text) };
    }
    if (kind.is === "list") throw unsupported("Set Content-Type to application/json.");
    if (kind.is === "object")
      throw unsupported(`Set Content-Type to application/json, ${FORM_TYPES.join(" or ")}.`);
    return { text: asText(TextTree.of(decoded())) };
  };
}

function treeOf(value: unknown): TextTree {
  if (!Array.isArray(value)) return TextTree.of(typeof value === "string" ? value : JSON.stringify(value));
  const list = new TextTree();
  for (const [index, item] of value.entries()) list.set(String(index), treeOf(item));
  return list;
}
