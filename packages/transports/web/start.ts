import type { Exposure, RawRoute, WebHost } from "./host.ts";
import type { WebServer } from "./server.ts";

/** Serves the app. The server's code is loaded only now, so that commands and workers start faster. */
export async function startWeb(host: WebHost): Promise<WebServer> {
  return (await import("./server.ts")).serve(host);
}

/** Throws the error that start-up would throw for a route that is malformed or lacks its guard. */
export async function checkRoute(raw: RawRoute, source: string, host: Exposure): Promise<void> {
  (await import("./http/routing/route-table.ts")).checkedRoute(raw, source, host);
}
