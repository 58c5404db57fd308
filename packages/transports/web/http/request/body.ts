import { ErrorType, TypedError } from "../../../../core/index.ts";
import type { LimitSettings } from "../../settings.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/**
 * Reads the whole body, and refuses one that is too large as soon as that is known.
 * Undefined when the request has none.
 */
export function readBody(
  { request, method }: RequestContext,
  limits: LimitSettings,
  maxBody: number | undefined,
): Promise<Uint8Array> | undefined {
  if (method === "GET" || method === "HEAD") return undefined;
  const { headers } = request;
  const length = headers.get("content-length");
  if (length === null ? !headers.has("transfer-encoding") : length === "0") return undefined;
  const size = length === null ? Number.POSITIVE_INFINITY : Number(length);
  if (size <= (maxBody ?? Math.min(limits.body, limits.multipart))) return request.bytes();

  const { limit, tooLarge } = bodyLimit(headers, limits, maxBody);
  if (size <= limit) return request.bytes();
  return length === null ? readUpTo(request, limit, tooLarge) : Promise.reject(tooLarge());
}

/** The most bytes that this request's body may have, and the error for one that has more. */
export function bodyLimit(
  headers: Headers,
  limits: LimitSettings,
  maxBody: number | undefined,
): { limit: number; tooLarge(what?: string): TypedError } {
  const setting = /^multipart\/form-data/i.test(headers.get("content-type") ?? "") ? "multipart" : "body";
  const limit = maxBody ?? limits[setting];
  const tooLarge = (what = "The body"): TypedError => {
    const name = maxBody === undefined ? `limits.${setting}` : "the action's web.maxBody";
    const message = `${what} is larger than ${limit} bytes (${name}).`;
    return new TypedError({ type: ErrorType.TOO_LARGE, message });
  };
  return { limit, tooLarge };
}

async function readUpTo(request: Request, limit: number, tooLarge: () => TypedError): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return new Uint8Array(Bun.concatArrayBuffers(chunks));
}

/** Reading fails either at the limit or because the client stopped sending. */
export function toBodyReadError(thrown: unknown): TypedError {
  if (thrown instanceof TypedError) return thrown;
  return new TypedError({ type: ErrorType.CANCELLED, message: "The request ended before its body did." });
}
