import type { Connection, PluginHost } from "../../app/public.ts";
import type { CallRecorder } from "./calls/call-recorder.ts";
import type { Monitor } from "./overview/monitor.ts";

/** What the dashboard keeps for one app. */
export interface AppState {
  host: PluginHost;
  monitor: Monitor;
  /** Undefined where calls are not recorded. */
  recorder: CallRecorder | undefined;
}

/** One request to an endpoint, once the middleware has let it in. */
export interface EndpointContext extends AppState {
  request: Request;
  /** Those of the route. */
  params: Record<string, string>;
  connection: Connection | undefined;
}
