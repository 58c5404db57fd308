// What other packages need to know about HTTP. It is a separate file, so that commands do not load the server.
import type { ErrorType } from "../../../core/index.ts";

/** The cookie that holds the session's token. */
export const SESSION_COOKIE = "__session";

/** What the server answers by itself. No action or plugin may take these. */
export const OWN_PATHS = { health: "/healthz", readiness: "/readyz", socket: "/ws" };

/** Where a page's scripts, styles and images are served. */
export const PAGE_ASSETS = "/_page/";

/** The status that each type of error has over HTTP. */
export const HTTP_STATUS: Readonly<Record<ErrorType, number>> = {
  BAD_REQUEST: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  CONFLICT: 409,
  TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  VALIDATION: 422,
  RATE_LIMITED: 429,
  CANCELLED: 499,
  INTERNAL: 500,
  NOT_IMPLEMENTED: 501,
  UNAVAILABLE: 503,
  TIMEOUT: 504,
};

/** Rejects `..`, dotfiles and separators inside a name. `.well-known` is meant to be served. */
export function isPublicPath(names: string[]): boolean {
  return names.every(
    (name, index) => /^[^./\\\0][^/\\\0]*$/.test(name) || (index === 0 && name === ".well-known"),
  );
}

/**
 * In `Accept`, it asks for errors in the envelope, whatever `web.formatError` is. A header of Nuncio's own would cost
 * a browser a CORS preflight. The client has a copy, since it imports no server code.
 */
export const ACCEPT_ENVELOPE = "*/*;error=nuncio";
