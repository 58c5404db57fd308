import { ErrorType, TypedError } from "../../core/index.ts";

export interface Abortable {
  abort(reason: TypedError): void;
}

/** What both transports share with the server's stop. */
export class Stopping {
  hasBegun = false;
  /** A stream may never end by itself, so the stop ends it. */
  readonly streams = new Set<Abortable>();
}

export function serverStopping(): TypedError {
  return new TypedError({ type: ErrorType.UNAVAILABLE, message: "The server is stopping. Try again." });
}
