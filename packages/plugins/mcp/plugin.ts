import { api, type Plugin, type PluginHost } from "../../app/public.ts";
import { type ExposedActions, findExposedActions } from "./exposed-actions.ts";
import type { HttpEndpoint } from "./http.ts";
import type { McpPluginOptions } from "./options.ts";
import type { McpService } from "./service.ts";
import { settingsOf } from "./settings.ts";
import { authorizationFor } from "./sign-in.ts";

interface AppState {
  host: PluginHost;
  exposed: ExposedActions;
  endpoint?: Promise<HttpEndpoint>;
}

/**
 * A plugin that serves the actions which set `mcp` to agents, over HTTP and through `nuncio mcp`.
 *
 * It needs the package `@modelcontextprotocol/server`.
 *
 * By default the path is `/mcp`, OAuth is off, and a streaming tool's result may have 4 MiB and 10,000 chunks.
 *
 * `limits.body` and `limits.depth` apply. `GET` and `DELETE` get 405. The SDK is loaded for the first client, so other
 * commands and workers never load it. `nuncio mcp` uses no OAuth. When its input closes, it cancels running calls and
 * exits.
 *
 * A cancelled call ends as `CANCELLED`, and sends no result. Before revision 2026-07-28, `notifications/cancelled` may
 * go to any node, which passes it on through Postgres or Redis and opens one more connection for that. It has no effect
 * if it lacks the `Mcp-Session-Id` header (a random id that is stored nowhere), arrives before its call, names a call
 * in a batch, or comes while the node is disconnected from the store.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { mcp } from "nuncio/mcp";
 *
 * export default defineConfig({ plugins: [mcp({ instructions: "Search before you create a post." })] });
 * ```
 */
export function mcp(options: McpPluginOptions = {}): Plugin {
  const settings = settingsOf(options);
  const { challenge, ...parts } = { challenge: undefined, ...authorizationFor(options, settings.path) };
  // Tests may run several apps from one config, and so from one plugin.
  const apps = new WeakMap<object, AppState>();

  function currentApp(): AppState {
    const app = apps.get(api.config);
    if (!app) throw new Error("The MCP plugin has not been set up.");
    return app;
  }

  // The SDK is loaded by the first client, so commands and workers never load it.
  async function open({ host, exposed }: AppState): Promise<McpService> {
    return (await import("./service.ts")).McpService.open(host, exposed, settings);
  }

  async function serve(request: Request): Promise<Response> {
    const refusal = await challenge?.(request);
    if (refusal) return refusal;
    const app = currentApp();
    app.endpoint ??= import("./http.ts").then(
      async (http) => new http.HttpEndpoint(await open(app), app.host),
    );
    return (await app.endpoint).serve(request);
  }

  return {
    ...parts,
    name: "mcp",
    // MCP and OAuth clients act on the status, which the app's error format may change.
    routes: [{ method: "POST", path: settings.path, handler: serve }, ...(parts.routes ?? [])].map(
      (route) => ({ ...route, formatErrors: false }),
    ),
    commands: [
      {
        name: "mcp",
        description: "serve the app's MCP actions on standard input and output",
        run: async (_args, context) =>
          (await import("./stdio.ts")).serveStdio(await open(currentApp()), context),
      },
      ...(parts.commands ?? []),
    ],
    async setup(host) {
      apps.set(host.config, { host, exposed: await findExposedActions(host) });
      await parts.setup?.(host);
    },
  };
}
