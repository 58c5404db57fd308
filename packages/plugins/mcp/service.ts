import type { Server, ServerContext } from "@modelcontextprotocol/server";
import { type Action, type PluginHost, type SessionData, toJson } from "../../app/public.ts";
import { type Catalog, catalogOf, PAGE_MIME_TYPE } from "./catalog.ts";
import { ChunkCollector } from "./chunk-collector.ts";
import type { ExposedActions } from "./exposed-actions.ts";
import { promptResult, resourceResult, toolResult } from "./results.ts";
import { loadSdk, type Sdk } from "./sdk.ts";
import type { McpSettings } from "./settings.ts";

/** Who is on the other end of one HTTP request, or of standard input. */
export interface Client {
  headers?: Headers;
  ip?: string | undefined;
  as?: SessionData | undefined;
}

type Run<Value> = Omit<Parameters<PluginHost["dispatch"]>[2], "type" | "encode"> & {
  encode(result: unknown): Value;
};
type Dispatch = <Value>(
  action: Action,
  params: object,
  context: ServerContext,
  run: Run<Value>,
) => Promise<{ response: Value; error?: undefined } | { error: Failure }>;
type Failure = { type: string; message: string };

/** Translates MCP's requests into calls. It keeps nothing between them. */
export class McpService {
  readonly sdk: Sdk;
  readonly catalog: Catalog;
  readonly #host: PluginHost;
  readonly #exposed: ExposedActions;
  readonly #settings: McpSettings;

  static async open(host: PluginHost, exposed: ExposedActions, settings: McpSettings): Promise<McpService> {
    return new McpService(await loadSdk(), await catalogOf(host, exposed), host, exposed, settings);
  }

  constructor(sdk: Sdk, catalog: Catalog, host: PluginHost, exposed: ExposedActions, settings: McpSettings) {
    this.sdk = sdk;
    this.catalog = catalog;
    this.#host = host;
    this.#exposed = exposed;
    this.#settings = settings;
  }

  /** The SDK's low-level server, since its high-level one would check inputs ahead of the guards. */
  serverFor(client: Client): Server {
    const { info } = this.#host.config.openapi;
    const { name = info.title ?? "nuncio", version = info.version ?? "0.0.0", instructions } = this.#settings;
    const { tools, prompts, resources, pages } = this.#exposed;
    const capabilities = {
      ...(tools.size > 0 && { tools: {} }),
      ...(prompts.size > 0 && { prompts: {} }),
      ...(resources.length + pages.size > 0 && { resources: {} }),
      ...(pages.size > 0 && { extensions: { "io.modelcontextprotocol/ui": {} } }),
    };
    const server = new this.sdk.Server(
      { name, version },
      { capabilities, ...(instructions && { instructions }) },
    );
    const dispatch: Dispatch = (action, params, { mcpReq: { signal } }, run) =>
      this.#host.dispatch(action.name, params, { type: "mcp", ...client, signal, ...run });
    if (capabilities.tools) this.#serveTools(server, dispatch);
    if (capabilities.prompts) this.#servePrompts(server, dispatch);
    if (capabilities.resources) this.#serveResources(server, dispatch);
    return server;
  }

  #serveTools(server: Server, dispatch: Dispatch): void {
    const { tools } = this.catalog;
    server.setRequestHandler("tools/list", () => ({
      tools: [...tools.values()].map(({ listed }) => listed),
    }));
    server.setRequestHandler("tools/call", async ({ params: { name, arguments: given = {} } }, context) => {
      const tool = tools.get(name);
      if (!tool) throw this.#unknown("tool", name);
      const chunks = new ChunkCollector(context.mcpReq, this.#settings);
      const outcome = await dispatch(tool.action, tool.readFiles?.(given) ?? given, context, {
        onChunk: (chunk) => chunks.add(chunk),
        encode: (result) => (tool.isStream ? chunks.result() : toolResult(this.sdk, result)),
      });
      // Text alone: some clients check even an error's structured content against the tool's output schema.
      if (outcome.error) return { isError: true, content: [{ type: "text", text: toJson(outcome) }] };
      return server.projectCallToolResult(outcome.response, tool.listed.outputSchema);
    });
  }

  #servePrompts(server: Server, dispatch: Dispatch): void {
    server.setRequestHandler("prompts/list", () => ({ prompts: this.catalog.prompts }));
    server.setRequestHandler("prompts/get", async ({ params: { name, arguments: given = {} } }, context) => {
      const action = this.#exposed.prompts.get(name);
      if (!action) throw this.#unknown("prompt", name);
      const outcome = await dispatch(action, {}, context, {
        text: Object.entries(given),
        encode: (result) => promptResult(this.sdk, result),
      });
      if (outcome.error) throw this.#protocolError(outcome.error);
      return outcome.response;
    });
  }

  #serveResources(server: Server, dispatch: Dispatch): void {
    const { resources, resourceTemplates } = this.catalog;
    server.setRequestHandler("resources/list", () => ({ resources }));
    server.setRequestHandler("resources/templates/list", () => ({ resourceTemplates }));
    server.setRequestHandler("resources/read", async ({ params: { uri } }, context) => {
      const page = this.#exposed.pages.get(uri)?.mcp?.ui;
      if (page) return { contents: [{ uri, mimeType: PAGE_MIME_TYPE, text: page.html }] };
      for (const { action, template, mimeType } of this.#exposed.resources) {
        const text = template.match(uri);
        if (!text) continue;
        const encode = (result: unknown) => resourceResult(result, uri, mimeType);
        const outcome = await dispatch(action, {}, context, { text, encode });
        if (!outcome.error) return outcome.response;
        const { error } = outcome;
        throw error.type === "NOT_FOUND"
          ? new this.sdk.ResourceNotFoundError(uri, error.message)
          : this.#protocolError(error);
      }
      throw new this.sdk.ResourceNotFoundError(uri, "No resource has this URI.");
    });
  }

  #unknown(kind: string, name: string): Error {
    const message = `There is no ${kind} named "${name.slice(0, 100)}".`;
    return this.#protocolError({ type: "NOT_FOUND", message });
  }

  #protocolError(error: Failure): Error {
    const { ProtocolError, INVALID_PARAMS, INTERNAL_ERROR } = this.sdk;
    const isInParams = ["VALIDATION", "BAD_REQUEST", "NOT_FOUND"].includes(error.type);
    const data = JSON.parse(toJson({ error }));
    return new ProtocolError(isInParams ? INVALID_PARAMS : INTERNAL_ERROR, error.message, data);
  }
}
