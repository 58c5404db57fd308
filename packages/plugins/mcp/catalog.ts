import type {
  Prompt,
  Resource,
  ResourceTemplateType,
  Tool,
  ToolAnnotations,
} from "@modelcontextprotocol/server";
import { type Action, api, type PluginHost } from "../../app/public.ts";
import { type ExposedActions, mcpName, pageUri } from "./exposed-actions.ts";
import { fileReader } from "./files.ts";
import { fieldsOf, type JsonSchema, toClientSchema } from "./schemas.ts";

export interface CatalogTool {
  action: Action;
  listed: Tool;
  isStream: boolean;
  readFiles: ((params: object) => object) | undefined;
}

/** The lists that clients are sent, computed once. */
export interface Catalog {
  tools: Map<string, CatalogTool>;
  prompts: Prompt[];
  resources: Resource[];
  resourceTemplates: ResourceTemplateType[];
}

export const PAGE_MIME_TYPE = "text/html;profile=mcp-app";
const DIALECT = "https://json-schema.org/draft/2020-12/schema";

/** A POST may do anything, so it keeps the protocol's cautious defaults. */
const ANNOTATIONS_BY_METHOD: Record<string, ToolAnnotations> = {
  GET: { readOnlyHint: true },
  POST: { readOnlyHint: false },
  PUT: { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
  PATCH: { readOnlyHint: false, destructiveHint: true },
  DELETE: { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
};

export async function catalogOf(host: PluginHost, exposed: ExposedActions): Promise<Catalog> {
  const catalog: Catalog = { tools: new Map(), prompts: [], resources: [], resourceTemplates: [] };
  for (const [name, action] of exposed.tools) catalog.tools.set(name, await toolOf(host, action));
  for (const action of exposed.prompts.values()) {
    const fields = fieldsOf((await host.registry.describe(action.name)).inputs);
    const args = fields.map(({ name, description, required }) => ({ name, description, required }));
    catalog.prompts.push({ ...labelOf(action), arguments: args });
  }
  for (const { action, uri, mimeType, template } of exposed.resources) {
    const about = { ...labelOf(action), mimeType };
    if (template.hasVariables) catalog.resourceTemplates.push({ ...about, uriTemplate: uri });
    else catalog.resources.push({ ...about, uri });
  }
  for (const [uri, action] of exposed.pages) {
    const name = mcpName(action);
    const description = `The page of the tool ${name}.`;
    catalog.resources.push({ uri, name: `${name}_page`, description, mimeType: PAGE_MIME_TYPE });
  }
  return catalog;
}

function labelOf(action: Action): { name: string; description: string | undefined } {
  return { name: mcpName(action), description: action.description };
}

async function toolOf(host: PluginHost, action: Action): Promise<CatalogTool> {
  const isStream = Reflect.get(action.run, Symbol.toStringTag) === "AsyncGeneratorFunction";
  const { inputs, outputs } = await host.registry.describe(action.name).catch((err) => {
    api.logger.warn({ action: action.name, err }, "A tool is listed without its schemas");
    return { inputs: {}, outputs: undefined };
  });
  const annotations = ANNOTATIONS_BY_METHOD[action.web?.method ?? ""];
  const listed: Tool = {
    ...labelOf(action),
    inputSchema: { $schema: DIALECT, ...toClientSchema(inputs), type: "object" },
    ...(outputs && { outputSchema: toClientSchema(isStream ? listOf(outputs) : outputs) }),
    ...(annotations && { annotations }),
    ...(action.mcp?.ui && { _meta: { ui: { resourceUri: pageUri(action) } } }),
  };
  return { action, listed, isStream, readFiles: fileReader(inputs) };
}

function listOf({ $defs, ...items }: JsonSchema): JsonSchema {
  return { type: "array", items, $defs };
}
