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
import type { Stopping } from "../../stopping.ts";
import { HttpCaller } from "../request/caller.ts";
import { adopted, errorResponse } from "../response/responses.ts";
import { isLoopback } from "../security/origin-policy.ts";
import type { Visit } from "./endpoint.ts";

type Handle = (connection: Connection) => Response | Promise<Response>;

const FORWARDING = ["forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"];
const REMEDY =
  "Give the plugin middleware whose guard refuses those who may not use it (signedIn and rateLimit do not)";

/** Runs a plugin's route as a call, so that its caller is identified and checked as an action's is. */
export class RouteGuard {
  readonly #host: WebHost;
  readonly #stopping: Stopping;
  readonly #action: PreparedAction;
  readonly #handles = new WeakMap<Connection, Handle>();

  constructor(host: WebHost, stopping: Stopping, raw: RawRoute) {
    this.#host = host;
    this.#stopping = stopping;
    const definition = {
      name: `${raw.method.toUpperCase()} ${raw.path}`,
      middleware: [...(lacksGuard(raw) ? [{ guard: refuseStrangers }] : []), ...(raw.middleware ?? [])],
      timeout: Number.POSITIVE_INFINITY,
      run: (_params: never, connection: Connection) => this.#handles.get(connection)?.(connection),
    };
    const options = { ...host.registry.options, networkMiddleware: [] };
    this.#action = { ...prepareAction(definition, "a plugin", options), isQuiet: true };
  }

  async serve(visit: Visit, handle: Handle): Promise<Response> {
    const { pipeline } = this.#host;
    const caller = new HttpCaller(this.#host, visit);
    const call: Call = pipeline.open(this.#action, caller, {});
    this.#handles.set(call, handle);
    // `adopted` refuses anything that is not a response.
    const encode = (result: unknown): Response => {
      const response = adopted(result as Response, visit, this.#stopping, caller.addedHeaders);
      caller.status = response.status;
      return response;
    };
    const outcome = await pipeline.dispatch(call, encode);
    if (!outcome.error) return outcome.value;
    return errorResponse(outcome.error, visit.headers, caller.addedHeaders, call.requestId);
  }
}

/** Throws if a restricted route would be open to more than this machine. */
export function requireGuard(raw: RawRoute, { production, web }: Exposure): void {
  if (!lacksGuard(raw)) return;
  if (production) throw new Error(`It needs a guard in production. ${REMEDY}.`);
  if (web.host !== undefined && web.host !== "::1" && !isLoopback(web.host)) {
    throw new Error(`It needs a guard, since the app listens on ${web.host}. ${REMEDY}, or unset HOST.`);
  }
}

function lacksGuard({ restricted, middleware = [] }: RawRoute): boolean {
  return restricted === true && !middleware.some(keepsOut);
}

/** A rate limit only slows a stranger down, and `signedIn` admits anyone who signs up and the narrowest key. */
function keepsOut({ guard, openapi }: ActionMiddleware<never>): boolean {
  const errors = openapi?.errors ?? [];
  const onlyLimits = errors.length > 0 && errors.every((type) => type === ErrorType.RATE_LIMITED);
  return guard !== undefined && guard !== signedIn.guard && !onlyLimits;
}

/** A tunnel or a proxy brings other machines to a server that listens on loopback. */
function refuseStrangers({ request }: Connection): void {
  const headers = request?.headers;
  if (isLoopback(headers?.get("host") ?? "") && !FORWARDING.some((name) => headers?.has(name))) return;
  const message = `This route has no guard, so it answers only on a loopback name and with no proxy. ${REMEDY}.`;
  throw new TypedError({ type: ErrorType.FORBIDDEN, message });
}
