import type { Connection, PluginHost } from "../../app/public.ts";

/** One request to an endpoint, once the middleware has let it in. */
export interface EndpointContext {
  host: PluginHost;
  request: Request;
  /** Those of the route. */
  params: Record<string, string>;
  connection: Connection | undefined;
}
