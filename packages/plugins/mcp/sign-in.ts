import type { Authorization } from "./authorization.ts";
import { oauth } from "./oauth/oauth.ts";
import type { McpPluginOptions } from "./options.ts";

/** What `options.oauth` adds to the endpoint at `path`, if it is set. */
export function authorizationFor(options: McpPluginOptions, path: string): Authorization | undefined {
  return options.oauth && oauth(options.oauth, path);
}
