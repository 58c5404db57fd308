import { type ErrorBody, TypedError } from "../core/index.ts";

/** The error that a transport's envelope stands for. */
export function thrownFrom(body: ErrorBody): TypedError {
  return Object.assign(new TypedError(body), { requestId: body.requestId });
}
