import { ErrorType, TypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import { type HeaderSet, headerSet } from "../response/headers.ts";

const LOOPBACK = /^(([\w-]+\.)*localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** Which names the server answers to, and which sites' pages may call it. */
export class Sites {
  /** For a request that is granted nothing. */
  readonly usual: HeaderSet;
  readonly #open: HeaderSet;
  readonly #listed: Map<string, HeaderSet>;
  readonly #host: WebHost;

  constructor(host: WebHost) {
    const { allowedOrigins } = host.web;
    const vary: Record<string, string> = allowedOrigins.length > 0 ? { vary: "Origin" } : {};
    const grant = (origin: string): HeaderSet =>
      headerSet(host, {
        ...vary,
        "access-control-allow-origin": origin,
        "access-control-expose-headers":
          "retry-after, x-request-id, content-disposition, location, etag, www-authenticate, x-nuncio-result",
        ...(origin !== "*" && { "access-control-allow-credentials": "true" }),
      });
    this.#host = host;
    this.usual = headerSet(host, vary);
    this.#open = grant("*");
    this.#listed = new Map(allowedOrigins.map((origin) => [origin, grant(origin)]));
  }

  headersFor(headers: Headers, crossSite: boolean | undefined): HeaderSet {
    const listed = this.#listed.size > 0 ? this.#listed.get(headers.get("origin") ?? "") : undefined;
    return listed ?? (crossSite ? this.#open : this.usual);
  }

  /** Any site can point a name of its own at 127.0.0.1, and so reach a developer's server as its own origin. */
  hostRefusal(headers: Headers): TypedError | undefined {
    if (this.#host.production) return undefined;
    const host = headers.get("host");
    if (host === null || LOOPBACK.test(host)) return undefined;
    const name = host.replace(/:\d+$/, "").toLowerCase();
    const fits = (allowed: string): boolean =>
      allowed[0] === "." ? name.endsWith(allowed) : name === allowed;
    if (this.#host.web.allowedHosts.some(fits)) return undefined;
    const message =
      "Outside production, this server answers only to loopback names. Add this one to web.allowedHosts.";
    return new TypedError({ type: ErrorType.FORBIDDEN, message });
  }

  /** Whether a browser sent this for a page of another origin that is not listed. */
  isForeign(headers: Headers): boolean {
    const origin = headers.get("origin");
    if (origin !== null && this.#listed.has(origin)) return false;
    const site = headers.get("sec-fetch-site");
    if (site !== null) return site !== "same-origin" && site !== "none";
    if (origin === null) return false;
    const forwarded = this.#host.web.trustProxy ? headers.get("x-forwarded-host")?.split(",")[0] : undefined;
    const own = forwarded?.trim() ?? headers.get("host");
    return /^https?:\/\/(.+)$/.exec(origin)?.[1] !== (own ?? "").toLowerCase();
  }
}

export function crossSiteRefusal(): TypedError {
  const message =
    "Pages on other sites may not make this request. To allow one, add it to web.allowedOrigins.";
  return new TypedError({ type: ErrorType.FORBIDDEN, message });
}
