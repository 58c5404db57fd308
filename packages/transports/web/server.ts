import { setImmediate } from "node:timers/promises";
import { messageOf, outsideScope, SetupError } from "../../core/index.ts";
import type { WebHost } from "./host.ts";
import { IDLE_TIMEOUT_SECONDS } from "./http/endpoints/endpoint.ts";
import { RequestDispatcher } from "./http/routing/request-dispatcher.ts";
import { routeTable } from "./http/routing/route-table.ts";
import { openSharedPort } from "./shared-port.ts";
import { Shutdown, shuttingDownError } from "./shutdown.ts";
import { type SocketData, SocketServer } from "./socket/socket-server.ts";

export interface WebServer {
  readonly url: string;
  /** The number of open WebSockets. */
  readonly sockets: number;
  /** Stops accepting, lets accepted calls and `otherWork` finish, and then closes the sockets. */
  drain(otherWork: Promise<unknown>): Promise<void>;
  /** Ends whatever is left at once. */
  close(): Promise<void>;
}

/** How long a stream has to finish by itself once the server is stopping. */
const STREAM_GRACE_MS = 2000;

/** Serves the app's actions over HTTP and WebSocket, and its `public/` folder. */
export async function serve(host: WebHost): Promise<WebServer> {
  const shutdown = new Shutdown();
  let server: Bun.Server<SocketData> | undefined;
  const socketServer = new SocketServer(host, shutdown, (topic, frame) =>
    server?.publish(topic, frame, false),
  );
  const dispatcher = new RequestDispatcher(host, routeTable(host, shutdown, socketServer.endpoint));
  if (host.channels.size > 0 && !host.onlyRoutes) await host.pubsub.listen(socketServer.topics);
  server = outsideScope(() => listen(host, dispatcher, socketServer));
  return toWebServer(server, socketServer, shutdown);
}

function listen(
  { web, production, sharedPort }: WebHost,
  dispatcher: RequestDispatcher,
  socketServer: SocketServer,
): Bun.Server<SocketData> {
  const hostname = web.host ?? (production ? undefined : "127.0.0.1");
  const address = { port: web.port, ...(hostname && { hostname }) };
  const listenOn = (port: number): Bun.Server<SocketData> =>
    Bun.serve({
      ...address,
      port,
      reusePort: sharedPort !== undefined,
      development: false,
      idleTimeout: IDLE_TIMEOUT_SECONDS,
      // Bun's own error response has no body, so each route enforces the limit itself.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      fetch: (request, server) => dispatcher.dispatch(request, server),
      error: (error) => dispatcher.handleError(error),
      websocket: socketServer.handler,
    });
  try {
    return sharedPort === "open" ? openSharedPort(address, listenOn) : listenOn(web.port);
  } catch (error) {
    throw new SetupError(
      error instanceof Error && "code" in error && error.code === "EADDRINUSE"
        ? `Port ${web.port} is in use. Stop what is using it, or choose another with PORT or web.port.`
        : `Cannot listen on port ${web.port} of ${hostname ?? "all interfaces"}: ${messageOf(error)}. Check PORT and HOST.`,
    );
  }
}

function toWebServer(
  server: Bun.Server<SocketData>,
  socketServer: SocketServer,
  shutdown: Shutdown,
): WebServer {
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
      shutdown.hasStarted = true;
      const flushed = server.stop();
      const graceEnd = performance.now() + STREAM_GRACE_MS;
      // With polling, the server does not have to count every request.
      while (!isClosed && (server.pendingRequests > 0 || socketServer.isBusy)) {
        for (const each of shutdown.subscriptions) each.abort(shuttingDownError());
        if (performance.now() > graceEnd)
          for (const each of shutdown.streams) each.abort(shuttingDownError());
        await Bun.sleep(10);
      }
      await Promise.race([otherWork, closed.promise]);
      await socketServer.closeAll();
      await Promise.race([flushed, closed.promise]);
    },

    async close(): Promise<void> {
      shutdown.hasStarted = true;
      isClosed = true;
      await setImmediate(); // Calls that were just aborted get one turn of the event loop to send their error.
      const signedOut = socketServer.closeAll();
      // Its promise also waits for handlers, and one of those may never return.
      void server.stop(true);
      closed.resolve();
      await signedOut;
    },
  };
}
