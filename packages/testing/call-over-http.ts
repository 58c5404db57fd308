import { ClientError } from "../client/index.ts";
import { type Defaults, isRecord, type PreparedAction, type Route, toJson } from "../core/index.ts";
import { ACCEPT_ENVELOPE } from "../transports/web/index.ts";
import { toError } from "./to-error.ts";

/** Calls an action at its route, with each input in the place where the route expects it. */
export async function callOverHttp(
  url: string,
  action: PreparedAction,
  route: Route,
  params: object,
  given: Record<string, string>,
  { rules }: Defaults,
): Promise<unknown> {
  const { web } = action.definition;
  const rest = new Map(Object.entries(params).filter(([, value]) => value !== undefined));
  const take = (name: string): string | undefined => {
    const value: unknown = rest.get(name);
    rest.delete(name);
    const separator = web?.separators?.[name];
    if (separator && Array.isArray(value)) return value.map(textOf).join(separator);
    return value === undefined ? undefined : textOf(isRecord(value) && "id" in value ? value["id"] : value);
  };
  const path = route.segments.map((segment) => {
    if (segment.is === "text") return segment.text;
    const text = take(segment.name);
    if (text === undefined) throw new Error(`The route ${route.path} needs the param "${segment.name}".`);
    return (segment.is === "rest" ? text.split("/") : [text]).map(encodeURIComponent).join("/");
  });
  const headers = new Headers(given);
  for (const [input, header] of Object.entries(web?.headers ?? {})) {
    const text = take(input);
    if (text !== undefined) headers.set(header, text);
  }
  headers.append("accept", ACCEPT_ENVELOPE);

  const address = new URL(`/${path.join("/")}`, url);
  const isInQuery = (name: string): boolean =>
    web?.body === undefined
      ? route.method === "GET" || web?.query?.includes(name) === true
      : name !== web.body;
  for (const [key, value] of fieldsOf([...rest].filter(([name]) => isInQuery(name)))) {
    address.searchParams.append(key, textOf(value));
  }
  const sent = Object.fromEntries([...rest].filter(([name]) => !isInQuery(name)));
  const body =
    route.method === "GET" ? null : bodyOf(web?.body === undefined ? sent : sent[web.body], headers);
  const response = await fetch(address, { method: route.method, headers, body, redirect: "manual" });
  if (response.status >= 400 && rules.testCallsRejectErrorStatus) throw await failureOf(response, action);
  return resultOf(response, action);
}

/** As in the client, an answer that is not Nuncio's error envelope is `BAD_RESPONSE`. */
async function failureOf(response: Response, { name }: PreparedAction): Promise<Error> {
  const { status } = response;
  const text = await response.text();
  const json = await Promise.try(JSON.parse, text).catch(() => undefined);
  if (json?.error?.type && json.error.requestId) return toError(json.error);
  const message = `"${name}" answered with the status ${status}.`;
  return new ClientError({ type: "BAD_RESPONSE", message, status, details: text.slice(0, 1000) });
}

function bodyOf(sent: unknown, headers: Headers): string | Blob | FormData | null {
  if (sent === undefined || sent instanceof Blob) return sent ?? null;
  const fields = isRecord(sent)
    ? fieldsOf(Object.entries(sent)).filter(([, value]) => value !== undefined)
    : [];
  if (!fields.some(([, value]) => value instanceof Blob)) {
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return toJson(sent);
  }
  const form = new FormData();
  for (const [key, value] of fields) form.append(key, value instanceof Blob ? value : textOf(value));
  return form;
}

function fieldsOf(params: [string, unknown][]): [string, unknown][] {
  return params.flatMap(([key, value]): [string, unknown][] =>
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
  if (response.headers.get("x-nuncio-result") === "file") return response.blob();
  if (action.isStream && type.startsWith("text/event-stream")) return chunksOf(await response.text());
  if (!type.startsWith("application/json")) return response;
  const json = JSON.parse(await response.text());
  if (!response.ok && json?.error?.type) throw toError(json.error);
  return json;
}

function chunksOf(events: string): unknown[] {
  const chunks: unknown[] = [];
  for (const event of events.split("\n\n")) {
    const name = /^event: ?(.*)$/m.exec(event)?.[1];
    const data = /^data: ?([^\n]*)/m.exec(event)?.[1];
    if (name === "done") return chunks;
    if (data === undefined) continue;
    if (name === "error") throw toError(JSON.parse(data).error);
    chunks.push(JSON.parse(data));
  }
  throw new Error("The stream broke off before it was done.");
}
