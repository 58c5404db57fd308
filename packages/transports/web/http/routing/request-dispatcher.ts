import { ErrorType, type Logger, TypedError, toTypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { Answer, Endpoint, Visit } from "../endpoints/endpoint.ts";
import { layered } from "../response/headers.ts";
import { errorResponse } from "../response/responses.ts";
import { crossSiteRefusal, Sites } from "../security/origin-policy.ts";
import { PublicFiles } from "../static/public-files.ts";
import type { Match, Router } from "./router.ts";

type Routes = Match<Endpoint> | undefined;

const NO_VALUES: readonly string[] = [];

/** Takes every request: finds its endpoint, and applies the rules that hold for all of them. */
export class Front {
  readonly #router: Router<Endpoint>;
  readonly #sites: Sites;
  readonly #files: PublicFiles | undefined;
  readonly #logger: Logger;

  constructor(host: WebHost, router: Router<Endpoint>) {
    this.#router = router;
    this.#sites = new Sites(host);
    this.#files = host.onlyRoutes ? undefined : new PublicFiles(host.publicDir);
    this.#logger = host.logger;
  }

  answer(request: Request, server: Bun.Server<unknown>): Answer {
    const { url, method, headers } = request;
    // Bun gives only the path when the Host header is missing or odd.
    const start = url[0] === "/" ? 0 : url.indexOf("/", "https://".length);
    const mark = url.indexOf("?", start);
    const path = mark === -1 ? url.slice(start) : url.slice(start, mark);
    let routes: Routes;
    try {
      routes = this.#router.find(path);
    } catch (error) {
      return errorResponse(toTypedError(error), this.#sites.headersFor(headers, false));
    }

    const asked = method === "OPTIONS" ? headers.get("access-control-request-method") : null;
    const endpoint = endpointFor(routes, asked ?? method);
    const isRead = method === "GET" || method === "HEAD";
    const isWrite = isRead ? endpoint?.opensSocket === true : method !== "OPTIONS";
    const visit: Visit = {
      request,
      method,
      server,
      query: mark === -1 ? "" : url.slice(mark + 1),
      values: routes?.values ?? NO_VALUES,
      headers: this.#sites.headersFor(headers, endpoint?.crossSite),
      isForeign: isWrite && this.#sites.isForeign(headers),
    };

    const refusal =
      this.#sites.hostRefusal(headers) ??
      (visit.isForeign && !endpoint?.crossSite ? crossSiteRefusal() : undefined);
    if (refusal) return endpoint?.refuse?.(visit, refusal) ?? errorResponse(refusal, visit.headers);
    if (asked !== null) return preflight(visit, routes, asked);
    if (endpoint && !(isRead && endpoint.yieldsToFiles)) return endpoint.serve(visit);
    return this.#fileOr(endpoint, visit, path, routes);
  }

  async #fileOr(
    endpoint: Endpoint | undefined,
    visit: Visit,
    path: string,
    routes: Routes,
  ): Promise<Awaited<Answer>> {
    const { method } = visit;
    const file = await this.#files?.find(path);
    if (file && (method === "GET" || method === "HEAD")) return this.#files?.serve(file, path, visit);
    if (endpoint) return endpoint.serve(visit);
    if (!file && !routes) {
      const message = "No route or file has this path.";
      return errorResponse(new TypedError({ type: ErrorType.NOT_FOUND, message }), visit.headers);
    }
    const allow = allowed([...(routes?.methods.keys() ?? []), ...(file ? ["GET"] : [])]);
    const extra = new Headers({ allow });
    if (method === "OPTIONS") {
      return new Response(null, { status: 204, headers: layered(visit.headers.plain, extra) });
    }
    const message = `This path takes ${allow}, and not ${method}.`;
    return errorResponse(
      new TypedError({ type: ErrorType.METHOD_NOT_ALLOWED, message }),
      visit.headers,
      extra,
    );
  }

  /** The last resort, for a fault that no endpoint caught. */
  failed(err: Error): Response {
    const requestId = crypto.randomUUID();
    this.#logger.error({ err, requestId }, "A request could not be answered");
    return errorResponse(toTypedError(err), this.#sites.usual, undefined, requestId);
  }
}

function endpointFor(routes: Routes, method: string): Endpoint | undefined {
  return routes?.methods.get(method) ?? (method === "HEAD" ? routes?.methods.get("GET") : undefined);
}

function allowed(methods: string[]): string {
  return [...new Set([...methods, ...(methods.includes("GET") ? ["HEAD"] : []), "OPTIONS"])]
    .sort()
    .join(", ");
}

/** It passes whatever the path, so that a page which may call the app can read its 404 or 405. */
function preflight(visit: Visit, routes: Routes, method: string): Response {
  const headers = layered(visit.headers.plain);
  if (routes) headers.set("allow", allowed([...routes.methods.keys()]));
  if (headers.has("access-control-allow-origin")) {
    const wanted = visit.request.headers.get("access-control-request-headers");
    if (wanted) headers.set("access-control-allow-headers", wanted);
    headers.set("access-control-allow-methods", method);
    headers.set("access-control-max-age", "600");
  }
  return new Response(null, { status: 204, headers });
}
