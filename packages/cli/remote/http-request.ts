import { type Issue, isRecord, type Route, toJson } from "../../core/index.ts";
import type { RemoteAction } from "./catalog.ts";
import type { Params } from "./params.ts";
import type { HttpRequest } from "./server.ts";

type Web = NonNullable<RemoteAction["web"]>;

/** A URL drops or resolves these segments, however they are escaped. */
const UNSENDABLE = /^\.{0,2}$/;
/** Proxies refuse a longer request line. */
const MAX_TARGET_LENGTH = 8000;

/** Puts each input where the route expects it, or says which one the route cannot carry. */
export function httpRequest(
  web: Web,
  route: Route,
  params: Params,
  otherRoutes: Route[],
): HttpRequest | Issue {
  const left = new Set(params.names);
  const takeText = (name: string): string | undefined =>
    left.delete(name) ? textOf(params, name, web.separators?.[name]) : undefined;

  const parts: string[] = [];
  for (const segment of route.segments) {
    if (segment.is === "text") {
      parts.push(segment.text);
      continue;
    }
    const text = takeText(segment.name);
    if (text === undefined) return { path: [segment.name], message: "Required" };
    const pieces = text.split("/");
    const keepsSlashes = segment.is === "rest" && !pieces.some((piece) => UNSENDABLE.test(piece));
    if (UNSENDABLE.test(text)) return { path: [segment.name], message: "A path cannot carry this value" };
    parts.push(...(keepsSlashes ? pieces : [text]));
  }
  const shadowed = otherRoutes.map((other) => shadowedInput(route, other, parts)).find(Boolean);
  if (shadowed) return { path: [shadowed], message: "With this value, the path is another action's" };

  const headers: Record<string, string> = {};
  for (const [name, header] of Object.entries(web.headers ?? {})) {
    const text = takeText(name);
    if (text === undefined) continue;
    if (/[^ -~]|^ | $/.test(text))
      return { path: [name], message: "A header carries only ASCII, with no outer spaces" };
    headers[header] = text;
  }

  const isInQuery = (name: string): boolean =>
    web.body === undefined ? route.method === "GET" || Boolean(web.query?.includes(name)) : name !== web.body;
  const query = new URLSearchParams();
  for (const [key, value] of formFields(params, [...left].filter(isInQuery), web)) {
    if (value instanceof Blob) return { path: [key], message: "A query cannot carry a file" };
    query.append(key, value);
  }
  const target = `/${parts.map(encodeURIComponent).join("/")}${query.size > 0 ? `?${query}` : ""}`;
  if (target.length > MAX_TARGET_LENGTH) return { path: [], message: "The inputs are too long for a URL" };

  const body = bodyOf(
    params,
    [...left].filter((name) => !isInQuery(name)),
    web,
  );
  if (typeof body === "string") headers["content-type"] = "application/json";
  return { method: route.method, target, headers, body };
}

function textOf(params: Params, name: string, separator: string | undefined): string | undefined {
  const [[key, text] = [], another] = params.fields(name);
  if (key === name && typeof text === "string" && !another) return text;
  const plain = (value: unknown): string => {
    const json = toJson(value);
    return json.startsWith('"') ? JSON.parse(json) : json;
  };
  const value = params.value(name);
  if (value === undefined) return undefined;
  return separator && Array.isArray(value) ? value.map(plain).join(separator) : plain(value);
}

/** Fixed text beats a parameter, so beside `/users/me` the path `/users/:name` cannot carry "me". */
function shadowedInput(route: Route, other: Route, parts: string[]): string | undefined {
  const { segments } = other;
  const fitsLength =
    segments.at(-1)?.is === "rest" ? parts.length >= segments.length : parts.length === segments.length;
  if (!fitsLength || segments.some((each, index) => each.is === "text" && each.text !== parts[index]))
    return undefined;
  const rank = ["text", "param", "rest"];
  for (const [index, own] of route.segments.entries()) {
    const difference = rank.indexOf(own.is) - rank.indexOf(segments[index]?.is ?? "rest");
    if (difference !== 0) return difference > 0 && own.is !== "text" ? own.name : undefined;
  }
  return undefined;
}

/** Flags go as fields. What came from `--input`, and text that the form would alter, goes in the field `$json`. */
function formFields(
  params: Params,
  names: string[],
  web: Web,
  isMultipart = false,
): [string, string | Blob][] {
  const staysText = (name: string): boolean => {
    const fields = params.fields(name);
    if (params.hasFile(name)) return true;
    const hasLineBreak = isMultipart && fields.some(([, value]) => /[\r\n]/.test(String(value)));
    return fields.length > 0 && !hasLineBreak && !web.separators?.[name];
  };
  const fields = names.filter(staysText).flatMap((name) => params.fields(name));
  const asJson = names.filter((name) => !staysText(name));
  return asJson.length > 0 ? [...fields, ["$json", toJson(params.values(asJson))]] : fields;
}

/** A string is JSON. */
function bodyOf(params: Params, names: string[], web: Web): HttpRequest["body"] {
  if (names.length === 0) return undefined;
  const hasFile = names.some((name) => params.hasFile(name));
  if (web.body !== undefined) {
    const value = params.value(web.body);
    if (value instanceof Blob || value === undefined) return value;
    if (!hasFile || !isRecord(value)) return toJson(value);
    // The input's own keys are the form's fields.
    const start = web.body.length + 1;
    return multipart(params.fields(web.body).map(([key, each]) => [key.slice(start).replace("]", ""), each]));
  }
  if (hasFile) return multipart(formFields(params, names, web, true));
  if (web.rawBody || names.every((name) => params.fields(name).length === 0))
    return toJson(params.values(names));
  return new URLSearchParams(
    formFields(params, names, web).map(([key, value]): [string, string] => [key, String(value)]),
  );
}

function multipart(fields: [string, string | Blob][]): FormData {
  const form = new FormData();
  for (const [key, value] of fields) form.append(key, value);
  return form;
}
