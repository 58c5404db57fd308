import { ErrorType, TypedError } from "../../core/index.ts";

export interface Abortable {
  abort(reason: TypedError): void;
}

/** The state of a graceful shutdown, shared by HTTP and WebSocket. */
export class Shutdown {
  hasStarted = false;
  /** A stream may never end by itself, so the shutdown aborts it. */
  readonly streams = new Set<Abortable>();
  /** Those of live actions never end by themselves, so they get no time to do so. */
  readonly subscriptions = new Set<Abortable>();
}

export function shuttingDownError(): TypedError {
  return new TypedError({ type: ErrorType.UNAVAILABLE, message: "The server is stopping. Try again." });
}
