import { ErrorType, TypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { EndpointResult } from "../endpoints/endpoint.ts";
import { buildServerHeaders, type ServerHeaders } from "../response/headers.ts";

const LOOPBACK = /^(([\w-]+\.)*localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** Which host names the server answers to, and which origins may call it (CORS and CSRF). */
export class OriginPolicy {
  /** For a request that CORS does not allow. */
  readonly defaultHeaders: ServerHeaders;
  readonly #anyOriginHeaders: ServerHeaders;
  readonly #allowedOriginHeaders: Map<string, ServerHeaders>;
  readonly #allowsEveryOrigin: boolean;
  readonly #host: WebHost;

  constructor(host: WebHost) {
    const { allowedOrigins } = host.web;
    // Also for "*": a cache must not give another origin the answer to a request that had a cookie.
    const vary: Record<string, string> = allowedOrigins.length > 0 ? { vary: "Origin" } : {};
    const corsHeaders = (origin: string): ServerHeaders =>
      buildServerHeaders(host, {
        ...vary,
        "access-control-allow-origin": origin,
        "access-control-expose-headers":
          "retry-after, x-request-id, content-disposition, location, etag, www-authenticate, x-nuncio-result, x-nuncio-session",
        ...(origin !== "*" && { "access-control-allow-credentials": "true" }),
      });
    this.#host = host;
    this.defaultHeaders = buildServerHeaders(host, vary);
    this.#anyOriginHeaders = corsHeaders("*");
    this.#allowsEveryOrigin = allowedOrigins.includes("*");
    const listed = this.#allowsEveryOrigin ? [] : allowedOrigins;
    this.#allowedOriginHeaders = new Map(listed.map((origin) => [origin, corsHeaders(origin)]));
  }

  /** Whether pages on any site may call a route that has this `crossSite`. */
  isOpenToAll(crossSite: boolean | undefined): boolean {
    return crossSite ?? this.#allowsEveryOrigin;
  }

  /** Where every origin is allowed, only the app's own has cookies. So has a followed link, which no page can read. */
  forbidsCookies(request: Request, crossSite: boolean | undefined): boolean {
    if (!this.#allowsEveryOrigin || crossSite === false) return false;
    const { method, headers } = request;
    const isLink = method === "GET" && headers.get("sec-fetch-dest") === "document";
    return !isLink && this.isUntrustedOrigin(headers);
  }

  headersFor(headers: Headers, crossSite: boolean | undefined): ServerHeaders {
    const allowedOriginHeaders =
      this.#allowedOriginHeaders.size > 0
        ? this.#allowedOriginHeaders.get(headers.get("origin") ?? "")
        : undefined;
    return (
      allowedOriginHeaders ?? (this.isOpenToAll(crossSite) ? this.#anyOriginHeaders : this.defaultHeaders)
    );
  }

  /**
   * Prevents DNS rebinding: any site can point its own name at 127.0.0.1, and so reach a developer's server
   * as its own origin.
   */
  checkHost(headers: Headers): TypedError | undefined {
    if (this.#host.production) return undefined;
    const host = headers.get("host");
    if (host === null || LOOPBACK.test(host)) return undefined;
    const name = host.replace(/:\d+$/, "").toLowerCase();
    const matches = (allowed: string): boolean =>
      allowed[0] === "." ? name.endsWith(allowed) : name === allowed;
    if (this.#host.web.allowedHosts.some(matches)) return undefined;
    const message =
      "Outside production, this server answers only to loopback names. Add this one to web.allowedHosts.";
    return new TypedError({ type: ErrorType.FORBIDDEN, message });
  }

  /** Whether a browser sent this for a page of another origin that is not listed. */
  isUntrustedOrigin(headers: Headers): boolean {
    const origin = headers.get("origin");
    if (origin !== null && this.#allowedOriginHeaders.has(origin)) return false;
    const site = headers.get("sec-fetch-site");
    if (site !== null) return site !== "same-origin" && site !== "none";
    if (origin === null) return false;
    const forwarded = this.#host.web.trustProxy ? headers.get("x-forwarded-host")?.split(",")[0] : undefined;
    const own = forwarded?.trim() ?? headers.get("host");
    return /^https?:\/\/(.+)$/.exec(origin)?.[1] !== (own ?? "").toLowerCase();
  }
}

/** The headers themselves are removed, since plugins and actions may have cookies of their own. */
export async function withoutCookies(
  request: Request,
  serve: () => EndpointResult,
): Promise<Response | undefined> {
  request.headers.delete("cookie");
  const response = await serve();
  response?.headers.delete("set-cookie");
  response?.headers.delete("x-nuncio-session");
  response?.headers.delete("access-control-allow-credentials");
  return response;
}

export function crossSiteError(): TypedError {
  const message =
    "Pages on other sites may not make this request. To allow one, add it to web.allowedOrigins.";
  return new TypedError({ type: ErrorType.FORBIDDEN, message });
}
