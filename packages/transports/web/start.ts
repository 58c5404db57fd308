import type { Exposure, RawRoute, WebHost } from "./host.ts";
import type { WebServer } from "./server.ts";

/** Serves the app. The server's code is loaded only now, so that a command or a worker does not pay for it. */
export async function startWeb(host: WebHost): Promise<WebServer> {
  return (await import("./server.ts")).serve(host);
}

/** Throws as a start would for a route that is malformed or lacks its guard. */
export async function checkRoute(raw: RawRoute, source: string, host: Exposure): Promise<void> {
  (await import("./http/routing/route-table.ts")).checkedRoute(raw, source, host);
}
