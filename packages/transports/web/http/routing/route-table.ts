import {
  ErrorType,
  messageOf,
  parseRoute,
  type Route,
  SetupError,
  TypedError,
} from "../../../../core/index.ts";
import type { Exposure, RawRoute, WebHost } from "../../host.ts";
import { type Stopping, serverStopping } from "../../stopping.ts";
import { OWN_PATHS, PAGE_ASSETS } from "../conventions.ts";
import { ActionEndpoint } from "../endpoints/action-endpoint.ts";
import type { Endpoint, Visit } from "../endpoints/endpoint.ts";
import { rawEndpoint } from "../endpoints/plugin-endpoint.ts";
import { requireGuard } from "../endpoints/route-guard.ts";
import { errorResponse } from "../response/responses.ts";
import { PageEndpoint } from "../static/page.ts";
import { Router } from "./router.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/** Every route of the app: Nuncio's own, the page's, the actions' and the plugins'. */
export function routeTable(host: WebHost, stopping: Stopping, sockets: Endpoint): Router<Endpoint> {
  const router = new Router<Endpoint>();
  const own = new Map<string, Endpoint>([
    [OWN_PATHS.health, { serve: healthy }],
    [OWN_PATHS.readiness, { serve: (visit) => readiness(visit, host, stopping) }],
  ]);
  if (!host.onlyRoutes) own.set(OWN_PATHS.socket, sockets);
  for (const [path, endpoint] of own) router.add(parseRoute("GET", path), endpoint);

  const owners = new Map<string, string>();
  const add = (route: Route, owner: string, endpoint: Endpoint): void => {
    const rival = own.has(route.path) ? `Nuncio's own ${route.path}` : owners.get(route.identity);
    if (rival) {
      throw new SetupError(
        `The route ${route.method} ${route.path} of ${owner} clashes with ${rival}. Give it another path.`,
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
    if (route) add(route, `action "${name}" (${source})`, new ActionEndpoint(host, stopping, action, route));
  }
  for (const { route: raw, source } of host.routes) {
    const route = checkedRoute(raw, source, host);
    add(route, source, rawEndpoint(host, stopping, raw, route));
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

function healthy({ headers }: Visit): Response {
  return new Response('{"status":"ok"}', { headers: headers.json });
}

async function readiness(visit: Visit, host: WebHost, stopping: Stopping): Promise<Response> {
  const isReady = !stopping.hasBegun && (await host.isReady().catch(() => false));
  if (stopping.hasBegun) return errorResponse(serverStopping(), visit.headers);
  if (isReady) return healthy(visit);
  const message = "The app is not ready: it is starting, or cannot reach a store.";
  return errorResponse(new TypedError({ type: ErrorType.UNAVAILABLE, message }), visit.headers);
}
