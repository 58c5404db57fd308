import { setImmediate } from "node:timers/promises";
import { messageOf, outsideScope, SetupError } from "../../core/index.ts";
import type { WebHost } from "./host.ts";
import { IDLE_SECONDS } from "./http/endpoints/endpoint.ts";
import { Front } from "./http/routing/request-dispatcher.ts";
import { routeTable } from "./http/routing/route-table.ts";
import { Hub, type SocketData } from "./socket/socket-server.ts";
import { Stopping, serverStopping } from "./stopping.ts";

export interface WebServer {
  readonly url: string;
  /** How many are open. */
  readonly sockets: number;
  /** Stops accepting, lets accepted calls and `otherWork` finish, and then closes the sockets. */
  drain(otherWork: Promise<unknown>): Promise<void>;
  /** Ends whatever is left at once. */
  close(): Promise<void>;
}

/** How long a stream has to finish by itself once the server is stopping. */
const STREAM_GRACE = 2000;

/** Serves the app's actions over HTTP and WebSocket, and its `public/` folder. */
export async function serve(host: WebHost): Promise<WebServer> {
  const stopping = new Stopping();
  let server: Bun.Server<SocketData> | undefined;
  const hub = new Hub(host, stopping, (topic, frame) => server?.publish(topic, frame, false));
  const front = new Front(host, routeTable(host, stopping, hub.endpoint));
  if (host.channels.size > 0 && !host.onlyRoutes) await host.pubsub.listen(hub.topics);
  server = outsideScope(() => listen(host, front, hub));
  return control(server, hub, stopping);
}

function listen({ web, production }: WebHost, front: Front, hub: Hub): Bun.Server<SocketData> {
  const hostname = web.host ?? (production ? undefined : "127.0.0.1");
  try {
    return Bun.serve({
      port: web.port,
      ...(hostname && { hostname }),
      reusePort: false,
      development: false,
      idleTimeout: IDLE_SECONDS,
      // Bun's own refusal has no body, so each route keeps its limit itself.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      fetch: (request, server) => front.answer(request, server),
      error: (error) => front.failed(error),
      websocket: hub.handler,
    });
  } catch (error) {
    throw new SetupError(
      error instanceof Error && "code" in error && error.code === "EADDRINUSE"
        ? `Port ${web.port} is in use. Stop what is using it, or choose another with PORT or web.port.`
        : `Cannot listen on port ${web.port} of ${hostname ?? "all interfaces"}: ${messageOf(error)}. Check PORT and HOST.`,
    );
  }
}

function control(server: Bun.Server<SocketData>, hub: Hub, stopping: Stopping): WebServer {
  const url = new URL(server.url);
  if (url.hostname === "0.0.0.0" || url.hostname === "[::]") url.hostname = "localhost";
  const closed = Promise.withResolvers<void>();
  let isClosed = false;

  return {
    url: url.origin,

    get sockets(): number {
      return server.pendingWebSockets;
    },

    async drain(otherWork): Promise<void> {
      stopping.hasBegun = true;
      const flushed = server.stop();
      const graceEnd = performance.now() + STREAM_GRACE;
      // Polling here spares every request from being counted.
      while (!isClosed && (server.pendingRequests > 0 || hub.isBusy)) {
        if (performance.now() > graceEnd) for (const each of stopping.streams) each.abort(serverStopping());
        await Bun.sleep(10);
      }
      await Promise.race([otherWork, closed.promise]);
      await hub.closeAll();
      await Promise.race([flushed, closed.promise]);
    },

    async close(): Promise<void> {
      stopping.hasBegun = true;
      isClosed = true;
      await setImmediate(); // Calls that were just aborted get this one turn to say so.
      const signedOut = hub.closeAll();
      // Its promise also waits for handlers, and one of those may never return.
      void server.stop(true);
      closed.resolve();
      await signedOut;
    },
  };
}
