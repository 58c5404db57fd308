import { ErrorType, type Plugin, TypedError } from "../app/public.ts";
import type { McpPluginOptions } from "./options.ts";
import { authorizationFor } from "./sign-in.ts";

/** Serves the actions that set `mcp` to agents, at `/mcp` and through `nuncio mcp`. */
export function mcp(options: McpPluginOptions = {}): Plugin {
  const { path = "/mcp" } = options;
  const { challenge, ...parts } = { challenge: undefined, ...authorizationFor(options, path) };

  async function serve(request: Request): Promise<Response> {
    const refusal = await challenge?.(request);
    if (refusal) return refusal;
    throw new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message: "MCP is not served yet." });
  }

  return { ...parts, name: "mcp", routes: [{ method: "POST", path, handler: serve }, ...(parts.routes ?? [])] };
}
