import type { TypedError } from "../../../../core/index.ts";
import type { ServerHeaders } from "../response/headers.ts";

/**
 * A connection that is silent for this long is closed. It is longer than an action's default time-out,
 * so most requests need no timer of their own. It is also longer than the 60 s that load balancers keep a connection.
 */
export const IDLE_TIMEOUT_SECONDS = 75;

/** One request, with what routing found out about it. */
export interface RequestContext {
  readonly request: Request;
  readonly method: string;
  readonly server: Bun.Server<unknown>;
  /** Without the `?`, still encoded. */
  readonly query: string;
  /** The route's parameters in order, decoded. */
  readonly pathParams: readonly string[];
  /** The security and CORS headers of every response to this request. */
  readonly serverHeaders: ServerHeaders;
  /** A write from a site that `web.allowedOrigins` does not list. */
  readonly isUntrustedOrigin: boolean;
}

/** Undefined once the request has become a socket. */
export type EndpointResult = Response | undefined | Promise<Response | undefined>;

export interface Endpoint {
  /** Whether pages on any site may call it. If undefined, they may where `web.allowedOrigins` is `"*"`. */
  readonly crossSite?: boolean | undefined;
  readonly actionName?: string;
  /** `false` keeps its errors from `web.formatError`. */
  readonly formatErrors?: boolean | undefined;
  /** If true, the CSRF check also applies to a GET. */
  readonly opensSocket?: boolean;
  /** Whether a file in `public/` comes first, as it does where the route starts with a parameter. */
  readonly prefersStaticFiles?: boolean;
  serve(context: RequestContext): EndpointResult;
  /** Answers a request that was rejected before `serve`. For endpoints that log such requests. */
  refuse?(context: RequestContext, error: TypedError): Response;
}

/** Turns off the connection's idle time-out while `work` runs, and turns it on again afterwards. */
export async function withoutIdleTimeout<Result>(
  { server, request }: RequestContext,
  work: Promise<Result>,
): Promise<Result> {
  server.timeout(request, 0);
  try {
    return await work;
  } finally {
    server.timeout(request, IDLE_TIMEOUT_SECONDS);
  }
}
