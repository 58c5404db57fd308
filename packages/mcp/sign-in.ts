import type { Authorization } from "./authorization.ts";
import type { McpPluginOptions } from "./options.ts";

/** What `options.oauth` adds to the endpoint at `path`, if it is set. */
export function authorizationFor(_options: McpPluginOptions, _path: string): Authorization | undefined {
  return undefined;
}
