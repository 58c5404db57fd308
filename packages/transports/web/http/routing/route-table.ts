import {
  ErrorType,
  messageOf,
  parseRoute,
  type Route,
  SetupError,
  TypedError,
} from "../../../../core/index.ts";
import type { Exposure, RawRoute, WebHost } from "../../host.ts";
import { type Shutdown, shuttingDownError } from "../../shutdown.ts";
import { OWN_PATHS, PAGE_ASSETS } from "../conventions.ts";
import { ActionEndpoint } from "../endpoints/action-endpoint.ts";
import type { Endpoint, RequestContext } from "../endpoints/endpoint.ts";
import { pluginEndpoint } from "../endpoints/plugin-endpoint.ts";
import { requireGuard } from "../endpoints/route-guard.ts";
import { errorResponse } from "../response/responses.ts";
import { PageEndpoint } from "../static/page.ts";
import { Router } from "./router.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/** Every route of the app: Nuncio's own, the page's, the actions' and the plugins'. */
export function routeTable(host: WebHost, shutdown: Shutdown, sockets: Endpoint): Router<Endpoint> {
  const router = new Router<Endpoint>();
  const own = new Map<string, Endpoint>([
    [OWN_PATHS.health, { formatErrors: false, serve: healthy }],
    [OWN_PATHS.readiness, { formatErrors: false, serve: (context) => readiness(context, host, shutdown) }],
  ]);
  if (!host.onlyRoutes) own.set(OWN_PATHS.socket, sockets);
  for (const [path, endpoint] of own) router.add(parseRoute("GET", path), endpoint);

  const owners = new Map<string, string>();
  const add = (route: Route, owner: string, endpoint: Endpoint): void => {
    const conflict = own.has(route.path) ? `Nuncio's own ${route.path}` : owners.get(route.identity);
    if (conflict) {
      throw new SetupError(
        `The route ${route.method} ${route.path} of ${owner} clashes with ${conflict}. Give it another path.`,
      );
    }
    owners.set(route.identity, `that of ${owner}`);
    router.add(route, endpoint);
  };
  if (host.page) {
    const page = new PageEndpoint(host.page, host.logger);
    for (const path of ["/", `${PAGE_ASSETS}:file`])
      add(parseRoute("GET", path), "the setting web.page", page);
  }
  for (const action of host.onlyRoutes ? [] : host.registry.list()) {
    const { route, name, source } = action;
    if (route) add(route, `action "${name}" (${source})`, new ActionEndpoint(host, shutdown, action, route));
  }
  for (const { route: raw, source } of host.routes) {
    const route = checkedRoute(raw, source, host);
    add(route, source, pluginEndpoint(host, shutdown, raw, route));
  }
  return router;
}

export function checkedRoute(raw: RawRoute, source: string, host: Exposure): Route {
  try {
    const method = String(raw.method).toUpperCase();
    if (!METHODS.includes(method)) throw new Error(`Its method must be one of ${METHODS.join(", ")}.`);
    if (typeof raw.handler !== "function") throw new Error("Its handler must be a function.");
    requireGuard(raw, host);
    return parseRoute(method, String(raw.path));
  } catch (error) {
    throw new SetupError(`The route ${raw.method} ${raw.path} of ${source}: ${messageOf(error)}`);
  }
}

function healthy({ serverHeaders }: RequestContext): Response {
  return new Response('{"status":"ok"}', { headers: serverHeaders.json });
}

async function readiness(context: RequestContext, host: WebHost, shutdown: Shutdown): Promise<Response> {
  const isReady = !shutdown.hasStarted && (await host.isReady().catch(() => false));
  if (shutdown.hasStarted) return errorResponse(shuttingDownError(), context.serverHeaders);
  if (isReady) return healthy(context);
  const message = "The app is not ready: it is starting, or cannot reach a store.";
  return errorResponse(new TypedError({ type: ErrorType.UNAVAILABLE, message }), context.serverHeaders);
}
