import type { Caller, Session, TypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import { HTTP_STATUS } from "../conventions.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";
import { mergeHeaders } from "../response/headers.ts";
import { cookieToken, sessionCookie } from "../security/cookie.ts";
import { clientAddress } from "./client-address.ts";

/** The caller of one HTTP request. Values that many calls never read are created on first use. */
export class HttpCaller implements Caller {
  readonly type = "http";
  readonly context: RequestContext;
  session: Session | undefined;
  token: string | undefined;
  readonly presentedToken: string | undefined;
  rawBody: Uint8Array | undefined;
  /** Set once the response is made, which for a stream may be before it fails. */
  status: number | undefined;

  readonly #host: WebHost;
  #ip: string | undefined;
  #responseHeaders: Headers | undefined;
  #cookie: string | undefined;

  constructor(host: WebHost, context: RequestContext) {
    this.#host = host;
    this.context = context;
    // A `crossSite` action accepts writes from any site, but ignores the user's cookie for them (CSRF).
    this.token = context.isUntrustedOrigin ? undefined : cookieToken(context.request.headers);
    this.presentedToken = this.token;
  }

  get request(): Request {
    return this.context.request;
  }

  get headers(): Headers {
    return this.request.headers;
  }

  get isCrossSite(): boolean {
    return this.context.isUntrustedOrigin;
  }

  get requestId(): string | undefined {
    return this.context.serverHeaders.requestId;
  }

  get idempotencyKey(): string | undefined {
    return this.headers.get("idempotency-key") ?? undefined;
  }

  get signal(): AbortSignal {
    return this.request.signal;
  }

  get ip(): string | undefined {
    this.#ip ??= clientAddress(this.context, this.#host.web);
    return this.#ip;
  }

  get responseHeaders(): Headers {
    this.#responseHeaders ??= new Headers();
    return this.#responseHeaders;
  }

  setToken(token: string | undefined): void {
    const mustSetCookie =
      token !== undefined || (!this.context.isUntrustedOrigin && cookieToken(this.headers) !== undefined);
    this.#cookie = mustSetCookie
      ? sessionCookie(token, this.session?.expiresAt, this.#host.production)
      : undefined;
  }

  responseStatus(error: TypedError | undefined): number {
    return this.status ?? (error ? HTTP_STATUS[error.type] : 200);
  }

  /** What the call has added to the response, if anything. */
  get addedHeaders(): Headers | undefined {
    if (this.#cookie === undefined) return this.#responseHeaders;
    const own = new Headers({
      "set-cookie": this.#cookie,
      // A page cannot see `Set-Cookie`, and the typed client must know when its socket's cookie is out of date.
      "x-nuncio-session": "changed",
      "cache-control": "no-store",
    });
    return mergeHeaders(this.responseHeaders, own);
  }
}
