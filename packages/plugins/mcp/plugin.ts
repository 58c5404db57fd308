import { api, type Plugin, type PluginHost } from "../../app/public.ts";
import type { HttpEndpoint } from "./http.ts";
import { type Offers, readOffers } from "./offers.ts";
import type { McpPluginOptions } from "./options.ts";
import type { Service } from "./service.ts";
import { settingsOf } from "./settings.ts";
import { authorizationFor } from "./sign-in.ts";

interface Mounted {
  host: PluginHost;
  offers: Offers;
  endpoint?: Promise<HttpEndpoint>;
}

/** Serves the actions that set `mcp` to agents, at `/mcp` and through `nuncio mcp`. */
export function mcp(options: McpPluginOptions = {}): Plugin {
  const settings = settingsOf(options);
  const { challenge, ...parts } = { challenge: undefined, ...authorizationFor(options, settings.path) };
  // Tests may run several apps from one config, and so from one plugin.
  const apps = new WeakMap<object, Mounted>();

  function mounted(): Mounted {
    const app = apps.get(api.config);
    if (!app) throw new Error("The MCP plugin has not been set up.");
    return app;
  }

  // The SDK is loaded by the first client, so a command or a worker never pays for it.
  async function open({ host, offers }: Mounted): Promise<Service> {
    return (await import("./service.ts")).Service.open(host, offers, settings);
  }

  async function serve(request: Request): Promise<Response> {
    const refusal = await challenge?.(request);
    if (refusal) return refusal;
    const app = mounted();
    app.endpoint ??= import("./http.ts").then(
      async (http) => new http.HttpEndpoint(await open(app), app.host),
    );
    return (await app.endpoint).serve(request);
  }

  return {
    ...parts,
    name: "mcp",
    routes: [{ method: "POST", path: settings.path, handler: serve }, ...(parts.routes ?? [])],
    commands: [
      {
        name: "mcp",
        description: "serve the app's MCP actions on standard input and output",
        run: async (_args, context) =>
          (await import("./stdio.ts")).serveStdio(await open(mounted()), context),
      },
      ...(parts.commands ?? []),
    ],
    async setup(host) {
      apps.set(host.config, { host, offers: await readOffers(host) });
      await parts.setup?.(host);
    },
  };
}
