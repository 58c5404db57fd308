import type { ErrorBody } from "../../../../core/index.ts";
import type { ErrorFormatContext, FormattedError } from "./error-format.ts";

/** With the type `about:blank`, the title is the status's phrase. 499 has none in the registry, so it has nginx's. */
const TITLES: Record<number, string> = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  422: "Unprocessable Content",
  429: "Too Many Requests",
  499: "Client Closed Request",
  500: "Internal Server Error",
  501: "Not Implemented",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

/**
 * For `web.formatError`: sends errors as the problem details of RFC 9457, and describes them in the OpenAPI document.
 *
 * The body also has the error's `code`, `details` and `retryAfter`. For your own problem types, call it in your
 * formatter, and change `type` and `title` in its `body`.
 *
 * @example
 * ```ts
 * import { defineConfig, problemDetails } from "nuncio";
 *
 * export default defineConfig({ web: { formatError: problemDetails } });
 * ```
 */
export function problemDetails(
  error: ErrorBody,
  { status }: ErrorFormatContext,
): FormattedError & { body: Record<string, unknown> } {
  const { type: _, message, issues, ...extensions } = error;
  const errors = issues?.map(({ path, message }) => ({ detail: message, pointer: pointerTo(path) }));
  return {
    status,
    headers: { "content-type": "application/problem+json" },
    body: { type: "about:blank", title: TITLES[status], status, detail: message, ...extensions, errors },
  };
}

/** A JSON Pointer as a URI fragment (RFC 6901, section 6). */
function pointerTo(path: (string | number)[]): string {
  const steps = path.map((step) => String(step).toWellFormed().replaceAll("~", "~0").replaceAll("/", "~1"));
  return ["#", ...steps.map(encodeURIComponent)].join("/");
}
