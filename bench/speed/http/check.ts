import { deepStrictEqual, ok } from "node:assert/strict";
import { HEADERS } from "../peers/headers.ts";
import type { Server } from "../stage.ts";
import type { Ask } from "./wrk.ts";

/** What the runtime adds by itself. */
const OF_THE_WIRE = ["date", "content-length", "connection", "keep-alive"];

export function send(server: Server, { path, ...init }: Ask): Promise<Response> {
  return fetch(server.url + path, { ...init, headers: { ...init.headers, "accept-encoding": "identity" } });
}

/** Throws unless the server gives this very JSON, with the agreed headers and no others. */
export async function checkAnswer(name: string, server: Server, ask: Ask, answer: unknown): Promise<void> {
  const response = await send(server, ask);
  const { "content-type": type, ...headers } = Object.fromEntries(
    [...response.headers].filter(([header]) => !OF_THE_WIRE.includes(header)),
  );
  const seen = {
    name,
    status: response.status,
    type: type?.split(";")[0],
    headers,
    body: await response.text(),
  };
  const body = JSON.stringify(answer);
  deepStrictEqual(seen, { name, status: 200, type: "application/json", headers: HEADERS, body });
}

/** Throws unless each request is refused with one of these statuses. */
export async function checkRefusals(name: string, server: Server, asks: Ask[], statuses: number[]) {
  for (const ask of asks) {
    const response = await send(server, ask);
    const said = `${response.status} ${await response.text()}`;
    ok(statuses.includes(response.status), `${name} must refuse ${JSON.stringify(ask)}, but said ${said}`);
  }
}

/** Frameworks differ in which of the two they give to bad input. */
export const INVALID = [400, 422];
