import { isRecord, type PreparedAction, type Route, toJson } from "../core/index.ts";
import { thrownFrom } from "./thrown.ts";

/** Calls an action at its route, with each input in the place where the route expects it. */
export async function callOverHttp(
  url: string,
  action: PreparedAction,
  route: Route,
  params: object,
  given: Record<string, string>,
): Promise<unknown> {
  const rest = new Map(Object.entries(params).filter(([, value]) => value !== undefined));
  const take = (name: string): string | undefined => {
    const value: unknown = rest.get(name);
    rest.delete(name);
    return value === undefined ? undefined : textOf(isRecord(value) && "id" in value ? value["id"] : value);
  };
  const path = route.segments.map((segment) => {
    if (segment.is === "text") return segment.text;
    const text = take(segment.name);
    if (text === undefined) throw new Error(`The route ${route.path} needs the param "${segment.name}".`);
    return (segment.is === "rest" ? text.split("/") : [text]).map(encodeURIComponent).join("/");
  });
  const headers = new Headers(given);
  for (const [input, header] of Object.entries(action.definition.web?.headers ?? {})) {
    const text = take(input);
    if (text !== undefined) headers.set(header, text);
  }

  const address = new URL(`/${path.join("/")}`, url);
  let body: string | FormData | null = null;
  if (route.method === "GET") {
    for (const [key, value] of fieldsOf(rest)) address.searchParams.append(key, textOf(value));
  } else if (fieldsOf(rest).some(([, value]) => value instanceof Blob)) {
    body = new FormData();
    for (const [key, value] of fieldsOf(rest))
      body.append(key, value instanceof Blob ? value : textOf(value));
  } else {
    body = toJson(Object.fromEntries(rest));
    headers.set("content-type", "application/json");
  }
  return resultOf(await fetch(address, { method: route.method, headers, body, redirect: "manual" }), action);
}

function fieldsOf(params: Map<string, unknown>): [string, unknown][] {
  return [...params].flatMap(([key, value]): [string, unknown][] =>
    isRepeatable(value) ? value.map((item) => [key, item]) : [[key, value]],
  );
}

/** Under a repeated key each item is text, so a nested or mixed list goes as JSON instead. */
function isRepeatable(value: unknown): value is unknown[] {
  if (!Array.isArray(value) || value.length === 0) return false;
  return value.every((item) => typeof item === typeof value[0] && !Array.isArray(item));
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toJSON();
  return typeof value === "object" ? toJson(value) : String(value);
}

async function resultOf(response: Response, action: PreparedAction): Promise<unknown> {
  const type = response.headers.get("content-type") ?? "";
  if (response.status === 204) return null;
  if (action.isStream && type.startsWith("text/event-stream")) return chunksOf(await response.text());
  if (!type.startsWith("application/json")) return response;
  const json = JSON.parse(await response.text());
  if (!response.ok && json?.error?.type) throw thrownFrom(json.error);
  return json;
}

function chunksOf(events: string): unknown[] {
  const chunks: unknown[] = [];
  for (const event of events.split("\n\n")) {
    const name = /^event: ?(.*)$/m.exec(event)?.[1];
    const data = /^data: ?([^\n]*)/m.exec(event)?.[1];
    if (name === "done") return chunks;
    if (data === undefined) continue;
    if (name === "error") throw thrownFrom(JSON.parse(data).error);
    chunks.push(JSON.parse(data));
  }
  throw new Error("The stream broke off before it was done.");
}
