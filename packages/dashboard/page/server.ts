import type { Failure, RunEvent } from "../wire.ts";
import { pathTo, type Query } from "./place.ts";

const BASE = `${location.pathname.replace(/\/$/, "")}/api`;

/** Kept only in memory, so it ends with the page. */
let token: string | undefined;

export function useToken(given: string | undefined): void {
  token = given;
}

export class Refused extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}

export function failureOf(thrown: unknown): Failure {
  if (thrown instanceof Refused) return thrown.failure;
  return { type: "UNAVAILABLE", message: "The app did not answer. Check that it is running." };
}

async function send(steps: string[], query: Query, init: RequestInit): Promise<Response> {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(BASE + pathTo(steps, query), { ...init, headers });
  if (response.ok) return response;
  // A proxy's error is not in the app's envelope.
  const body = await response.json().catch(() => undefined);
  const other = { type: "UNAVAILABLE", message: `The server answered with status ${response.status}.` };
  throw new Refused(body?.error?.message ? body.error : other);
}

export async function get<Result>(steps: string[], query: Query = {}): Promise<Result> {
  return (await send(steps, query, {})).json();
}

export async function post<Result>(steps: string[], body: FormData | null = null): Promise<Result> {
  return (await send(steps, {}, { method: "POST", body })).json();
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
  throw new Refused({ type: "UNAVAILABLE", message: "The connection ended before the action did." });
}
