import type { ErrorBody, ErrorType } from "../core/index.ts";

/** The server's error types, and two that the client finds: no answer, and an answer that is not Nuncio's. */
export type ClientErrorType = ErrorType | "NETWORK" | "BAD_RESPONSE";

type Fields<Type> = Partial<Omit<ErrorBody, "type">> & { type: Type; message: string; status?: number };

/**
 * Every failure of a call or a subscription, on either transport.
 *
 * @example
 * ```ts
 * import { ClientError } from "nuncio/client";
 *
 * export const needsSignIn = (error: unknown) => error instanceof ClientError && error.type === "UNAUTHENTICATED";
 * ```
 */
export class ClientError<Type extends ClientErrorType = ClientErrorType> extends Error {
  override readonly name = "ClientError";
  declare readonly type: Type;
  /** The input that caused the error. */
  declare readonly key?: string;
  /** Every invalid input. */
  declare readonly issues?: { path: (string | number)[]; message: string }[];
  /** The app's own name for this failure. */
  declare readonly code?: string;
  /**
   * The error's extra data.
   *
   * For `BAD_RESPONSE`, it is the first 1,000 characters of the response.
   */
  declare readonly details?: unknown;
  /** Seconds until a retry may succeed. */
  declare readonly retryAfter?: number;
  /** Finds the call in the server's log. */
  declare readonly requestId?: string;
  /** The status of the HTTP response, if there was one. */
  declare readonly status?: number;

  constructor({ message, ...fields }: Fields<Type>, cause?: unknown) {
    super(message, cause === undefined ? {} : { cause });
    Object.assign(this, fields);
  }
}

export const CONNECTION_FAILED = "The connection to the server failed.";

export function networkError(cause?: unknown): ClientError {
  return new ClientError({ type: "NETWORK", message: `${CONNECTION_FAILED} The call may have run.` }, cause);
}

export function abortError({ reason }: AbortSignal): ClientError {
  return reason?.name === "TimeoutError"
    ? new ClientError({ type: "TIMEOUT", message: "The call timed out." }, reason)
    : new ClientError({ type: "CANCELLED", message: "The call was cancelled." }, reason);
}

/** An input that cannot be sent, in the form in which the server reports one. */
export function validationError(key: string, message: string): ClientError {
  const issues = [{ path: [key], message }];
  return new ClientError({ type: "VALIDATION", message: `${key}: ${message}`, key, issues });
}
