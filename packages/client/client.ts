import { abortError, ClientError } from "./error.ts";
import { HttpTransport } from "./http.ts";
import { containsFile, toJson } from "./json.ts";
import { fetchLive, type QueryContext } from "./live-query.ts";
import { followLive } from "./live-subscription.ts";
import { ReconnectingSocket } from "./reconnecting-socket.ts";
import type { Route } from "./routes.ts";
import type {
  CallOptions,
  Client,
  ClientOptions,
  LiveSubscriber,
  SocketStatus,
  Subscriber,
} from "./types.ts";

/**
 * Makes a client from the `routes` in nuncio.gen.ts. It connects to nothing until it is used.
 *
 * By default it calls over HTTP, and in a browser it calls the page's own origin. Elsewhere, `url` is required.
 *
 * @example
 * ```ts
 * import { createClient, type Routes } from "nuncio/client";
 *
 * // In an app: import { routes } from "./nuncio.gen.ts";
 * declare const routes: Routes<{ status: { run(): { uptime: number } } }>;
 *
 * const client = createClient({ routes, url: "http://localhost:8080" });
 * const { uptime } = await client.call("status");
 * ```
 */
export function createClient<Actions, Channels = unknown>(
  options: ClientOptions<Actions, Channels>,
): Client<Actions, Channels> {
  const { routes } = options;
  const page: { href: string } | undefined = Reflect.get(globalThis, "location");
  // This resolves to "/". In a `web.page`, the server makes it relative, so that it follows a proxy's prefix.
  const url = baseUrl(options.url ?? "/_page/..", page?.href);
  const http = new HttpTransport(url, options, () => socket.reconnect());
  const socket: ReconnectingSocket = new ReconnectingSocket(
    () => {
      const address = `${url.replace("http", "ws")}/ws`;
      // Bun and Node take headers here, which the DOM's type does not know. A browser would throw.
      return new WebSocket(address, page ? [] : ({ headers: Object.fromEntries(http.headers()) } as never));
    },
    () => http.ownHeaders(),
  );

  function routeOf(name: string, needsPath?: boolean): Route {
    const route = Object.hasOwn(routes, name) && routes[name];
    if (route && (route.path || !needsPath)) return route;
    const message = route
      ? `"${name}" has no HTTP route, which a file or a Response needs.`
      : `There is no action named "${name}" in the routes. Run \`nuncio types\`.`;
    throw new ClientError({ type: "NOT_FOUND", message });
  }

  async function* results(
    name: string,
    params: object = {},
    given: CallOptions = {},
  ): AsyncGenerator<unknown> {
    const { via = options.via, signal, idempotencyKey } = given;
    const hasFile = containsFile(params);
    const route = routeOf(name, hasFile);
    if (signal?.aborted) throw abortError(signal);
    const bySocket = !route.path || (via === "websocket" && route.socket !== false && !hasFile);
    yield* bySocket
      ? socket.connect().call({ messageType: "action", action: name, idempotencyKey, params }, signal)
      : http.call(route, params, given);
  }

  async function collect(name: string, params?: object, given?: CallOptions): Promise<unknown> {
    const chunks: unknown[] = [];
    for await (const result of results(name, params, given)) {
      if (!routes[name]?.stream) return result;
      chunks.push(result);
    }
    return chunks;
  }

  // The params are copied, since they are sent again on each socket.
  const live = (name: string, params: object, subscriber: LiveSubscriber): (() => void) =>
    followLive(socket, name, JSON.parse(toJson(params)), subscriber);

  const client = {
    call: (name: string, params?: object, given?: CallOptions) =>
      (routes[name]?.stream ? results : collect)(name, params, given),
    attempt: (name: string, params?: object, given?: CallOptions) =>
      collect(name, params, given).then(
        (data) => ({ data }),
        (error) => {
          if (error.type === "VALIDATION" || routes[name]?.errors?.includes(error.type)) return { error };
          throw error;
        },
      ),
    response: async (name: string, params: object = {}, given: CallOptions = {}) =>
      http.response(routeOf(name, true), params, given),
    live,
    queryOptions(name: string, params: object = {}, given?: CallOptions & { live?: boolean }) {
      // TanStack Query hashes the key as JSON, and would throw on a bigint.
      const queryKey = [name, JSON.parse(toJson(params))];
      if (!given?.live) {
        return {
          queryKey,
          queryFn: ({ signal }: CallOptions) => collect(name, params, { ...given, signal }),
        };
      }
      return {
        // With the key of a plain query, that one's slow response could replace a newer result.
        queryKey: [...queryKey, "live"],
        queryFn: (context: QueryContext) =>
          fetchLive(context, (subscriber) => live(name, queryKey[1], subscriber)),
        // Only a fetch starts it, so hydrated or initial data must not count as fresh.
        staleTime: 0,
        refetchOnMount: "always",
      };
    },
    mutationOptions: (name: string, given?: CallOptions) => ({
      mutationKey: [name],
      mutationFn: (params?: object) => collect(name, params, given),
    }),
    // The copy lets one object be subscribed twice, and ended once.
    subscribe: (channel: string, subscriber: Subscriber) =>
      socket.subscribe(channel, Object.create(subscriber)),
    get status() {
      return socket.status;
    },
    watch(watcher: (status: SocketStatus) => void) {
      socket.watchers.add(watcher);
      watcher(socket.status);
      return () => void socket.watchers.delete(watcher);
    },
    reconnect: () => socket.reconnect(),
    close: () => socket.close(),
  } satisfies Record<keyof Client<Actions>, unknown>;
  // The server checks params and shapes results, by the same actions that these types are made from.
  return client as unknown as Client<Actions, Channels>;
}

function baseUrl(given: string, page: string | undefined): string {
  const url = URL.canParse(given, page) ? new URL(given, page) : undefined;
  if (url?.protocol.startsWith("http")) return url.origin + url.pathname.replace(/\/$/, "");
  throw new TypeError('createClient needs the server\'s `url`, such as "http://localhost:8080".');
}
