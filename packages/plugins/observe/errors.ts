import { ErrorType, type TypedError } from "../../app/public.ts";
import type { CallEvent } from "./call-observer.ts";

/** As in the log: the error's type, `HTTP_500` and the like for a `Response` with an error status, or else `OK`. */
export function outcomeOf({ error, status = 200 }: CallEvent): string {
  return error?.type ?? (status >= 400 ? `HTTP_${status}` : "OK");
}

/** Whether the server caused the error, and not the caller. */
export function isServerError({ type }: TypedError): boolean {
  return type === ErrorType.INTERNAL || type === ErrorType.UNAVAILABLE || type === ErrorType.TIMEOUT;
}

/** What was thrown, with only the fields that the log shows: the others may hold whole requests, headers and all. */
export function causeOf(error: TypedError): Error {
  return copy(error.type === ErrorType.INTERNAL ? (error.cause ?? error) : error, 5);
}

function copy(thrown: unknown, depthLeft: number): Error {
  if (!(thrown instanceof Error)) {
    const message = textOf(thrown);
    // The stack of this place would say nothing of where it was thrown.
    return Object.assign(new Error(message), { stack: `Error: ${message}` });
  }
  const hasCause = thrown.cause !== undefined && depthLeft > 0;
  const clean = new Error(thrown.message, hasCause ? { cause: copy(thrown.cause, depthLeft - 1) } : {});
  return Object.assign(clean, { name: thrown.name, stack: thrown.stack });
}

function textOf(thrown: unknown): string {
  try {
    return typeof thrown === "object" ? JSON.stringify(thrown) : String(thrown);
  } catch {
    return "[[unreadable]]";
  }
}
