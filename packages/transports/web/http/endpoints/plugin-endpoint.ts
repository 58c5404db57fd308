import {
  badRequest,
  bindBodyToScope,
  ErrorType,
  inScope,
  type Route,
  toTypedError,
} from "../../../../core/index.ts";
import type { RawRoute, WebHost } from "../../host.ts";
import type { Shutdown } from "../../shutdown.ts";
import { readBody, toBodyReadError } from "../request/body.ts";
import { clientAddress } from "../request/client-address.ts";
import { errorResponse, withServerHeaders } from "../response/responses.ts";
import { keepHeadersOnFailure } from "../response/streamed-body.ts";
import { routeAddresses } from "../routing/route-address.ts";
import { paramNames, startsWithParam } from "../routing/router.ts";
import { type Endpoint, type RequestContext, withoutIdleTimeout } from "./endpoint.ts";
import { RouteGuard } from "./route-guard.ts";

/** Serves a plugin's route, with the same limits, headers and error format as an action's. */
export function pluginEndpoint(host: WebHost, shutdown: Shutdown, raw: RawRoute, route: Route): Endpoint {
  const names = paramNames(route);
  const label = `${route.method} ${route.path}`;
  const guard = raw.middleware || raw.restricted ? new RouteGuard(host, shutdown, raw) : undefined;

  async function serve(context: RequestContext): Promise<Response> {
    try {
      const request = await checkedRequest(context, host, raw);
      routeAddresses.set(request, () => clientAddress(context, host.web));
      const params = Object.fromEntries(names.map((name, index) => [name, context.pathParams[index] ?? ""]));
      if (guard) {
        return await withoutIdleTimeout(
          context,
          guard.serve(context, (connection) => raw.handler(request, params, connection)),
        );
      }
      const work = inScope({ services: host.services }, async () =>
        bindBodyToScope(await raw.handler(request, params)),
      );
      const original = await withoutIdleTimeout(context, work);
      const response = withServerHeaders(original, context, shutdown);
      const { status } = response;
      // A 503 is not logged, whether thrown or returned: a health check may return it all day.
      if (status >= 500 && status !== 503) host.logger.error({ route: label, status }, "A route failed");
      return keepHeadersOnFailure(original, response, context, (thrown, kept) =>
        failed(thrown, context, kept),
      );
    } catch (thrown) {
      return failed(thrown, context);
    }
  }

  function failed(thrown: unknown, { serverHeaders }: RequestContext, extra?: Headers): Response {
    const error = toTypedError(thrown);
    const requestId = serverHeaders.requestId ?? crypto.randomUUID();
    if (error.type === ErrorType.INTERNAL) {
      host.logger.error({ route: label, requestId, err: error.cause ?? error }, "A route failed");
    }
    return errorResponse(error, serverHeaders, extra, requestId);
  }

  return {
    // A restricted route may trust whoever is on this machine, and so is every page in the developer's browser.
    crossSite: raw.crossSite ?? (raw.restricted ? false : undefined),
    formatErrors: raw.formatErrors,
    prefersStaticFiles: startsWithParam(route),
    serve,
  };
}

/** Returns a request whose URL is absolute and whose body is within the limit, so that a handler can trust both. */
async function checkedRequest(
  context: RequestContext,
  { limits }: WebHost,
  { streamBody }: RawRoute,
): Promise<Request> {
  const { url, method, headers, signal } = context.request;
  if (!URL.canParse(url)) {
    throw badRequest("The Host header is missing or invalid.");
  }
  if (streamBody) return context.request;
  try {
    // The DOM's types refuse shared memory, which a request's bytes never are.
    const body = (await readBody(context, limits, undefined)) as Uint8Array<ArrayBuffer> | undefined;
    return body ? new Request(url, { method, headers, signal, body }) : context.request;
  } catch (thrown) {
    throw toBodyReadError(thrown);
  }
}
