import { mkdtempSync, rmSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { z } from "zod";
import type { Config } from "../../app/index.ts";
import type { Plugin } from "../../app/public.ts";
import type { Action, Connection, SessionData, WebOptions } from "../../core/index.ts";
import { type TestApp, testApp } from "../../testing/index.ts";

type Parts = Omit<Plugin, "name">;

/** Boots an app in an empty folder of its own, for the whole of one test file. */
export async function serve(
  parts: Parts,
  config: Config = {},
  env: Record<string, string> = {},
): Promise<TestApp & { root: string }> {
  const root = mkdtempSync(join(tmpdir(), "nuncio-web-"));
  const plugins = [{ name: "test", ...parts }, ...(config.plugins ?? [])];
  const booting = testApp({ root, env, workers: false, config: { ...config, plugins } });
  const app = await booting.catch((error) => {
    rmSync(root, { recursive: true });
    throw error;
  });
  afterAll(() => app.stop().finally(() => rmSync(root, { recursive: true })));
  return { ...app, root };
}

/** An action at a route such as `GET /users/:id`, named for that route. It answers with its params unless told. */
export function at<Shape extends z.ZodRawShape>(
  place: string,
  shape: Shape,
  run: (params: z.output<z.ZodObject<Shape>>, connection: Connection) => unknown = (params) => params,
  web: Partial<WebOptions> = {},
): Action {
  const [method = "", route = ""] = place.split(" ");
  const name = place.toLowerCase().replace(/\W+/g, ":");
  return { name, inputs: z.object(shape), web: { route, method, ...web }, run };
}

export const ada = { userId: 1 } as SessionData; // Whatever another file of the project adds to the type.

export const sessionActions: Action[] = [
  at("POST /session", {}, (_, connection) => connection.signIn(ada)),
  at("DELETE /session", {}, (_, connection) => connection.signOut()),
  at("GET /me", {}, (_, { session }) => ({ me: session?.data ?? null })),
];

/** The status with the envelope's fields, for one assertion on both. */
export async function refusal(answer: Response | Promise<Response>): Promise<Record<string, unknown>> {
  const response = await answer;
  const { error } = z.object({ error: z.looseObject({}) }).parse(await response.json());
  return { status: response.status, ...error };
}

export async function json(answer: Response | Promise<Response>): Promise<unknown> {
  return (await answer).json();
}

/** A TCP connection, for what `fetch` would tidy up or wait for. */
export class RawClient implements Disposable {
  readonly socket: Socket;
  /** Everything so far, one character to a byte. */
  received = "";

  constructor(url: string, ...head: string[]) {
    this.socket = connect(Number(new URL(url).port), "127.0.0.1");
    this.socket.on("data", (bytes) => {
      this.received += bytes.toString("latin1");
    });
    this.socket.on("error", () => this.socket.destroy());
    this.socket.write([...head, "Host: localhost", "", ""].join("\r\n"));
  }

  [Symbol.dispose](): void {
    this.socket.destroy();
  }
}

export const UPGRADE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": Buffer.alloc(16).toString("base64"),
};
