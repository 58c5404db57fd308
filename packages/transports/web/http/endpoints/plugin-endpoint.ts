import {
  bindBodyToScope,
  ErrorType,
  inScope,
  type Route,
  TypedError,
  toTypedError,
} from "../../../../core/index.ts";
import type { RawRoute, WebHost } from "../../host.ts";
import type { Stopping } from "../../stopping.ts";
import { readBody, unreadBody } from "../request/body.ts";
import { clientAddress } from "../request/client-address.ts";
import { adopted, errorResponse } from "../response/responses.ts";
import { routeAddresses } from "../routing/route-address.ts";
import { paramNames, startsWithParam } from "../routing/router.ts";
import { type Endpoint, patiently, type Visit } from "./endpoint.ts";
import { RouteGuard } from "./route-guard.ts";

/** Serves a plugin's route, with the same limits, headers and error envelope as an action's. */
export function rawEndpoint(host: WebHost, stopping: Stopping, raw: RawRoute, route: Route): Endpoint {
  const names = paramNames(route);
  const label = `${route.method} ${route.path}`;
  const guard = raw.middleware || raw.restricted ? new RouteGuard(host, stopping, raw) : undefined;

  async function serve(visit: Visit): Promise<Response> {
    try {
      const request = await bounded(visit, host);
      routeAddresses.set(request, () => clientAddress(visit, host.web));
      const params = Object.fromEntries(names.map((name, index) => [name, visit.values[index] ?? ""]));
      if (guard) {
        return await patiently(
          visit,
          guard.serve(visit, (connection) => raw.handler(request, params, connection)),
        );
      }
      const work = inScope({ services: host.services }, async () =>
        bindBodyToScope(await raw.handler(request, params)),
      );
      const response = adopted(await patiently(visit, work), visit, stopping);
      const { status } = response;
      // As with a throw, being unavailable is not logged: a health check may say so all day.
      if (status >= 500 && status !== 503) host.logger.error({ route: label, status }, "A route failed");
      return response;
    } catch (thrown) {
      const error = toTypedError(thrown);
      const requestId = crypto.randomUUID();
      if (error.type === ErrorType.INTERNAL) {
        host.logger.error({ route: label, requestId, err: error.cause ?? error }, "A route failed");
      }
      return errorResponse(error, visit.headers, undefined, requestId);
    }
  }

  return { crossSite: raw.crossSite, yieldsToFiles: startsWithParam(route), serve };
}

/** A request whose URL is whole and whose body is within the limit, so that a handler can trust both. */
async function bounded(visit: Visit, { limits }: WebHost): Promise<Request> {
  const { url, method, headers, signal } = visit.request;
  if (!URL.canParse(url)) {
    throw new TypedError({ type: ErrorType.BAD_REQUEST, message: "The Host header is missing or invalid." });
  }
  try {
    // The DOM's types refuse shared memory, which a request's bytes never are.
    const body = (await readBody(visit, limits, undefined)) as Uint8Array<ArrayBuffer> | undefined;
    return body ? new Request(url, { method, headers, signal, body }) : visit.request;
  } catch (thrown) {
    throw unreadBody(thrown);
  }
}
