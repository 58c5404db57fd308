import { z } from "zod";
import { type ErrorBody, isRecord, toJson } from "../../../../core/index.ts";

/** What `web.formatError` is told besides the error. */
export interface ErrorFormatContext {
  /** Its body may have been read. */
  request: Request;
  /** The status of the error's type. */
  status: number;
  /** The name of the action, if the request was for one. */
  action: string | undefined;
}

/** What `web.formatError` returns. */
export interface FormattedError {
  /** A string is sent as it is, `undefined` as no body, and anything else as JSON. */
  body: unknown;
  /**
   * Default: the error type's status.
   *
   * It may be from 200 to 599, except 204, 205 and 304.
   */
  status?: number | undefined;
  /**
   * Added to the response.
   *
   * They may set `Content-Type`, and replace no other header. So `Retry-After`, `WWW-Authenticate`, `Allow`,
   * `X-Request-Id`, CORS headers and cookies stay.
   */
  headers?: Record<string, string> | Headers | undefined;
}

/**
 * The setting `web.formatError`, which gives HTTP errors another format than the envelope.
 *
 * It runs after secrets are masked and the call is logged.
 *
 * @example
 * ```ts
 * import { defineConfig, type ErrorFormatter } from "nuncio";
 *
 * const formatError: ErrorFormatter = ({ message }, { status }) => ({ body: { status, message } });
 * export default defineConfig({ web: { formatError } });
 * ```
 */
export type ErrorFormatter = (error: ErrorBody, context: ErrorFormatContext) => FormattedError;

export interface EncodedError {
  text: string | null;
  status: number;
  headers: Headers;
}

const STATUSES_WITHOUT_BODY = [204, 205, 304];

const resultSchema = z.strictObject({
  body: z.unknown(),
  status: z
    .int()
    .min(200)
    .max(599)
    .refine((status) => !STATUSES_WITHOUT_BODY.includes(status), "Expected a status that allows a body")
    .optional(),
  headers: z.union([z.instanceof(Headers), z.record(z.string(), z.string())]).optional(),
});

/** Runs the formatter. Throws if it does, or if its result cannot be sent. */
export function encodeError(
  formatter: ErrorFormatter,
  error: ErrorBody,
  context: ErrorFormatContext,
): EncodedError {
  const defaultStatus = context.status;
  // It gets a copy, since an app may throw one error object many times.
  const result: unknown = formatter(JSON.parse(toJson(error)), context);
  if (result instanceof Promise) {
    result.catch(() => {}); // The mistake that is reported is the promise itself.
    throw new Error("It returned a promise. It must not be async.");
  }
  if (!isRecord(result) || !Object.hasOwn(result, "body")) {
    throw new Error("It must return { body, status?, headers? }.");
  }
  const parsed = resultSchema.safeParse(result);
  if (parsed.error) throw new Error(`Its result is invalid.\n${z.prettifyError(parsed.error)}`);
  const { body, status = defaultStatus } = parsed.data;
  const headers = new Headers(parsed.data.headers);
  if (body === undefined) return { text: null, status, headers };
  const isText = typeof body === "string";
  if (!headers.has("content-type"))
    headers.set("content-type", isText ? "text/plain; charset=utf-8" : "application/json; charset=utf-8");
  return { text: isText ? body : toJson(body), status, headers };
}
