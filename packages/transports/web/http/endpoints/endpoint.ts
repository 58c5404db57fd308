import type { TypedError } from "../../../../core/index.ts";
import type { HeaderSet } from "../response/headers.ts";

/**
 * A connection that is silent for this long is closed. It outlasts the usual time-out of an action,
 * so that most requests need no timer of their own, and the 60 s for which load balancers keep a connection.
 */
export const IDLE_SECONDS = 75;

/** One request that has found its endpoint. */
export interface Visit {
  readonly request: Request;
  readonly method: string;
  readonly server: Bun.Server<unknown>;
  /** Without the `?`, still encoded. */
  readonly query: string;
  /** The route's parameters in order, decoded. */
  readonly values: readonly string[];
  /** What every answer to this request carries. */
  readonly headers: HeaderSet;
  /** A write from a site that `web.allowedOrigins` does not list. */
  readonly isForeign: boolean;
}

/** Undefined once the request has become a socket. */
export type Answer = Response | undefined | Promise<Response | undefined>;

export interface Endpoint {
  readonly crossSite?: boolean | undefined;
  /** Whether even a GET is held to the cross-site rule. */
  readonly opensSocket?: boolean;
  /** Whether a file in `public/` comes first, as it does where the route starts with a parameter. */
  readonly yieldsToFiles?: boolean;
  serve(visit: Visit): Answer;
  /** Answers a request that was turned away before `serve`, where that is to be logged. */
  refuse?(visit: Visit, error: TypedError): Response;
}

/** Keeps the connection open however long the work takes, and bounds it again afterwards. */
export async function patiently<Result>({ server, request }: Visit, work: Promise<Result>): Promise<Result> {
  server.timeout(request, 0);
  try {
    return await work;
  } finally {
    server.timeout(request, IDLE_SECONDS);
  }
}
