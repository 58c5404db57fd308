import { validationError } from "./error.ts";
import { containsFile, isNested, toJson } from "./json.ts";
import type { Route } from "./routes.ts";

/** A URL drops or resolves these segments, however they are escaped, and would lead to another route. */
const UNSENDABLE = /^\.{0,2}$/;

/** Puts each input where the route expects it. Those that travel as headers are added to `headers`. */
export function encodeRequest(
  route: Route,
  params: object,
  headers: Headers,
): { target: string; body: string | Blob | FormData | null } {
  const rest: Record<string, unknown> = { ...params };
  const take = (name: string): string | undefined => {
    const value = rest[name];
    delete rest[name];
    const separator = route.separators?.[name];
    if (separator && Array.isArray(value)) return value.map(textOf).join(separator);
    // A row is sent as its id, as `zIdOrModel` reads it.
    return value === undefined ? value : textOf(isNested(value) ? (value["id"] ?? value) : value);
  };

  const path = `${route.path}`.replace(/\/([:*])([^/]+)/g, (_, kind: string, name: string) => {
    const text = take(name);
    if (text === undefined) throw validationError(name, "Required");
    if (UNSENDABLE.test(text) || route.taken?.includes(`${name}=${text}`))
      throw validationError(name, `This path cannot carry "${text}"`);
    const parts = text.split("/");
    const keepsSlashes = kind === "*" && !parts.some((part) => UNSENDABLE.test(part));
    return `/${(keepsSlashes ? parts : [text]).map(encodeURIComponent).join("/")}`;
  });
  for (const [name, header] of Object.entries(route.headers ?? {})) {
    const text = take(name);
    if (text === undefined) continue;
    if (/[^ -~]|^ | $/.test(text))
      throw validationError(name, "A header carries only ASCII, with no outer spaces");
    headers.set(header, text);
  }

  const queryParams: Record<string, unknown> = {};
  for (const name in rest) {
    if (route.body ? name === route.body : route.method !== "GET" && !route.query?.includes(name)) continue;
    queryParams[name] = rest[name];
    delete rest[name];
  }
  const query = new URLSearchParams();
  addFields(route, queryParams, (key, value) => {
    if (value instanceof Blob) throw validationError(key, "A query cannot carry a file");
    query.append(key, value);
  });
  const target = `${query}` ? `${path}?${query}` : path;
  // Some proxies refuse a DELETE that has a body.
  const sent = route.body ? rest[route.body] : Object.keys(rest).length > 0 ? rest : undefined;
  if (sent === undefined || sent instanceof Blob) return { target, body: sent ?? null };
  if (isNested(sent) && containsFile(sent)) {
    const form = new FormData();
    addFields(route, sent, (key, value) => form.append(key, value));
    return { target, body: form };
  }
  headers.set("content-type", "application/json");
  return { target, body: toJson(sent) };
}

/** Text cannot tell null from "null", or an empty list from none, so all but plain values go in `$json`. */
function addFields(route: Route, params: object, add: (key: string, value: string | Blob) => void): void {
  const flatten = (key: string, value: unknown): void => {
    if (isNested(value)) for (const [step, item] of Object.entries(value)) flatten(`${key}[${step}]`, item);
    else if (value !== undefined) add(key, value instanceof Blob ? value : textOf(value ?? ""));
  };
  const json: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(params)) {
    // Empty text counts as absent, and a form rewrites line breaks.
    const isAltered = typeof value === "string" && /^$|[\r\n]/.test(value);
    const needsJson = value === null || isAltered || isNested(value) || route.json?.includes(key);
    if (needsJson && value !== undefined && !containsFile(value)) json[key] = value;
    else flatten(key, value);
  }
  if (Object.keys(json).length > 0) add("$json", toJson(json));
}

function textOf(value: unknown): string {
  const json = toJson(value);
  return json.startsWith('"') ? JSON.parse(json) : json;
}
