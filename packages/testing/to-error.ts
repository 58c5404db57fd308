import { type ErrorBody, TypedError } from "../core/index.ts";

/** Turns a transport's error envelope back into an error. */
export function toError(body: ErrorBody): TypedError {
  return Object.assign(new TypedError(body), { requestId: body.requestId });
}
