import type { Action, PluginHost } from "../../app/public.ts";
import { fieldsOf } from "./schemas.ts";
import { UriTemplate } from "./uri-template.ts";

export interface ExposedResource {
  action: Action;
  uri: string;
  mimeType: string | undefined;
  template: UriTemplate;
}

/** The actions that are exposed over MCP, by the names that clients use. */
export interface ExposedActions {
  tools: Map<string, Action>;
  prompts: Map<string, Action>;
  /** In the order in which they are tried. */
  resources: ExposedResource[];
  /** The tools that have an MCP Apps page, by the page's URI. */
  pages: Map<string, Action>;
}

const MAX_NAME_LENGTH = 128;

/** A colon is outside the characters that the specification allows in a name. */
export function mcpName(action: Action): string {
  return action.name.replaceAll(":", "_");
}

export function pageUri(action: Action): string {
  return `ui://nuncio/${mcpName(action)}`;
}

/** Throws for any mistake that can be seen at load. It does not need the SDK. */
export async function findExposedActions(host: PluginHost): Promise<ExposedActions> {
  const exposed: ExposedActions = { tools: new Map(), prompts: new Map(), resources: [], pages: new Map() };
  for (const action of host.registry.list()) {
    try {
      await addAction(exposed, action, host);
    } catch (cause) {
      throw new Error(`Action "${action.name}": ${cause instanceof Error ? cause.message : cause}`, {
        cause,
      });
    }
  }
  const rank = ({ template }: ExposedResource): number =>
    2 * template.fixedLength - template.inPath.length / 100 - Number(template.shape.includes("{+"));
  exposed.resources.sort((a, b) => rank(b) - rank(a));
  return exposed;
}

async function addAction(exposed: ExposedActions, action: Action, host: PluginHost): Promise<void> {
  if (!action.mcp) return;
  const { tool, prompt, resource, ui } = action.mcp;
  if (ui && tool === undefined) throw new Error("mcp.ui is the page of a tool. Add `tool: true`.");
  if ((tool ?? prompt ?? resource) === undefined) {
    throw new Error("Its `mcp` offers nothing. Set `tool`, `resource` or `prompt` there.");
  }
  if (tool) addNamed(exposed.tools, action, "tool");
  if (tool && ui) exposed.pages.set(pageUri(action), action);
  if (prompt) addNamed(exposed.prompts, action, "prompt");
  if (!prompt && !resource) return;
  const { inputs, isStream } = await host.registry.describe(action.name);
  if (isStream) throw new Error("It streams, so it can be a tool, but not a resource or a prompt.");
  if (!resource) return;
  const template = checkedTemplate(resource.uri, inputs);
  const conflict = exposed.resources.find((each) => each.template.shape === template.shape);
  if (conflict)
    throw new Error(`"${conflict.action.name}" already has the resource ${conflict.uri}. Change one URI.`);
  exposed.resources.push({ action, uri: resource.uri, mimeType: resource.mimeType, template });
}

function addNamed(named: Map<string, Action>, action: Action, kind: string): void {
  const name = mcpName(action);
  const conflict = named.get(name);
  if (conflict) throw new Error(`It and "${conflict.name}" would both be the ${kind} "${name}". Rename one.`);
  if (name.length > MAX_NAME_LENGTH)
    throw new Error(`A ${kind}'s name has at most ${MAX_NAME_LENGTH} characters.`);
  named.set(name, action);
}

function checkedTemplate(uri: string, inputs: Record<string, unknown>): UriTemplate {
  try {
    if (uri.startsWith("ui://nuncio/")) throw new Error("The pages of tools are there. Choose another.");
    const template = new UriTemplate(uri);
    const variables = [...template.inPath, ...template.inQuery];
    const fields = fieldsOf(inputs);
    for (const variable of variables) {
      const field = fields.find(({ name }) => name === variable);
      if (!field) throw new Error(`It names "${variable}", which is not one of the action's inputs.`);
      if (field.isSecret) throw new Error(`"${variable}" is secret, and clients show and keep URIs.`);
    }
    const missing = fields.find(({ name, required }) => required && !variables.includes(name));
    if (missing) throw new Error(`It has no variable for "${missing.name}", which the action requires.`);
    return template;
  } catch (cause) {
    throw new Error(`mcp.resource.uri: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}
