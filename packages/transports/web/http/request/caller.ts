import type { Caller, Session, TypedError } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import { HTTP_STATUS } from "../conventions.ts";
import type { Visit } from "../endpoints/endpoint.ts";
import { layered } from "../response/headers.ts";
import { cookieToken, sessionCookie } from "../security/cookie.ts";
import { clientAddress } from "./client-address.ts";

/** Whatever a call may never ask for is made on first use. */
export class HttpCaller implements Caller {
  readonly type = "http";
  readonly visit: Visit;
  session: Session | undefined;
  token: string | undefined;
  rawBody: Uint8Array | undefined;
  /** Set once the response is made, which for a stream may be before it fails. */
  status: number | undefined;

  readonly #host: WebHost;
  #ip: string | undefined;
  #responseHeaders: Headers | undefined;
  #cookie: string | undefined;

  constructor(host: WebHost, visit: Visit) {
    this.#host = host;
    this.visit = visit;
    // A `crossSite` action takes any site's writes, but never in the name of the user.
    this.token = visit.isForeign ? undefined : cookieToken(visit.request.headers);
  }

  get request(): Request {
    return this.visit.request;
  }

  get headers(): Headers {
    return this.request.headers;
  }

  get idempotencyKey(): string | undefined {
    return this.headers.get("idempotency-key") ?? undefined;
  }

  get signal(): AbortSignal {
    return this.request.signal;
  }

  get ip(): string | undefined {
    this.#ip ??= clientAddress(this.visit, this.#host.web);
    return this.#ip;
  }

  get responseHeaders(): Headers {
    this.#responseHeaders ??= new Headers();
    return this.#responseHeaders;
  }

  keepToken(token: string | undefined): void {
    const hasNews = token !== undefined || (!this.visit.isForeign && cookieToken(this.headers) !== undefined);
    this.#cookie = hasNews ? sessionCookie(token, this.session?.expiresAt, this.#host.production) : undefined;
  }

  statusAfter(error: TypedError | undefined): number {
    return this.status ?? (error ? HTTP_STATUS[error.type] : 200);
  }

  /** What the call has added to the response, if anything. */
  get addedHeaders(): Headers | undefined {
    if (this.#cookie === undefined) return this.#responseHeaders;
    const own = new Headers({ "set-cookie": this.#cookie, "cache-control": "no-store" });
    return layered(this.responseHeaders, own);
  }
}
