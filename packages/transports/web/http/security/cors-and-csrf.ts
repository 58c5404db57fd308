import { ErrorType, TypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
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
  readonly #host: WebHost;

  constructor(host: WebHost) {
    const { allowedOrigins } = host.web;
    const vary: Record<string, string> = allowedOrigins.length > 0 ? { vary: "Origin" } : {};
    const corsHeaders = (origin: string): ServerHeaders =>
      buildServerHeaders(host, {
        ...vary,
        "access-control-allow-origin": origin,
        "access-control-expose-headers":
          "retry-after, x-request-id, content-disposition, location, etag, www-authenticate, x-nuncio-result",
        ...(origin !== "*" && { "access-control-allow-credentials": "true" }),
      });
    this.#host = host;
    this.defaultHeaders = buildServerHeaders(host, vary);
    this.#anyOriginHeaders = corsHeaders("*");
    this.#allowedOriginHeaders = new Map(allowedOrigins.map((origin) => [origin, corsHeaders(origin)]));
  }

  headersFor(headers: Headers, crossSite: boolean | undefined): ServerHeaders {
    const allowedOriginHeaders =
      this.#allowedOriginHeaders.size > 0
        ? this.#allowedOriginHeaders.get(headers.get("origin") ?? "")
        : undefined;
    return allowedOriginHeaders ?? (crossSite ? this.#anyOriginHeaders : this.defaultHeaders);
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

export function crossSiteError(): TypedError {
  const message =
    "Pages on other sites may not make this request. To allow one, add it to web.allowedOrigins.";
  return new TypedError({ type: ErrorType.FORBIDDEN, message });
}
