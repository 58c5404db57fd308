import { ErrorType, type Logger, TypedError, toTypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { Endpoint, EndpointResult, RequestContext } from "../endpoints/endpoint.ts";
import { takeEnvelopeRequest } from "../request/accept.ts";
import { withProxyRequestId } from "../request/request-id.ts";
import { type ErrorFormatter, encodeError } from "../response/error-format.ts";
import { mergeHeaders, type ServerHeaders } from "../response/headers.ts";
import { errorResponse } from "../response/responses.ts";
import { crossSiteError, OriginPolicy, withoutCookies } from "../security/cors-and-csrf.ts";
import { PublicFiles } from "../static/public-files.ts";
import type { Match, Router } from "./router.ts";

type Routes = Match<Endpoint> | undefined;

const NO_PATH_PARAMS: readonly string[] = [];

/** Receives every request, applies the Host, CORS and CSRF rules, and passes it to its endpoint. */
export class RequestDispatcher {
  readonly #router: Router<Endpoint>;
  readonly #originPolicy: OriginPolicy;
  readonly #files: PublicFiles | undefined;
  readonly #logger: Logger;
  readonly #trustsRequestId: boolean;
  readonly #formatter: ErrorFormatter | undefined;

  constructor(host: WebHost, router: Router<Endpoint>) {
    this.#router = router;
    this.#originPolicy = new OriginPolicy(host);
    this.#files = host.onlyRoutes ? undefined : new PublicFiles(host.publicDir);
    this.#logger = host.logger;
    this.#trustsRequestId =
      Boolean(host.web.trustProxy) && host.registry.options.defaults.rules.proxyRequestId;
    this.#formatter = host.web.formatError;
  }

  dispatch(request: Request, server: Bun.Server<unknown>): EndpointResult {
    const { url, method, headers } = request;
    // Bun's `url` is only the path when the Host header is missing or invalid.
    const start = url[0] === "/" ? 0 : url.indexOf("/", "https://".length);
    const queryStart = url.indexOf("?", start);
    const path = queryStart === -1 ? url.slice(start) : url.slice(start, queryStart);
    const preflightMethod = method === "OPTIONS" ? headers.get("access-control-request-method") : null;
    let routes: Routes;
    try {
      routes = this.#router.find(path);
    } catch (error) {
      const serverHeaders = this.#serverHeaders(request, undefined, undefined);
      if (preflightMethod !== null) return preflight({ request, serverHeaders }, undefined, preflightMethod);
      return errorResponse(toTypedError(error), serverHeaders);
    }

    const endpoint = endpointFor(routes, preflightMethod ?? method);
    const isRead = method === "GET" || method === "HEAD";
    const isWrite = isRead ? endpoint?.opensSocket === true : method !== "OPTIONS";
    const context: RequestContext = {
      request,
      method,
      server,
      query: queryStart === -1 ? "" : url.slice(queryStart + 1),
      pathParams: routes?.pathParams ?? NO_PATH_PARAMS,
      serverHeaders: this.#serverHeaders(request, routes, endpoint),
      isUntrustedOrigin: isWrite && this.#originPolicy.isUntrustedOrigin(headers),
    };

    const forbidsCookies = this.#originPolicy.forbidsCookies(request, endpoint?.crossSite);
    if (!this.#formatter && !forbidsCookies)
      return this.#serve(endpoint, context, path, routes, preflightMethod);
    const serve = this.#serve.bind(this, endpoint, context, path, routes, preflightMethod);
    const answer = this.#formatter ? this.#catchingErrors(serve, context) : serve;
    return forbidsCookies ? withoutCookies(request, answer) : answer();
  }

  /** Bun does not tell `handleError` which request failed, and a formatter needs it. */
  #catchingErrors(serve: () => EndpointResult, { serverHeaders }: RequestContext): () => EndpointResult {
    return () => Promise.try(serve).catch((error) => this.handleError(error, serverHeaders));
  }

  #serverHeaders(request: Request, routes: Routes, endpoint: Endpoint | undefined): ServerHeaders {
    const { headers } = request;
    const forOrigin = this.#originPolicy.headersFor(headers, endpoint?.crossSite);
    const shared = this.#trustsRequestId ? withProxyRequestId(forOrigin, headers) : forOrigin;
    const wantsEnvelope = takeEnvelopeRequest(headers);
    const formatter = this.#formatter;
    // A 405 follows the path's other routes, since a protocol such as MCP gives that status a meaning.
    if (!formatter || (endpoint ?? routes?.methods.values().next().value)?.formatErrors === false)
      return shared;
    return this.#withFormatter(shared, formatter, request, endpoint?.actionName, wantsEnvelope);
  }

  #withFormatter(
    shared: ServerHeaders,
    formatter: ErrorFormatter,
    request: Request,
    action: string | undefined,
    wantsEnvelope: boolean,
  ): ServerHeaders {
    return {
      ...shared,
      formatError: (error, status) => {
        try {
          return wantsEnvelope ? undefined : encodeError(formatter, error, { request, status, action });
        } catch (err) {
          const { requestId } = error;
          this.#logger.error({ err, action, requestId }, "web.formatError failed, so the envelope was sent");
          return undefined;
        }
      },
    };
  }

  #serve(
    endpoint: Endpoint | undefined,
    context: RequestContext,
    path: string,
    routes: Routes,
    preflightMethod: string | null,
  ): EndpointResult {
    const { request, method, isUntrustedOrigin } = context;
    const isRead = method === "GET" || method === "HEAD";
    const refusal =
      this.#originPolicy.checkHost(request.headers) ??
      (isUntrustedOrigin && !this.#originPolicy.isOpenToAll(endpoint?.crossSite)
        ? crossSiteError()
        : undefined);
    if (refusal) return endpoint?.refuse?.(context, refusal) ?? errorResponse(refusal, context.serverHeaders);
    if (preflightMethod !== null) return preflight(context, routes, preflightMethod);
    if (endpoint && !(isRead && endpoint.prefersStaticFiles)) return endpoint.serve(context);
    return this.#serveFileOrEndpoint(endpoint, context, path, routes);
  }

  async #serveFileOrEndpoint(
    endpoint: Endpoint | undefined,
    context: RequestContext,
    path: string,
    routes: Routes,
  ): Promise<Awaited<EndpointResult>> {
    const { method } = context;
    const file = await this.#files?.find(path);
    if (file && (method === "GET" || method === "HEAD")) return this.#files?.serve(file, path, context);
    if (endpoint) return endpoint.serve(context);
    if (!file && !routes) {
      const message = "No route or file has this path.";
      return errorResponse(new TypedError({ type: ErrorType.NOT_FOUND, message }), context.serverHeaders);
    }
    const allow = allowHeader([...(routes?.methods.keys() ?? []), ...(file ? ["GET"] : [])]);
    const extra = new Headers({ allow });
    if (method === "OPTIONS") {
      return new Response(null, { status: 204, headers: mergeHeaders(context.serverHeaders.plain, extra) });
    }
    const message = `This path takes ${allow}, and not ${method}.`;
    return errorResponse(
      new TypedError({ type: ErrorType.METHOD_NOT_ALLOWED, message }),
      context.serverHeaders,
      extra,
    );
  }

  /** The last resort, for an error that no endpoint caught. */
  handleError(err: unknown, serverHeaders: ServerHeaders = this.#originPolicy.defaultHeaders): Response {
    const requestId = serverHeaders.requestId ?? crypto.randomUUID();
    this.#logger.error({ err, requestId }, "A request could not be answered");
    return errorResponse(toTypedError(err), serverHeaders, undefined, requestId);
  }
}

function endpointFor(routes: Routes, method: string): Endpoint | undefined {
  return routes?.methods.get(method) ?? (method === "HEAD" ? routes?.methods.get("GET") : undefined);
}

function allowHeader(methods: string[]): string {
  return [...new Set([...methods, ...(methods.includes("GET") ? ["HEAD"] : []), "OPTIONS"])]
    .sort()
    .join(", ");
}

/** A CORS preflight succeeds for any path, so that a page which may call the app can read its 400, 404 or 405. */
function preflight(
  context: Pick<RequestContext, "request" | "serverHeaders">,
  routes: Routes,
  method: string,
): Response {
  const headers = mergeHeaders(context.serverHeaders.plain);
  if (routes) headers.set("allow", allowHeader([...routes.methods.keys()]));
  if (headers.has("access-control-allow-origin")) {
    const wanted = context.request.headers.get("access-control-request-headers");
    if (wanted) headers.set("access-control-allow-headers", wanted);
    headers.set("access-control-allow-methods", method);
    headers.set("access-control-max-age", "600");
  }
  return new Response(null, { status: 204, headers });
}
