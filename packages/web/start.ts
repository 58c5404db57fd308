import type { WebHost } from "./host.ts";
import type { WebServer } from "./server.ts";

/** Serves the app. The server's code is loaded only now, so that a command or a worker does not pay for it. */
export async function startWeb(host: WebHost): Promise<WebServer> {
  return (await import("./server.ts")).serve(host);
}
