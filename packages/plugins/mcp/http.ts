import type { McpHttpHandler } from "@modelcontextprotocol/server";
import type { PluginHost } from "../../app/public.ts";
import { Cancellations } from "./cancellations.ts";
import { isRecord } from "./schemas.ts";
import type { Client, McpService } from "./service.ts";

const SESSION = "mcp-session-id";
const CALLS: unknown[] = ["tools/call", "resources/read", "prompts/get"];

/** Streamable HTTP. Each request has a server to itself, so any node can answer any request. */
export class HttpEndpoint {
  readonly #service: McpService;
  readonly #host: PluginHost;
  readonly #cancellations: Cancellations;
  readonly #handler: McpHttpHandler;
  readonly #exchanges = new WeakMap<object, { client: Client; onEnd: (() => void) | undefined }>();

  constructor(service: McpService, host: PluginHost) {
    this.#service = service;
    this.#host = host;
    this.#cancellations = new Cancellations(host.nodes);
    this.#handler = service.sdk.createMcpHandler(({ requestInfo }) => {
      const exchange = requestInfo && this.#exchanges.get(requestInfo);
      if (!exchange) throw new Error("The SDK asked for a server for a request that it was not given.");
      const server = service.serverFor(exchange.client);
      if (exchange.onEnd) server.onclose = exchange.onEnd;
      return server;
    });
  }

  async serve(request: Request): Promise<Response> {
    const body = await parsed(request);
    if (body === undefined) {
      // The SDK's own answer would quote the body, which may hold a secret.
      const error = { code: this.#service.sdk.PARSE_ERROR, message: "The body is not JSON in UTF-8." };
      return Response.json({ jsonrpc: "2.0", id: null, error }, { status: 400 });
    }
    return (await this.#service.sdk.isLegacyRequest(request, body))
      ? this.#serveLegacy(request, body)
      : this.#exchange(request, body, request.signal);
  }

  #exchange(
    request: Request,
    parsedBody: unknown,
    signal: AbortSignal,
    onEnd?: () => void,
  ): Promise<Response> {
    const { url, method, headers } = request;
    const own = new Request(url, { method, headers, signal });
    this.#exchanges.set(own, { client: { headers, ip: this.#host.clientIp(request) }, onEnd });
    return this.#handler.fetch(own, { parsedBody });
  }

  /** The revisions of 2025. */
  async #serveLegacy(request: Request, body: unknown): Promise<Response> {
    const session = request.headers.get(SESSION);
    const messages = [body].flat().filter(isRecord);
    const { id, method } = isRecord(body) ? body : {};
    const cancelled = new AbortController();
    const unwatch =
      session && CALLS.includes(method) && isId(id)
        ? await this.#cancellations.watch(session, id, () => cancelled.abort())
        : undefined;
    const signal = AbortSignal.any([request.signal, cancelled.signal]);
    if (signal.aborted) {
      unwatch?.();
      return eventStream("");
    }
    const response = await this.#exchange(request, body, signal, unwatch);
    if (!response.ok) {
      unwatch?.();
      return response;
    }
    for (const message of messages) {
      const { requestId } = isRecord(message["params"]) ? message["params"] : {};
      if (session && message["method"] === "notifications/cancelled" && isId(requestId)) {
        await this.#cancellations.cancel(session, requestId);
      }
    }
    if (!response.body || messages.some((message) => this.#isStream(message))) return response;
    // The SDK answers with an open stream, and a stopping server ends those, where it waits for a call.
    const whole = eventStream(await response.text());
    if (method === "initialize") {
      whole.headers.set(SESSION, crypto.randomUUID());
      whole.headers.set("access-control-expose-headers", SESSION);
    }
    return whole;
  }

  #isStream({ method, params }: Record<string, unknown>): boolean {
    const name = method === "tools/call" && isRecord(params) && params["name"];
    return typeof name === "string" && this.#service.catalog.tools.get(name)?.isStream === true;
  }
}

async function parsed(request: Request): Promise<unknown> {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(await request.bytes()));
  } catch {
    return undefined;
  }
}

function isId(id: unknown): boolean {
  return typeof id === "string" || typeof id === "number";
}

function eventStream(events: string): Response {
  return new Response(events, {
    headers: { "content-type": "text/event-stream", "cache-control": "no-store" },
  });
}
