import type { Failure, RunEvent } from "../api-types.ts";
import { pathTo, type Query } from "./location.ts";

const BASE = `${location.pathname.replace(/\/$/, "")}/api`;

/** The app's own `/`, under the prefix of a proxy if there is one. */
export const APP_URL: string = new URL(
  "../".repeat(Number(document.documentElement.dataset["depth"])),
  location.origin + BASE,
).href;

/** Kept only in memory, so it ends with the page. */
let headers: Record<string, string> = {};

/** Sends it from now on as a bearer token, or else in whichever other way the app asks for and accepts. */
export async function useToken(token: string): Promise<void> {
  headers = token ? { authorization: `Bearer ${token}` } : {};
  const challenge = token && (await challengeTo(headers));
  for (const [, name, word] of challenge?.matchAll(/\bApiKey header="([^"]+)"|([^\s,]+) realm=/g) ?? []) {
    const tried = name ? { [name]: token } : { authorization: `${word} ${token}` };
    if (await challengeTo(tried)) continue;
    headers = tried;
    return;
  }
}

/** What the app asks for, if it does not know these credentials. */
async function challengeTo(tried: Record<string, string>): Promise<string | undefined> {
  // Without the cookie, which would answer for them. An outage is reported by the request that follows.
  const response = await fetch(`${BASE}/overview`, { headers: tried, credentials: "omit" }).catch(() => {});
  return (response?.status === 401 && response.headers.get("www-authenticate")) || undefined;
}

export class ApiError extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}

export function failureOf(thrown: unknown): Failure {
  if (thrown instanceof ApiError) return thrown.failure;
  return { type: "UNAVAILABLE", message: "The app did not answer. Check that it is running." };
}

export function urlOf(steps: string[], query: Query): string {
  return BASE + pathTo(steps, query);
}

async function send(steps: string[], query: Query, init: RequestInit): Promise<Response> {
  const response = await fetch(urlOf(steps, query), { ...init, headers });
  if (response.ok) return response;
  // A proxy's error is not in the app's envelope.
  const body = await response.json().catch(() => undefined);
  const other = { type: "UNAVAILABLE", message: `The server answered with status ${response.status}.` };
  throw new ApiError(body?.error?.message ? body.error : other);
}

export async function get<Result>(steps: string[], query: Query = {}): Promise<Result> {
  return (await send(steps, query, {})).json();
}

export async function post<Result>(steps: string[], body: FormData | null = null): Promise<Result> {
  return (await send(steps, {}, { method: "POST", body })).json();
}

/** Saves a response as a file. A plain link would not send the visitor's token. */
export async function download(steps: string[], filename: string): Promise<void> {
  const href = URL.createObjectURL(await (await send(steps, {}, {})).blob());
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  URL.revokeObjectURL(href);
}

export async function* run(action: string, body: FormData, signal: AbortSignal): AsyncGenerator<RunEvent> {
  const response = await send(["actions", action, "run"], {}, { method: "POST", body, signal });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let read = await reader?.read(); read?.value !== undefined; read = await reader?.read()) {
    const frames = (unfinished + read.value).split("\n\n");
    unfinished = frames.pop() ?? "";
    for (const frame of frames.filter((each) => each.startsWith("data: "))) {
      const event: RunEvent = JSON.parse(frame.slice("data: ".length));
      yield event;
      if (event.is !== "chunk") return;
    }
  }
  throw new ApiError({ type: "UNAVAILABLE", message: "The connection ended before the action did." });
}
