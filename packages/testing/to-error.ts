import { type ErrorBody, TypedError } from "../core/index.ts";

/** The error that a transport's envelope stands for. */
export function toError(body: ErrorBody): TypedError {
  return Object.assign(new TypedError(body), { requestId: body.requestId });
}
