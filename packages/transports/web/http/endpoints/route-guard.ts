import {
  type ActionMiddleware,
  type Call,
  type Connection,
  ErrorType,
  type PreparedAction,
  prepareAction,
  signedIn,
  TypedError,
} from "../../../../core/index.ts";
import type { Exposure, RawRoute, WebHost } from "../../host.ts";
import type { Shutdown } from "../../shutdown.ts";
import { HttpCaller } from "../request/caller.ts";
import { errorResponse, withServerHeaders } from "../response/responses.ts";
import { callErrorResponse, keepHeadersOnFailure } from "../response/streamed-body.ts";
import { isLoopback } from "../security/cors-and-csrf.ts";
import type { RequestContext } from "./endpoint.ts";

type Handler = (connection: Connection) => Response | Promise<Response>;

const PROXY_HEADERS = ["forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"];
const HOW_TO_FIX =
  "Give the plugin middleware whose guard refuses those who may not use it (signedIn and rateLimit do not)";

/** Runs a plugin's route as a call, so that its caller is identified and checked as an action's is. */
export class RouteGuard {
  readonly #host: WebHost;
  readonly #shutdown: Shutdown;
  readonly #action: PreparedAction;
  readonly #handlers = new WeakMap<Connection, Handler>();

  constructor(host: WebHost, shutdown: Shutdown, raw: RawRoute) {
    this.#host = host;
    this.#shutdown = shutdown;
    const definition = {
      name: `${raw.method.toUpperCase()} ${raw.path}`,
      middleware: [...(lacksGuard(raw) ? [{ guard: requireLocalCaller }] : []), ...(raw.middleware ?? [])],
      timeout: Number.POSITIVE_INFINITY,
      run: (_params: never, connection: Connection) => this.#handlers.get(connection)?.(connection),
    };
    const options = { ...host.registry.options, networkMiddleware: [] };
    this.#action = { ...prepareAction(definition, "a plugin", options), isQuiet: true };
  }

  async serve(context: RequestContext, handler: Handler): Promise<Response> {
    const { pipeline } = this.#host;
    const caller = new HttpCaller(this.#host, context);
    const call: Call = pipeline.open(this.#action, caller, {});
    this.#handlers.set(call, handler);
    // `withServerHeaders` refuses anything that is not a response.
    const encode = (result: unknown): Response | Promise<Response> => {
      const original = result as Response;
      const response = withServerHeaders(original, context, this.#shutdown, caller.addedHeaders);
      caller.status = response.status;
      return keepHeadersOnFailure(original, response, context, callErrorResponse(call, context));
    };
    const outcome = await pipeline.dispatch(call, encode);
    if (!outcome.error) return outcome.value;
    return errorResponse(outcome.error, context.serverHeaders, caller.addedHeaders, call.requestId);
  }
}

/** Throws if a restricted route would be open to more than this machine. */
export function requireGuard(raw: RawRoute, { production, web }: Exposure): void {
  if (!lacksGuard(raw)) return;
  if (production) throw new Error(`It needs a guard in production. ${HOW_TO_FIX}.`);
  if (web.host !== undefined && web.host !== "::1" && !isLoopback(web.host)) {
    throw new Error(`It needs a guard, since the app listens on ${web.host}. ${HOW_TO_FIX}, or unset HOST.`);
  }
}

function lacksGuard({ restricted, middleware = [] }: RawRoute): boolean {
  return restricted === true && !middleware.some(restrictsAccess);
}

/** A rate limit only slows a caller down, and `signedIn` allows anyone who signs up or has any API key. */
function restrictsAccess({ guard, openapi }: ActionMiddleware<never>): boolean {
  const errors = openapi?.errors ?? [];
  const onlyLimits = errors.length > 0 && errors.every((type) => type === ErrorType.RATE_LIMITED);
  return guard !== undefined && guard !== signedIn.guard && !onlyLimits;
}

/** Through a tunnel or a proxy, other machines can reach a server that listens on loopback. */
function requireLocalCaller({ request }: Connection): void {
  const headers = request?.headers;
  if (isLoopback(headers?.get("host") ?? "") && !PROXY_HEADERS.some((name) => headers?.has(name))) return;
  const message = `This route has no guard, so it answers only on a loopback name and with no proxy. ${HOW_TO_FIX}.`;
  throw new TypedError({ type: ErrorType.FORBIDDEN, message });
}
